"""The plain rule under the fitted score: warn of whatever keeps to the middle of our path as time ends."""

from edge_risk.models import kinematics
from edge_risk.vehicle.conflict_score import REACTION_S
from edge_risk.vehicle.scene import Scene
from edge_risk.vehicle.track import Track

LONGEST_TTC_S = 2.4
"""Clears NHTSA's 2.1 s for a stopped lead by the time that a slow sensor needs."""
SHORTEST_TTC_S = 1.1
TOO_LATE_S = 0.7
"""Nobody can act on a warning that begins this late. One that is already on outlasts it."""
TTC_S_PER_CLOSING_MPS = 0.125
"""Drivers close slow gaps later than fast ones."""
OBJECT_BRAKING_MPS2, FAST_CLOSING_MPS, HARDEST_REQUIRED_MPS2 = 1.5, 5.0, 4.8
"""Closing fast on a braking lead, the limit is on the deceleration that we would need. NHTSA's is 5.5."""
PURPOSEFUL_ACCEL_MPS2, PURPOSEFUL_YAW_RATE_RADPS = 0.8, 0.15
"""A driver who changes speed or turns this much is awake, and is left to the score or the last moment."""
WATCHED_S, RECOGNISED_WATCHED_S = 1.2, 0.3
LATE_SIGHTING_S, EARLY_SIGHTING_S = 3.0, 6.0
"""The time to collision at which it was first seen."""
LATE_STRAY_M, EARLY_STRAY_M, RECOGNISED_STRAY_M = 0.2, 1.0, 1.3
SHIELDING_OFFSET_M = 1.8


def obstacle_urgency(scene: Scene, track: Track) -> float:
    """Of an object that the PDRF says we may hit, our own braking counted."""
    if (
        track.rel_speed_mps >= 0
        or abs(track.mean_offset_m) > RECOGNISED_STRAY_M
        or track.seen_s < scene.time_s
    ):
        return 0.0
    ttc_s = track.gap_m / -track.rel_speed_mps
    if ttc_s < TOO_LATE_S or not _is_believed(scene, track, ttc_s):
        return 0.0
    own = scene.own
    if abs(own.accel_mps2) > PURPOSEFUL_ACCEL_MPS2 or abs(own.yaw_rate_radps) > PURPOSEFUL_YAW_RATE_RADPS:
        return 0.0 if track.has_moved else SHORTEST_TTC_S / ttc_s
    urgency = min(SHORTEST_TTC_S - TTC_S_PER_CLOSING_MPS * track.rel_speed_mps, LONGEST_TTC_S) / ttc_s
    if (
        track.has_moved
        and track.accel_mps2 < -OBJECT_BRAKING_MPS2
        and track.rel_speed_mps < -FAST_CLOSING_MPS
    ):
        required_mps2 = kinematics.required_deceleration_mps2(
            track.gap_m, own.speed_mps, 0.0, max(track.speed_mps, 0.0), track.accel_mps2, REACTION_S
        )
        return max(urgency, min(required_mps2 / HARDEST_REQUIRED_MPS2, LONGEST_TTC_S / TOO_LATE_S))
    return urgency


def _is_believed(scene: Scene, track: Track, ttc_s: float) -> bool:
    """To a radar, signs, bridges and drain covers look just like a stopped car.

    But a car is seen from far off and stays in the middle of our path. Clutter shows up late and wanders.
    """
    watched_s = scene.time_s - track.born_s
    coming_offset_m = 2 * track.mean_offset_m - track.former_offset_m
    stray_m = max(abs(track.former_offset_m), abs(coming_offset_m))
    if track.is_recognised:
        return watched_s >= RECOGNISED_WATCHED_S and stray_m < RECOGNISED_STRAY_M
    earliness = (watched_s + ttc_s - LATE_SIGHTING_S) / (EARLY_SIGHTING_S - LATE_SIGHTING_S)
    allowed_m = LATE_STRAY_M + (EARLY_STRAY_M - LATE_STRAY_M) * min(max(earliness, 0.0), 1.0)
    return watched_s >= WATCHED_S and stray_m < allowed_m and not _is_shielded(scene, track)


def _is_shielded(scene: Scene, track: Track) -> bool:
    """A vehicle between us will reach it first, and show whether it is real."""
    return any(
        other.has_moved
        and other.gap_m < track.gap_m - other.length_m
        and abs(other.offset_m) < SHIELDING_OFFSET_M
        for other in scene.tracks
    )
