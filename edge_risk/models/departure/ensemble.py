"""Rey et al., Eq. 6: many vehicles, each a little different, given the nominal vehicle's steering."""

import numpy as np

from edge_risk.models.departure.dynamics import Conditions, Floats, State, advance, conditions_at
from edge_risk.models.departure.vehicles import Vehicle
from edge_risk.models.jit import inline_kernel, kernel

LANES = 32
"""Vehicles moved together. A field is a run of this many in one array, which lets the loop vectorise."""
_MASS, _REAR_AXLE, _EXTRA_SPEED, _FRICTION, _ERROR, _ERROR_CHANGE = range(6 * LANES, 12 * LANES, LANES)
_EXTRA_DISTANCE, _PEAK_ACCEL, _PEAK_TRANSFER, _END = range(12 * LANES, 16 * LANES, LANES)


@inline_kernel
def _advance_lanes(
    vehicle: Vehicle,
    road: Floats,
    plan: Floats,
    step: int,
    step_m: float,
    correction: tuple[float, float],
    work: Floats,
) -> None:
    here = conditions_at(road, step, 0.0, 0.0, 0.0, 0.0)
    planned_m, planned_rad, planned_steer_rad = plan[step, 0], plan[step, 1], plan[step, 6]
    steer_rad_per_m = (plan[min(step + 1, len(plan) - 1), 6] - plan[max(step - 1, 0), 6]) / (2 * step_m)
    for i in range(LANES):
        state = State(
            work[i],
            work[LANES + i],
            work[2 * LANES + i],
            work[3 * LANES + i],
            work[4 * LANES + i],
            work[5 * LANES + i],
        )
        speed_mps = here.speed_mps + work[_EXTRA_SPEED + i]
        now = Conditions(
            here[0], here[1], here[2], speed_mps, work[_FRICTION + i], work[_MASS + i], work[_REAR_AXLE + i]
        )
        astray_m, askew_rad = state.offset_m - planned_m, state.heading_rad - planned_rad
        # The steering is replayed by distance driven, of which a wider line has more than the plan.
        extra_m = -here.curvature_per_m * astray_m * step_m
        steer_rad = planned_steer_rad + steer_rad_per_m * (work[_EXTRA_DISTANCE + i] + extra_m / 2)
        steer_rad += work[_ERROR + i] + work[_ERROR_CHANGE + i] / 2
        steer_rad -= correction[0] * astray_m + correction[1] * askew_rad
        work[_EXTRA_DISTANCE + i] += extra_m
        state, lateral_mps2, load_transfer = advance(
            vehicle, now, state, min(max(steer_rad, -1.0), 1.0), step_m
        )
        work[i], work[LANES + i], work[2 * LANES + i] = state[0], state[1], state[2]
        work[3 * LANES + i], work[4 * LANES + i], work[5 * LANES + i] = state[3], state[4], state[5]
        work[_ERROR + i] += work[_ERROR_CHANGE + i]
        work[_PEAK_ACCEL + i] = max(work[_PEAK_ACCEL + i], abs(lateral_mps2))
        work[_PEAK_TRANSFER + i] = max(work[_PEAK_TRANSFER + i], abs(load_transfer))


@kernel
def simulate(
    vehicle: Vehicle,
    road: Floats,
    plan: Floats,
    step_m: float,
    correction: tuple[float, float],
    variables: Floats,
    errors_rad: Floats,
) -> Floats:
    """A row for each vehicle: its offset at each station, peak lateral acceleration and peak load transfer.

    A row of `variables` holds mass, rear axle, extra speed, friction and extra offset, and one of
    `errors_rad` the steering error at each station. `correction` is the steering for each metre and
    radian off the plan.
    """
    count, stations = len(variables), errors_rad.shape[1]
    steps_between = len(road) // (stations - 1)
    outcomes, work = np.empty((count, stations + 2)), np.empty(_END)
    for first in range(0, count, LANES):
        for i in range(LANES):
            row = min(first + i, count - 1)
            for field in range(6):
                work[field * LANES + i] = plan[0, field]
            work[_MASS + i], work[_REAR_AXLE + i] = variables[row, 0], variables[row, 1]
            work[_EXTRA_SPEED + i], work[_FRICTION + i] = variables[row, 2], variables[row, 3]
            work[i] += variables[row, 4]
            work[_EXTRA_DISTANCE + i] = work[_PEAK_ACCEL + i] = work[_PEAK_TRANSFER + i] = 0.0
            outcomes[row, 0] = work[i]
        for station in range(1, stations):
            for i in range(LANES):
                row = min(first + i, count - 1)
                work[_ERROR + i] = errors_rad[row, station - 1]
                work[_ERROR_CHANGE + i] = (errors_rad[row, station] - work[_ERROR + i]) / steps_between
            for step in range((station - 1) * steps_between, station * steps_between):
                _advance_lanes(vehicle, road, plan, step, step_m, correction, work)
            for i in range(min(LANES, count - first)):
                outcomes[first + i, station] = work[i]
        for i in range(min(LANES, count - first)):
            outcomes[first + i, stations] = work[_PEAK_ACCEL + i]
            outcomes[first + i, stations + 1] = work[_PEAK_TRANSFER + i]
    return outcomes
