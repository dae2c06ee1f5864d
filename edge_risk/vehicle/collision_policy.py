"""When an object deserves the lamp, and when the sound as well."""

from collections.abc import Callable

from edge_risk.alerts.alert import Condition, Denm, Figures
from edge_risk.alerts.figures import figure
from edge_risk.alerts.grading import Explanation, Grading
from edge_risk.vehicle.assessment import Assessment, Threat
from edge_risk.vehicle.forward_urgency import forward_urgency
from edge_risk.vehicle.scene import ONCOMING_MPS, Scene
from edge_risk.vehicle.settings import VehicleSettings
from firmware_bridge.readings import DeviceWarning

SLOWEST_MPS = 2.0
CONFIRM_S = 0.1
RELEASE_S = 1.0
BRAKING_MPS2 = 1.5

SIDE_CONTACT_S = 1.0
SIDE_DRIFT_MPS = 0.5
SIDE_WATCHED_S = 1.0
SIDE_NEAREST_OFFSET_M = 1.2
ALONGSIDE_M = 2.0
"""An object whose tail is less than this ahead of our bumper cannot get in front of us."""


class CollisionPolicy:
    def __init__(self, settings: VehicleSettings) -> None:
        self._device_warning: DeviceWarning | None = None
        self._forward = Grading("forward_collision", Denm(97, 1), confirm_s=CONFIRM_S, release_s=RELEASE_S)
        self._side = Grading("side_collision", Denm(97, 3), confirm_s=2 * CONFIRM_S, release_s=RELEASE_S)

    def hear(self, warning: DeviceWarning) -> None:
        self._device_warning = warning

    def decide(self, scene: Scene, assessment: Assessment) -> list[Condition]:
        credible = [threat for threat in assessment.threats if _is_credible(scene, threat)]
        return [
            *_graded(self._forward, scene, credible, forward_urgency, _forward_reason),
            *_graded(self._side, scene, credible, _side_urgency, _side_reason),
        ]


def _is_credible(scene: Scene, threat: Threat) -> bool:
    track = threat.track
    return scene.own.speed_mps > SLOWEST_MPS and track.speed_mps > ONCOMING_MPS and not track.is_coasting


def _graded(
    grading: Grading,
    scene: Scene,
    threats: list[Threat],
    urgency_of: Callable[[Scene, Threat], float],
    reason_of: Callable[[Threat], str],
) -> list[Condition]:
    urgencies = [urgency_of(scene, threat) for threat in threats]
    urgency = max(urgencies, default=0.0)

    def explain() -> Explanation:
        worst = threats[urgencies.index(urgency)]
        return reason_of(worst), {"urgency": figure(urgency), **_evidence(scene, worst)}

    return grading.update(scene.time_s, urgency, explain)


def _side_urgency(scene: Scene, threat: Threat) -> float:
    track = threat.track
    approach_mps = -track.drift_mps if track.offset_m > 0 else track.drift_mps
    is_beside = abs(track.offset_m) > SIDE_NEAREST_OFFSET_M
    if not is_beside or approach_mps < SIDE_DRIFT_MPS or track.moving_s < SIDE_WATCHED_S:
        return 0.0
    clearance_m = abs(track.offset_m) - (track.width_m + scene.vehicle.width_m) / 2
    contact_s = max(clearance_m / approach_mps, 0.1)
    gap_then_m = track.gap_m + track.rel_speed_mps * contact_s
    is_alongside_then = -(track.length_m + scene.vehicle.length_m) < gap_then_m < ALONGSIDE_M
    return SIDE_CONTACT_S / contact_s if is_alongside_then else 0.0


def _forward_reason(threat: Threat) -> str:
    track = threat.track
    closing = f"closing at {max(-track.rel_speed_mps, 0.0):.1f} m/s"
    if not track.has_moved:
        return f"A standing object is {track.gap_m:.0f} m ahead in our path; {closing}."
    if track.accel_mps2 < -BRAKING_MPS2:
        return f"The vehicle {track.gap_m:.0f} m ahead is braking at {-track.accel_mps2:.1f} m/s2; {closing}."
    return f"The vehicle {track.gap_m:.0f} m ahead is slower; {closing}."


def _side_reason(threat: Threat) -> str:
    side = "left" if threat.track.offset_m > 0 else "right"
    return f"The vehicle on the {side} is coming nearer sideways at {abs(threat.track.drift_mps):.1f} m/s."


def _evidence(scene: Scene, threat: Threat) -> Figures:
    track = threat.track
    return {
        "object": track.number,
        "speed_mps": figure(scene.own.speed_mps),
        "gap_m": figure(track.gap_m),
        "offset_m": figure(track.offset_m),
        "closing_mps": figure(-track.rel_speed_mps),
        "object_accel_mps2": figure(track.accel_mps2),
        "ttc_s": figure(threat.ttc_s),
        "headway_s": figure(threat.headway_s),
        "required_deceleration_mps2": figure(threat.required_deceleration_mps2),
        "pdrf_j": figure(threat.pdrf_j),
        "ttr_risk": figure(threat.ttr_risk),
    }
