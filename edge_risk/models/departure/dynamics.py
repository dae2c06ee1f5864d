"""Rey et al., Eq. 1: yaw, slip and roll, written along the lane and integrated by second-order Runge-Kutta.

Axes are ISO 8855, so a left turn rolls the body by a positive angle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_risk.models.departure.tyres import arctan, cosine, friction_circle, lateral_force_n, sine
from edge_risk.models.departure.vehicles import GRAVITY_MPS2, Axle, Vehicle
from edge_risk.models.jit import inline_kernel

Floats = NDArray[np.float64]

# A vehicle that has spun off stays at these bounds, where it has long failed, and its figures stay finite.
_MAX_OFFSET_M = 4.0
_MAX_HEADING_RAD = 0.8
_MAX_SIDESLIP = 0.6
_MAX_YAW_RATE_RADPS = 3.0


class State(NamedTuple):
    offset_m: float
    heading_rad: float
    """Left of the lane's direction."""
    sideways_mps: float
    yaw_rate_radps: float
    roll_rad: float
    roll_rate_radps: float


class Conditions(NamedTuple):
    """What holds during one step."""

    curvature_per_m: float
    bank: float
    """The sine of the angle by which the road falls to the left."""
    traction_mps2: float
    """The tyres' forward force over the mass: acceleration plus climbing."""
    speed_mps: float
    friction: float
    mass_kg: float
    rear_axle_m: float


@inline_kernel
def conditions_at(
    road: Floats, step: int, friction: float, mass_kg: float, rear_axle_m: float, extra_mps: float
) -> Conditions:
    """A row of `road` holds the first four fields of Conditions."""
    speed_mps = road[step, 3] + extra_mps
    return Conditions(road[step, 0], road[step, 1], road[step, 2], speed_mps, friction, mass_kg, rear_axle_m)


@inline_kernel
def _axle(
    axle: Axle, state: State, slip_rad: float, load_n: float, link_moment_nm: float, friction: float
) -> tuple[float, float, float]:
    """Lateral force, the suspension's roll moment, and the load moved to the right wheel."""
    lever_m2 = axle.track_m * axle.track_m / 2
    moment_nm = (axle.spring_n_per_m * lever_m2 + axle.anti_roll_nm_per_rad) * state.roll_rad
    moment_nm += axle.damper_ns_per_m * lever_m2 * state.roll_rate_radps
    moved_n = (moment_nm + link_moment_nm) * (1 / axle.track_m)
    right_n = min(max(load_n / 2 + moved_n, 0.0), load_n)
    slip_rad += axle.roll_steer * state.roll_rad
    force_n = lateral_force_n(axle, slip_rad + axle.toe_in_rad, right_n, friction)
    force_n += lateral_force_n(axle, slip_rad - axle.toe_in_rad, load_n - right_n, friction)
    return force_n, moment_nm, moved_n


@inline_kernel
def axle_course_rad(state: State, ahead_m: float, speed_mps: float) -> float:
    """Where a point this far ahead of the centre of mass is going, left of where the body points."""
    return arctan((state.sideways_mps + ahead_m * state.yaw_rate_radps) * (1 / speed_mps))


