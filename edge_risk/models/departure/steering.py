"""Rey et al., Eq. 9: the steering that keeps the nominal vehicle on its trajectory, by Newton-Raphson."""

import numpy as np

from edge_risk.models.departure.dynamics import (
    Conditions,
    Floats,
    State,
    advance,
    axle_course_rad,
    conditions_at,
    seconds_per_metre,
    sideways_speed_mps,
)
from edge_risk.models.departure.tyres import peak_slip_rad
from edge_risk.models.departure.vehicles import Vehicle
from edge_risk.models.jit import kernel

MAX_STRAY_M = 0.05
"""A vehicle that cannot be kept this close to its trajectory has run out of grip or of lock."""
_FULL_LOCK_RAD = 0.75
_SETTLE_S = 0.3
_RUN_IN_S = 4.0
_ITERATIONS = 8
_NUDGE_RAD = 1e-6
_TOLERANCE_RAD = 1e-8


@kernel
def _step(
    vehicle: Vehicle, now: Conditions, state: State, steer_rad: float, step_m: float
) -> tuple[State, float]:
    """The next state, and its offset's change for each metre of lane."""
    after, _, _ = advance(vehicle, now, state, steer_rad, step_m)
    return after, sideways_speed_mps(after, now.speed_mps) * seconds_per_metre(after, now)


@kernel
def _steer_towards(
    vehicle: Vehicle, now: Conditions, state: State, steer_rad: float, step_m: float, wanted_slope: float
) -> tuple[State, float]:
    course_rad = axle_course_rad(state, vehicle.wheelbase_m - now.rear_axle_m, now.speed_mps)
    useful_rad = peak_slip_rad(vehicle.front, now.friction)
    least, most = max(course_rad - useful_rad, -_FULL_LOCK_RAD), min(course_rad + useful_rad, _FULL_LOCK_RAD)
    for _ in range(_ITERATIONS):
        slope = _step(vehicle, now, state, steer_rad, step_m)[1]
        gradient = (_step(vehicle, now, state, steer_rad + _NUDGE_RAD, step_m)[1] - slope) / _NUDGE_RAD
        # Near the tyres' peak the gradient vanishes or turns, and a full step would leap across the root.
        change_rad = (wanted_slope - slope) / max(gradient, 1e-9)
        change_rad = min(max(change_rad, -useful_rad / 4), useful_rad / 4)
        before_rad, steer_rad = steer_rad, min(max(steer_rad + change_rad, least), most)
        if abs(steer_rad - before_rad) < _TOLERANCE_RAD:
            break
    return _step(vehicle, now, state, steer_rad, step_m)[0], steer_rad


@kernel
def invert(
    vehicle: Vehicle, friction: float, road: Floats, step_m: float, offsets_m: Floats, slopes: Floats
) -> tuple[bool, Floats]:
    """Whether the trajectory can be driven, and a row for each step: the State before it, then the steering.

    `offsets_m` and their `slopes` along the lane are given at the steps' ends, so there is one more of each.
    """
    plan = np.zeros((len(road), 7))
    state, steer_rad = State(offsets_m[0], 0.0, 0.0, 0.0, 0.0, 0.0), 0.0
    # A survey may begin in mid-turn, so the vehicle first settles on the entry's curvature and banking.
    run_in = int(_RUN_IN_S * road[0, 3] / step_m)
    for step in range(run_in):
        ramp = min(2 * step / run_in, 1.0)
        now = Conditions(
            ramp * road[0, 0],
            ramp * road[0, 1],
            road[0, 2],
            road[0, 3],
            friction,
            vehicle.mass_kg,
            vehicle.rear_axle_m,
        )
        state, steer_rad = _steer_towards(vehicle, now, state, steer_rad, step_m, ramp * slopes[0])
        state = State(offsets_m[0], state[1], state[2], state[3], state[4], state[5])
    for step in range(len(road)):
        now = conditions_at(road, step, friction, vehicle.mass_kg, vehicle.rear_axle_m, 0.0)
        stray_m = offsets_m[step] - state.offset_m
        rear_slip_rad = axle_course_rad(state, -vehicle.rear_axle_m, now.speed_mps)
        if not (abs(stray_m) < MAX_STRAY_M and abs(rear_slip_rad) < peak_slip_rad(vehicle.rear, friction)):
            return False, plan
        for field in range(6):
            plan[step, field] = state[field]
        wanted_slope = slopes[step + 1] + stray_m / (_SETTLE_S * now.speed_mps)
        state, steer_rad = _steer_towards(vehicle, now, state, steer_rad, step_m, wanted_slope)
        plan[step, 6] = steer_rad
    return True, plan
