"""The classic measures of one gap."""

from numpy.typing import ArrayLike

from edge_risk.measures import _given
from edge_risk.models import kinematics
from edge_risk.models.bodies import Floats


def time_to_collision_s(
    gap_m: ArrayLike, closing_mps: ArrayLike, closing_accel_mps2: ArrayLike = 0
) -> Floats:
    """From bumper to bumper; inf where there is no collision."""
    return _given.each(
        kinematics.time_to_collision_s,
        gap_m=gap_m,
        closing_mps=closing_mps,
        closing_accel_mps2=closing_accel_mps2,
    )


def headway_s(gap_m: ArrayLike, speed_mps: ArrayLike) -> Floats:
    """Gap over own speed; inf when standing."""
    return _given.each(kinematics.headway_s, gap_m=gap_m, speed_mps=speed_mps)


def required_deceleration_mps2(
    gap_m: ArrayLike,
    speed_mps: ArrayLike,
    lead_speed_mps: ArrayLike,
    *,
    accel_mps2: ArrayLike = 0,
    lead_accel_mps2: ArrayLike = 0,
    reaction_s: ArrayLike = 1,
) -> Floats:
    """The gentlest braking that avoids contact after the reaction time; inf where contact comes first."""
    reaction_s = _given.finite("reaction_s", reaction_s)
    _given.require("reaction_s", reaction_s, reaction_s >= 0, "zero or more")
    return _given.each(
        kinematics.required_deceleration_mps2,
        gap_m=gap_m,
        speed_mps=speed_mps,
        accel_mps2=accel_mps2,
        lead_speed_mps=lead_speed_mps,
        lead_accel_mps2=lead_accel_mps2,
        reaction_s=reaction_s,
    )
