"""How pressing it is to warn of an object ahead. 1 is the threshold of a warning."""

from edge_risk.vehicle.assessment import Threat
from edge_risk.vehicle.scene import Scene

WARNING_DECELERATION_MPS2 = 3.5
MOVING_HALF_WIDTH_M = 1.2
DRIFT_LOOK_AHEAD_S = 0.7

STANDING_TTC_S = 2.5
STANDING_WATCHED_S = 1.2
LATE_SIGHTING_S, EARLY_SIGHTING_S = 3.3, 4.3
LATE_STRAY_M, EARLY_STRAY_M = 0.25, 0.9


def forward_urgency(scene: Scene, threat: Threat) -> float:
    return _moving_urgency(threat) if threat.track.has_moved else _standing_urgency(scene, threat)


def _moving_urgency(threat: Threat) -> float:
    track = threat.track
    soon_m = track.offset_m + track.drift_mps * DRIFT_LOOK_AHEAD_S
    if max(abs(track.offset_m), abs(soon_m)) > MOVING_HALF_WIDTH_M:
        return 0.0
    return threat.required_deceleration_mps2 / WARNING_DECELERATION_MPS2


def _standing_urgency(scene: Scene, threat: Threat) -> float:
    """Signs, bridges and drain covers look just like a stopped car, so one has to earn our belief.

    A car is seen from far off and stays in the middle of our path. Clutter shows up late and wanders.
    """
    track = threat.track
    watched_s = scene.time_s - track.born_s
    if watched_s < STANDING_WATCHED_S or threat.braking_ttc_s > 2 * STANDING_TTC_S:
        return 0.0
    earliness = (watched_s + threat.ttc_s - LATE_SIGHTING_S) / (EARLY_SIGHTING_S - LATE_SIGHTING_S)
    allowed_m = LATE_STRAY_M + (EARLY_STRAY_M - LATE_STRAY_M) * min(max(earliness, 0.0), 1.0)
    coming_offset_m = 2 * track.mean_offset_m - track.former_offset_m
    if max(abs(track.former_offset_m), abs(coming_offset_m)) > allowed_m:
        return 0.0
    if any(
        t.has_moved and t.gap_m < track.gap_m and abs(t.offset_m) < MOVING_HALF_WIDTH_M for t in scene.tracks
    ):
        return 0.0  # the vehicle ahead will reach it first, and show whether it is real
    return STANDING_TTC_S / max(threat.braking_ttc_s, 0.1)
