"""When an object deserves the lamp, and when the sound as well."""

from msgspec import Struct

from edge_risk.alerts.alert import Condition, Denm, Figures, Level
from edge_risk.alerts.figures import figure
from edge_risk.alerts.latch import Latch
from edge_risk.vehicle.assessment import PATH_HALF_WIDTH_M, Assessment, Threat
from edge_risk.vehicle.scene import ONCOMING_MPS, Scene

SLOWEST_MPS = 2.0
YOUNGEST_TRACK_S = 0.25
WARNING_DECELERATION_MPS2 = 3.5
STANDING_HALF_WIDTH_M = 0.9
STANDING_TRACKED_S = 0.8
STANDING_TTC_S = 2.5
ALONGSIDE_M = 3.0
SIDE_CONTACT_S = 1.0
SIDE_DRIFT_MPS = 0.5
CAUTION_SHARE = 0.7
SUSTAINING_SHARE = 0.7
CONFIRM_S = 0.1
RELEASE_S = 1.0
LONGITUDINAL_COLLISION, LATERAL_COLLISION = Denm(97, 1), Denm(97, 3)


class Grade(Struct):
    """Two latched levels over an urgency that is 1 at the warning threshold."""

    caution: Latch
    warning: Latch

    def update(self, time_s: float, urgency: float) -> Level | None:
        caution = self.caution.update(
            time_s, urgency >= CAUTION_SHARE, urgency >= CAUTION_SHARE * SUSTAINING_SHARE
        )
        warning = self.warning.update(time_s, urgency >= 1, urgency >= SUSTAINING_SHARE)
        return "warning" if warning else "caution" if caution else None


def _forward_urgency(scene: Scene, threat: Threat) -> float:
    track = threat.track
    if track.moving_s > 0.3:
        in_path = abs(track.offset_m) < PATH_HALF_WIDTH_M
        return in_path * threat.required_deceleration_mps2 / WARNING_DECELERATION_MPS2
    if abs(track.offset_m) < STANDING_HALF_WIDTH_M and scene.time_s - track.born_s > STANDING_TRACKED_S:
        return STANDING_TTC_S / max(threat.braking_ttc_s, 0.1)
    return 0.0


def _side_urgency(scene: Scene, threat: Threat) -> float:
    track = threat.track
    approach_mps = -track.drift_mps if track.offset_m > 0 else track.drift_mps
    if track.moving_s < 0.5 or abs(track.offset_m) < PATH_HALF_WIDTH_M or approach_mps < SIDE_DRIFT_MPS:
        return 0.0
    clearance_m = abs(track.offset_m) - (track.width_m + scene.own_body["width_m"][0]) / 2
    contact_s = max(float(clearance_m) / approach_mps, 0.1)
    if not -2 * track.length_m < track.gap_m + track.rel_speed_mps * contact_s < 0.5:
        return 0.0
    return SIDE_CONTACT_S / contact_s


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


class CollisionPolicy:
    def __init__(self) -> None:
        self._forward, self._side = (
            Grade(Latch(CONFIRM_S, RELEASE_S), Latch(CONFIRM_S, RELEASE_S)) for _ in range(2)
        )
        self._last: dict[str, tuple[str, Figures]] = {}

    def decide(self, scene: Scene, assessment: Assessment) -> list[Condition]:
        credible = [
            threat
            for threat in assessment.threats
            if scene.own.speed_mps > SLOWEST_MPS
            and threat.track.speed_mps > ONCOMING_MPS
            and not threat.track.is_coasting
            and scene.time_s - threat.track.born_s > YOUNGEST_TRACK_S
        ]
        conditions = []
        for kind, grade, urgency_of, denm in (
            ("forward_collision", self._forward, _forward_urgency, LONGITUDINAL_COLLISION),
            ("side_collision", self._side, _side_urgency, LATERAL_COLLISION),
        ):
            worst = max(credible, key=lambda threat: urgency_of(scene, threat), default=None)
            urgency = urgency_of(scene, worst) if worst else 0.0
            level = grade.update(scene.time_s, urgency)
            if worst and urgency >= CAUTION_SHARE:
                reason = f"Closing at {-worst.track.rel_speed_mps:.1f} m/s on an object {worst.track.gap_m:.0f} m ahead."
                self._last[kind] = (reason, _evidence(scene, worst))
            if level:
                conditions.append(Condition(kind, level, *self._last[kind], denm=denm))
        return conditions
