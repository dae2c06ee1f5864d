import doctest
import math
from pathlib import Path

import numpy as np
import pytest

from edge_risk import measures
from edge_risk.measures import bodies
from edge_risk.surfaces.file import save_surface
from tests.support.surfaces import synthetic_surface

PAGE = Path(__file__).parents[2] / "docs" / "python-api.md"
PATH = [[25 * time_s, 0, 25, 0] for time_s in (1, 2, 3, 4)]
ROAD = {"road_edges_m": (-1.75, 1.75)}
OWN, LEAD = bodies(speed_mps=25), bodies(x_m=30, speed_mps=15)
PER_OBJECT = {
    "pdrf": lambda own, others: measures.pdrf(own, others).risk_j,
    "peak": lambda own, others: measures.peak_pdrf(own, others).risk_j,
    "multi-step": lambda own, others: measures.multi_step_pdrf(own, PATH, others).generalised_ttc_s,
    "ttr": lambda own, others: measures.ttr_risk(own, measures.with_driver_inputs(others)).per_object,
}


def test_the_manual_runs_and_names_everything():
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False)
    assert (failed, attempted > 5) == (0, True)
    assert [name for name in measures.__all__ if f"`{name}" not in PAGE.read_text()] == []


@pytest.mark.parametrize("measure", PER_OBJECT.values(), ids=PER_OBJECT)
def test_each_place_in_the_result_is_that_pair_alone(measure):
    own = bodies(speed_mps=[25, 23])
    others = bodies(x_m=[[30, 24, math.nan], [27, 90, 21]], speed_mps=15, present=[[1, 1, 0], [1, 1, 1]])
    alone = [[measure(own[instant], other) for other in row] for instant, row in enumerate(others)]
    together = measure(own, others)
    np.testing.assert_allclose(together, alone, rtol=1e-12)
    assert np.isnan(together).tolist() == [[False, False, True], [False] * 3]
    assert 0 < together[0, 0] < math.inf
    assert measure(own, others[:, 0]).shape == (2,)
    assert measure(own, others[:1]).shape == (2, 3)
    assert measure(own, others[:, :0]).shape == (2, 0)
    assert measure(own[:0], others[:0]).shape == (0, 3)


def test_kinematic_measures_broadcast():
    assert measures.time_to_collision_s([[20], [30]], [10, -1]).tolist() == [[2, math.inf], [3, math.inf]]
    assert measures.headway_s(30, [15, 0]).tolist() == [2, math.inf]
    assert measures.required_deceleration_mps2([70, 10], 20, 0).tolist() == [4, math.inf]


def test_by_default_others_keep_their_acceleration():
    braking = bodies(x_m=20, speed_mps=25, accel_mps2=-3)
    planned = measures.multi_step_pdrf(OWN, PATH, braking, [-3, 0]).probability
    assert planned.sum() > 0.5
    np.testing.assert_array_equal(measures.multi_step_pdrf(OWN, PATH, braking).probability, planned)


def test_the_risk_field_sees_edges_areas_and_cars_in_the_ground_frame():
    own = bodies(x_m=100, y_m=50, speed_mps=10)
    assert measures.perceived_risk(own, road_edges_m=(48.25, 51.75)) == pytest.approx(9854, abs=1)
    cars = bodies(x_m=[112, 0], y_m=49, present=[True, False])
    box = [(109.75, 48.1), (114.25, 48.1), (114.25, 49.9), (109.75, 49.9)]
    assert measures.perceived_risk(own, 0, cars) == pytest.approx(
        measures.perceived_risk(own, areas=[(5000, box)])
    )
    assert measures.perceived_risk(own, 0, cars) > 0


def test_the_speed_potential_is_the_difference_of_the_reference_values():
    steering, speed = measures.risk_potentials(bodies(speed_mps=10), 0, 20, **ROAD)
    assert (steering, speed) == pytest.approx((0, 113989 - 9854), abs=1)


def test_curve_risk_reads_a_surface(tmp_path):
    surface = synthetic_surface()
    save_surface(surface, tmp_path / "bend.surface")
    risk = measures.curve_risk(tmp_path / "bend.surface", [20, 500], 0.1, road_state="wet")
    assert risk.p_departure.tolist() == pytest.approx([surface.look_up(20, 0.1, "wet").p_departure, 1], 1e-3)
    assert risk.covered.tolist() == [True, False]


def edited(body, **fields):
    body = body.copy()
    for name, value in fields.items():
        body[name] = value
    return body


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bodies(x_m=[[0, 1], [2, math.nan]]), r"x_m\[1, 1\] is nan.*present="),
        (lambda: bodies(x_m=np.ma.array([1, 2], mask=[0, 1])), r"x_m\[1\] is nan"),
        (lambda: bodies(speed_mps=-1), "speed_mps is -1.0"),
        (lambda: bodies(mass_kg=0), "positive"),
        (lambda: bodies(x_m=[1, 2], y_m=[1, 2, 3]), r"x_m \(2,\), y_m \(3,\)"),
        (lambda: bodies(x_m=["near"]), "x_m is not an array of numbers"),
        (lambda: bodies(speed=3), "no field speed"),
        (lambda: measures.pdrf(np.zeros(4), LEAD), "own must come from"),
        (lambda: measures.pdrf(OWN, edited(LEAD, y_m=math.inf)), "others.y_m is inf"),
        (lambda: measures.pdrf(bodies(x_m=[0, 1]), bodies(x_m=[0, 1, 2])), r"shape \(3,\).*\(2,\)"),
        (lambda: measures.pdrf(OWN, bodies(x_m=[[1]])), "only one more axis"),
        (lambda: measures.pdrf(OWN, LEAD, 0), "tau_s is 0"),
        (lambda: measures.pdrf(OWN, LEAD, limits_mps2=(8, 3, 3)), "least ax"),
        (
            lambda: measures.pdrf(OWN, bodies(speed_mps=[0, 9], heading_rad=3)),
            r"others.heading_rad\[1\] is 3",
        ),
        (lambda: measures.multi_step_pdrf(edited(OWN, heading_rad=-1.5), PATH, LEAD), "turn the frame"),
        (lambda: measures.risky_shares([100, 600], [1, 0], 0), "bin_width is 0"),
        (lambda: measures.risky_shares([100, 600], [1, 5]), r"is_risky\[1\] is 5"),
        (lambda: measures.peak_pdrf(OWN, LEAD, 1e9), "at most 60"),
        (lambda: measures.multi_step_pdrf(OWN, PATH[:3], LEAD), "4 steps"),
        (lambda: measures.time_to_collision_s([5, math.nan], 1), r"gap_m\[1\] is nan"),
        (lambda: measures.perceived_risk(OWN, 15), "radians"),
        (lambda: measures.perceived_risk(OWN, road_edges_m=(1.75, 1.75)), "right edge"),
        (lambda: measures.curve_risk("bend.surface", 20, 0, road_state="damp"), "wet"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
