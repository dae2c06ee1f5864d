"""The plain rule under the fitted score: warn of whatever keeps to the middle of our path as time runs out."""

from edge_risk.models import kinematics
from edge_risk.vehicle.scene import Scene
from edge_risk.vehicle.track import Track

LONGEST_TTC_S = 2.45
"""Clears NHTSA's 2.1 s for a stopped lead by the time that a slow sensor needs."""
SHORTEST_TTC_S = 1.1
TTC_S_PER_CLOSING_MPS = 0.125
"""Drivers close slow gaps later than fast ones."""
WATCHED_S, RECOGNISED_WATCHED_S = 1.2, 0.3
LATE_SIGHTING_S, EARLY_SIGHTING_S = 3.3, 4.3
"""The time to collision at which it was first seen."""
LATE_STRAY_M, EARLY_STRAY_M, RECOGNISED_STRAY_M = 0.25, 0.9, 1.3
SHIELDING_OFFSET_M = 1.2


def obstacle_urgency(scene: Scene, track: Track) -> float:
    if track.rel_speed_mps >= 0 or abs(track.mean_offset_m) > RECOGNISED_STRAY_M:
        return 0.0
    # Our own braking counts. The object's is the fitted score's business, but for cancelling ours.
    easing_mps2 = min(scene.own.accel_mps2 - min(track.accel_mps2, 0.0), 0.0)
    ttc_s = kinematics.time_to_collision_s(max(track.gap_m, 0.0), -track.rel_speed_mps, easing_mps2)
    limit_s = min(SHORTEST_TTC_S - TTC_S_PER_CLOSING_MPS * track.rel_speed_mps, LONGEST_TTC_S)
    if not ttc_s < 2 * limit_s or not _is_believed(scene, track, ttc_s):
        return 0.0
    return limit_s / max(ttc_s, 0.1)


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