@inline_kernel
def _rates(vehicle: Vehicle, now: Conditions, state: State, steer_rad: float) -> tuple[State, float, float]:
    """The state's rates in time, the lateral acceleration in the road's plane, and the load transfer."""
    mass_kg, speed_mps, rear_m = now.mass_kg, now.speed_mps, now.rear_axle_m
    front_m, per_wheelbase = vehicle.wheelbase_m - rear_m, 1 / vehicle.wheelbase_m
    turning_mps2 = speed_mps * state.yaw_rate_radps
    unbalanced_mps2 = turning_mps2 - GRAVITY_MPS2 * now.bank
    pressing_mps2 = GRAVITY_MPS2 * (1 - now.bank * now.bank / 2) + turning_mps2 * now.bank
    weight_n = mass_kg * pressing_mps2
    height_m = vehicle.roll_axis_height_m + vehicle.roll_arm_m
    front_load_n = (weight_n * rear_m - mass_kg * now.traction_mps2 * height_m) * per_wheelbase
    link_moment_n = mass_kg * unbalanced_mps2 * vehicle.roll_axis_height_m * per_wheelbase

    front_slip_rad = steer_rad - axle_course_rad(state, front_m, speed_mps)
    rear_slip_rad = -axle_course_rad(state, -rear_m, speed_mps)
    front_n, front_nm, front_moved_n = _axle(
        vehicle.front, state, front_slip_rad, front_load_n, link_moment_n * rear_m, now.friction
    )
    rear_n, rear_nm, rear_moved_n = _axle(
        vehicle.rear, state, rear_slip_rad, weight_n - front_load_n, link_moment_n * front_m, now.friction
    )
    per_weight = 1 / weight_n
    spare = friction_circle(
        now.traction_mps2 * mass_kg * per_weight * (1 / (now.friction * vehicle.front.grip))
    )
    per_mass = pressing_mps2 * per_weight
    front_mps2, rear_mps2 = spare * front_n * cosine(steer_rad) * per_mass, spare * rear_n * per_mass

    lateral_mps2 = front_mps2 + rear_mps2
    tipping = vehicle.roll_arm_m * (lateral_mps2 + pressing_mps2 * state.roll_rad)
    roll_accel = (tipping - (front_nm + rear_nm) * per_mass) * (1 / vehicle.roll_gyration_m**2)
    rates = State(
        sideways_speed_mps(state, speed_mps),
        state.yaw_rate_radps,
        lateral_mps2 + vehicle.roll_arm_m * roll_accel - unbalanced_mps2,
        (front_m * front_mps2 - rear_m * rear_mps2) * (1 / vehicle.yaw_gyration_m**2),
        state.roll_rate_radps,
        roll_accel,
    )
    return rates, lateral_mps2, 2 * (front_moved_n + rear_moved_n) * per_weight


@inline_kernel
def sideways_speed_mps(state: State, speed_mps: float) -> float:
    """Across the lane."""
    return speed_mps * sine(state.heading_rad) + state.sideways_mps * cosine(state.heading_rad)


@inline_kernel
def seconds_per_metre(state: State, now: Conditions) -> float:
    """A metre of the lane's centre line."""
    along_mps = now.speed_mps * cosine(state.heading_rad) - state.sideways_mps * sine(state.heading_rad)
    return (1 - now.curvature_per_m * state.offset_m) / along_mps


@inline_kernel
def _within(value: float, bound: float) -> float:
    return min(max(value, -bound), bound)


@inline_kernel
def _moved(state: State, rates: State, now: Conditions, step_m: float, step_s: float) -> State:
    turn_rad = rates.heading_rad * step_s - now.curvature_per_m * step_m
    return State(
        _within(state.offset_m + rates.offset_m * step_s, _MAX_OFFSET_M),
        _within(state.heading_rad + turn_rad, _MAX_HEADING_RAD),
        _within(state.sideways_mps + rates.sideways_mps * step_s, _MAX_SIDESLIP * now.speed_mps),
        _within(state.yaw_rate_radps + rates.yaw_rate_radps * step_s, _MAX_YAW_RATE_RADPS),
        state.roll_rad + rates.roll_rad * step_s,
        state.roll_rate_radps + rates.roll_rate_radps * step_s,
    )


@inline_kernel
def advance(
    vehicle: Vehicle, now: Conditions, state: State, steer_rad: float, step_m: float
) -> tuple[State, float, float]:
    """One midpoint step along the lane, with the lateral acceleration and load transfer ratio during it."""
    rates, _, _ = _rates(vehicle, now, state, steer_rad)
    middle = _moved(state, rates, now, step_m / 2, step_m / 2 * seconds_per_metre(state, now))
    rates, lateral_mps2, load_transfer = _rates(vehicle, now, middle, steer_rad)
    return (
        _moved(state, rates, now, step_m, step_m * seconds_per_metre(middle, now)),
        lateral_mps2,
        load_transfer,
    )
