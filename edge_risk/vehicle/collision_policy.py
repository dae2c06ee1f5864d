"""When an object deserves the lamp, and when the sound as well."""

from edge_risk.alerts.alert import Condition, Denm, Figures
from edge_risk.alerts.figures import figure
from edge_risk.alerts.grading import WARNING_URGENCY, Explanation, Grading
from edge_risk.vehicle.assessment import Assessment, classic_measures
from edge_risk.vehicle.plans import rank_plans
from edge_risk.vehicle.scene import Scene
from edge_risk.vehicle.settings import VehicleSettings
from edge_risk.vehicle.threats import SIDE, Threat
from edge_risk.vehicle.track import has_moved
from firmware_bridge.readings import DeviceWarning

EAGERNESS = {"early": 1.25, "normal": 1.0, "late": 0.8}
CONFIRM_S, SIDE_CONFIRM_S = 0.1, 0.25
RELEASE_S = 1.0
BUILDING_URGENCY = 0.3
"""The conflict score climbs so steeply that a lead who stamps on the brake passes caution in one tick."""
BRAKING_MPS2 = 1.5
DEVICE_WARNING_LIFE_S = 0.5


def forward_grading() -> Grading:
    return Grading(
        "forward_collision",
        Denm(97, 1),
        confirm_s=CONFIRM_S,
        release_s=RELEASE_S,
        building_urgency=BUILDING_URGENCY,
    )


def forward_urgency(conflict_urgency: float, obstacle_urgency: float, eagerness: float) -> float:
    """No sensitivity delays the obstacle rule, which is what meets the test-track limits."""
    return max(conflict_urgency * eagerness, obstacle_urgency * max(eagerness, 1.0))


class CollisionPolicy:
    def __init__(self, settings: VehicleSettings) -> None:
        self._eagerness = EAGERNESS[settings.sensitivity]
        self._device: DeviceWarning | None = None
        self._forward = forward_grading()
        self._side = Grading("side_collision", Denm(97, 3), confirm_s=SIDE_CONFIRM_S, release_s=RELEASE_S)

    def hear(self, warning: DeviceWarning) -> None:
        self._device = warning

    def decide(self, scene: Scene, assessment: Assessment) -> list[Condition]:
        return [*self._decide_forward(scene, assessment), *self._decide_side(scene, assessment)]

    def _decide_forward(self, scene: Scene, assessment: Assessment) -> list[Condition]:
        threats, relayed = assessment.threats, self._relayed(scene.time_s)
        urgency = forward_urgency(threats.conflict_urgency, threats.obstacle_urgency, self._eagerness)

        def explain() -> Explanation:
            if relayed and urgency < WARNING_URGENCY:
                return relayed, {"trigger": "camera", **classic_measures(scene.own, scene.lead)}
            urgencies = [
                forward_urgency(conflict, obstacle, self._eagerness)
                for conflict, obstacle, _ in threats.urgencies.tolist()
            ]
            worst = threats[urgencies.index(urgency)]
            trigger = "conflict score" if worst.conflict_urgency > worst.obstacle_urgency else "obstacle rule"
            return _forward_reason(worst), {"trigger": trigger, **_evidence(assessment, worst, urgency)}

        return self._forward.update(
            scene.time_s, max(urgency, WARNING_URGENCY) if relayed else urgency, explain
        )

    def _relayed(self, time_s: float) -> str | None:
        """A camera's own warning is passed on: set to its standard output, it gives us nothing else."""
        device = self._device
        if device is None or time_s - device.time_s > DEVICE_WARNING_LIFE_S:
            return None
        if device.pedestrian_collision:
            return "The camera warns of a pedestrian ahead."
        return "The camera warns of a collision ahead." if device.forward_collision else None

    def _decide_side(self, scene: Scene, assessment: Assessment) -> list[Condition]:
        threats = assessment.threats
        urgency = threats.side_urgency * self._eagerness

        def explain() -> Explanation:
            worst = threats[int(threats.urgencies[:, SIDE].argmax())]
            side, drift_mps = "left" if worst.track.offset_m > 0 else "right", abs(worst.track.drift_mps)
            reason = f"The vehicle on the {side} is coming nearer sideways at {drift_mps:.1f} m/s."
            return reason, _evidence(assessment, worst, urgency)

        return self._side.update(scene.time_s, urgency, explain)


def _forward_reason(threat: Threat) -> str:
    track = threat.track
    closing = f"closing at {max(-track.rel_speed_mps, 0.0):.1f} m/s"
    if not has_moved(track):
        return f"A standing object is {track.gap_m:.0f} m ahead in our path; {closing}."
    if track.accel_mps2 < -BRAKING_MPS2:
        return f"The vehicle {track.gap_m:.0f} m ahead is braking at {-track.accel_mps2:.1f} m/s2; {closing}."
    return f"The vehicle {track.gap_m:.0f} m ahead is slower; {closing}."


def _evidence(assessment: Assessment, threat: Threat, urgency: float) -> Figures:
    scene, track, rule = assessment.scene, threat.track, assessment.rule
    return {
        "urgency": figure(urgency),
        "object": track.number,
        "speed_mps": figure(scene.own.speed_mps),
        "closing_mps": figure(-track.rel_speed_mps),
        "offset_m": figure(track.offset_m),
        **classic_measures(scene.own, track),
        "collision_probability": figure(threat.terms.collision_probability if threat.terms else None),
        "pdrf_j": figure(threat.pdrf_j),
        "ttr_risk": figure(threat.ttr_risk),
        **(rule.evidence() if rule else {}),
        **rank_plans(scene),
    }
