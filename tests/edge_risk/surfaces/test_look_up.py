import math
import subprocess
import sys
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from edge_risk.surfaces.site import Site, Thresholds
from edge_risk.surfaces.surface import Surface
from tests.support.surfaces import synthetic_surface

SYNTHETIC = synthetic_surface()
BY_DEFAULT = SYNTHETIC.with_thresholds(Thresholds())
COMFORT_MPS = math.sqrt(3 * 93)


def exponential(**site_fields):
    """Departure is 10 ** (speed / 10 + offset - 6) for a dry van, and ten times that on snow."""
    site = Site(direction="right", radius_m=93, length_m=120, **site_fields)
    state, offset, speed = np.meshgrid([0, 1], [-1, 1], [10, 40], indexing="ij")
    table = np.zeros((1, 2, 2, 2, 3))
    table[0, ..., 0] = 10.0 ** (state + offset + speed / 10 - 6)
    return Surface(site, ["van"], ["dry", "snow"], [-1, 1], [10, 40], table, table / 2, table)


def test_interpolates_in_log_probability():
    risk = exponential().look_up(25, 0.5, "dry", "van")
    assert risk == (approx(1e-3), 0, 0, (), True)
    assert exponential().intervals(25, 0.5, "dry", "van")["departure"] == approx((5e-4, 1e-3))


def test_an_unknown_offset_is_the_mean_over_the_traffic():
    lognormal_mean = 1e-3 * 10**0.1 * math.exp((0.15 * math.log(10)) ** 2 / 2)
    assert exponential(offset_mean_m=0.1, offset_sd_m=0.15).look_up(30).p_departure == approx(
        lognormal_mean, 1e-3
    )


def test_traffic_beyond_the_surface_counts_as_departing():
    assert exponential(offset_sd_m=1).look_up(10).p_departure == approx(2 * NormalDist().cdf(-1), abs=0.02)


@pytest.mark.parametrize(
    "case",
    [
        (40.1, 0),
        (math.nan, 0),
        (math.inf, 0),
        (-1, 0),
        (20, 1.01),
        (20, math.nan),
        (20, 0, "ice"),
        (20, 0, "dry", "lorry"),
    ],
)
def test_outside_the_surface_it_warns(case):
    risk = exponential().look_up(*case)
    assert (risk.p_departure, risk.warn, risk.covered) == (1, True, False)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ((5, 0, "dry", "van"), 1e-5),
        ((10, 0, "dry", "car"), 1e-5),
        ((10, 0, "wet", "van"), 1e-4),
        ((10, 0, "?", "van"), 1e-4),
    ],
)
def test_a_riskier_case_stands_in_for_one_not_built(case, expected):
    risk = exponential().look_up(*case)
    assert (risk.p_departure, risk.covered) == (approx(expected), False)


def test_the_warning_speed_is_where_the_threshold_is_crossed():
    assert exponential(thresholds=Thresholds(departure=1e-3, near_line_share=0)).warning_speed_mps(
        0.5
    ) == approx(25, abs=1e-3)
    assert exponential(thresholds=Thresholds(1, 1, 1)).warning_speed_mps(0.5) == math.inf


def test_each_criterion_has_its_own_threshold():
    assert SYNTHETIC.look_up(65 / 3.6, 0).exceeded == ("lateral_accel",)
    assert SYNTHETIC.look_up(55 / 3.6, 0, vehicle="lorry").exceeded == ("rollover",)
    assert SYNTHETIC.look_up(45 / 3.6, 0, "ice").exceeded == ("departure",)
    assert not SYNTHETIC.look_up(9 / 3.6, 0.9).warn


def test_by_default_a_central_car_is_warned_from_four_metres_per_second_squared():
    assert BY_DEFAULT.warning_speed_mps(0) == approx(math.sqrt(4 * 93), rel=0.02)
    assert BY_DEFAULT.look_up(1.05 * COMFORT_MPS, 0)[1::2] == (1, ())
    assert "lateral_accel" in BY_DEFAULT.look_up(1.05 * COMFORT_MPS, 0, vehicle="lorry").exceeded


@pytest.mark.parametrize("state", ["dry", "ice"])
def test_being_near_a_line_brings_the_warning_forward_but_not_to_a_crawl(state):
    assert SYNTHETIC.warning_speed_mps(0.8, state) == approx(10 / 3.6, abs=1e-3)
    central_mps = BY_DEFAULT.warning_speed_mps(0, state)
    for offset_m in (-0.8, 0.8):
        assert BY_DEFAULT.warning_speed_mps(offset_m, state) == approx(0.85 * central_mps, rel=0.03)


def test_the_allowances_end_where_the_surface_does():
    assert BY_DEFAULT.look_up(15 / 3.6, 1.1).exceeded == ("departure",)
    only_cornering = exponential(thresholds=Thresholds(departure=1, rollover=1))
    assert only_cornering.warning_speed_mps(0) == approx(40, abs=1e-3)


@given(st.floats(0, 50), st.none() | st.floats(-1.2, 1.2), st.sampled_from(SYNTHETIC.road_states))
def test_the_decision_and_the_warning_speed_agree(speed_mps, offset_m, state):
    from_mps = BY_DEFAULT.warning_speed_mps(offset_m, state)
    assert (
        BY_DEFAULT.look_up(speed_mps, offset_m, state).warn == (speed_mps >= from_mps)
        or from_mps - speed_mps < 1e-4
    )


def test_a_pole_needs_no_heavy_library():
    script = "import sys, edge_risk.surfaces.file; sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
