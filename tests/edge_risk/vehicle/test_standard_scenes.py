import pytest

from edge_risk.workbench.scenes import NOISELESS, NOISY, Actor, Scene, hard_braking_lead, play
from edge_risk.workbench.standard_scenes import (
    FALSE_ACTIVATION,
    NHTSA,
    NHTSA_LATEST_TTC_S,
    SIDE_SWIPE,
    true_ttc_s,
)
from tests.support.drives import first_warning, raised

RUNS = [(0, NOISELESS), *[(seed, NOISY) for seed in range(1, 10)]]
EARLIEST_TTC_S = 4.5


@pytest.mark.parametrize("name", NHTSA)
def test_nhtsa_scene_warns_in_time(name):
    for run in RUNS:
        warning = first_warning(play(NHTSA[name], *run))
        assert NHTSA_LATEST_TTC_S[name] <= true_ttc_s(NHTSA[name], warning.time_s) < EARLIEST_TTC_S, run


@pytest.mark.parametrize("name", FALSE_ACTIVATION)
def test_false_activation_scene_is_silent(name):
    for run in RUNS:
        assert raised(play(FALSE_ACTIVATION[name], *run)) == [], run


def test_stopped_car_on_a_bend_warns():
    scene = Scene(8, Actor(speed_mps=18.0), (Actor(110.0),), curvature_per_m=1 / 200)
    assert true_ttc_s(scene, first_warning(play(scene, 1)).time_s) > 2


def test_side_swipe_warns_before_the_cars_touch():
    touch_s = 4.0 + (3.5 - 1.8) / 1.2
    for run in RUNS:
        warning = first_warning(play(SIDE_SWIPE, *run), "side_collision")
        assert 4.0 < warning.time_s < touch_s
        assert "left" in warning.reason


def test_a_warning_says_why():
    warning = first_warning(play(hard_braking_lead(), 0, NOISELESS))
    assert "braking" in warning.reason
    assert warning.evidence["gap_m"] == pytest.approx(33 - 3 * (warning.time_s - 5) ** 2, abs=0.5)
    assert warning.evidence["speed_mps"] == pytest.approx(20, abs=0.1)
