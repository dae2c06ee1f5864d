import math

import numpy as np
import pytest

from edge_risk.models.kinematics import (
    braking_time_to_collision_s,
    headway_s,
    required_deceleration_mps2,
    time_to_collision_s,
)
from tests.support.twins_pdrf import moved

TIMES_S = np.concatenate([np.arange(0, 20, 0.002), np.geomspace(20, 1e5, 4000)])


def random_following(seed):
    rng = np.random.default_rng(seed)
    speeds = rng.uniform(0, 35, 2) * (rng.random(2) > 0.15)
    accels = rng.uniform(-7, 2, 2) * (rng.random(2) > 0.3)
    return rng.uniform(0.5, 60), speeds[0], accels[0], speeds[1], accels[1]


@pytest.mark.parametrize(
    ("gap_m", "closing_mps", "accel_mps2", "expected_s"),
    [
        (30.0, 10.0, 0.0, 3.0),
        (30.0, 10.0, 1e-15, 3.0),
        (30.0, 0.0, 0.0, math.inf),
        (30.0, -1.0, 0.0, math.inf),
        (30.0, -20.0, -1.0, math.inf),
        (8.0, 0.0, 4.0, 2.0),
        (6.0, -1.0, 2.0, 3.0),
        (16.0, 10.0, -2.0, 2.0),
        (26.0, 10.0, -2.0, math.inf),
        (-0.5, -1.0, 0.0, 0.0),
    ],
)
def test_time_to_collision(gap_m, closing_mps, accel_mps2, expected_s):
    assert time_to_collision_s(gap_m, closing_mps, accel_mps2) == pytest.approx(expected_s)


def test_headway():
    assert headway_s(30.0, 20.0) == 1.5
    assert headway_s(30.0, 0.0) == math.inf
    assert headway_s(-1.0, 20.0) == 0


def test_a_lead_that_stops_stays_there():
    assert braking_time_to_collision_s(35.0, 10.0, 0.0, 10.0, -10.0) == pytest.approx(4.0)
    assert required_deceleration_mps2(35.0, 10.0, 0.0, 10.0, -10.0, 1.5) == pytest.approx(2.0)


def test_noise_on_a_standing_lead_does_not_make_it_oncoming():
    assert required_deceleration_mps2(60.0, 20.0, 0.0, -0.1, -0.2, 1.0) == pytest.approx(5.0)


def test_braking_time_to_collision_is_when_the_simulated_gap_closes():
    for seed in range(300):
        gap, speed, accel, lead_speed, lead_accel = case = random_following(seed)
        gaps = gap + moved(lead_speed, lead_accel, TIMES_S)[0] - moved(speed, accel, TIMES_S)[0]
        expected_s = TIMES_S[np.argmax(gaps <= 0)] if gaps.min() <= 0 else math.inf
        assert braking_time_to_collision_s(*case) == pytest.approx(expected_s, rel=0.003, abs=0.003), case


def smallest_gap(case, reaction_s, deceleration):
    gap, speed, accel, lead_speed, lead_accel = case
    before, speed = moved(speed, accel, np.minimum(TIMES_S, reaction_s))
    after, _ = moved(speed, -deceleration, np.maximum(TIMES_S - reaction_s, 0))
    return np.min(gap + moved(lead_speed, lead_accel, TIMES_S)[0] - before - after)


def test_required_deceleration_is_enough_and_any_less_is_not():
    kinds = set()
    for seed in range(300):
        case, reaction_s = random_following(seed), seed % 3 * 0.7
        required = required_deceleration_mps2(*case, reaction_s)
        kinds.add(required if required in (0, math.inf) else "some")
        if required < math.inf:
            assert smallest_gap(case, reaction_s, required) > -1e-6, case
        if required > 0:
            assert smallest_gap(case, reaction_s, min(0.98 * required, 1e9)) < 0, case
    assert kinds == {0, "some", math.inf}
