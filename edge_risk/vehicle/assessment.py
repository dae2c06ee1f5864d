"""Every risk measure of one scene."""

from msgspec import Struct

from edge_risk.alerts.alert import Figures
from edge_risk.alerts.figures import figure
from edge_risk.models import kinematics, pdrf, ttr
from edge_risk.vehicle.conflict_score import REACTION_S, Terms, conflict_terms, conflict_urgency
from edge_risk.vehicle.driver_inputs import load_driver_inputs
from edge_risk.vehicle.obstacle_rule import obstacle_urgency
from edge_risk.vehicle.own_motion import OwnState
from edge_risk.vehicle.rules import RiskRules, RuleMatch
from edge_risk.vehicle.scene import ONCOMING_MPS, Scene
from edge_risk.vehicle.settings import VehicleSettings
from edge_risk.vehicle.track import Track

PDRF_HORIZON_S = 3.0
SLOWEST_MPS = 2.0
LEAST_PROBABILITY = 0.02
"""Below this chance of collision an object raises no forward alert."""
CLASSIC_MEASURES = ("gap_m", "lead_accel_mps2", "ttc_s", "headway_s", "required_deceleration_mps2")


class Threat(Struct):
    """The measures of one object. An urgency is 1 at the threshold of a warning."""

    track: Track
    pdrf_j: float
    ttr_risk: float
    is_credible: bool
    """Ghosts and oncoming traffic raise nothing, and neither does anything at a crawl."""
    terms: Terms | None = None
    conflict_urgency: float = 0.0
    obstacle_urgency: float = 0.0


class Assessment(Struct):
    scene: Scene
    threats: list[Threat]
    ttr_risk: float
    ttr_risk_independent: float
    rule: RuleMatch | None
    """None while the rules have a fault."""

    def measures(self) -> Figures:
        pdrf_j = conflict = obstacle = 0.0
        for threat in self.threats:
            pdrf_j += threat.pdrf_j
            conflict, obstacle = (
                max(conflict, threat.conflict_urgency),
                max(obstacle, threat.obstacle_urgency),
            )
        return {
            "objects": len(self.threats),
            **classic_measures(self.scene.own, self.scene.lead),
            "pdrf_j": figure(pdrf_j),
            "ttr_risk": figure(self.ttr_risk, 5),
            "ttr_risk_independent": figure(self.ttr_risk_independent, 5),
            "rule_probability": figure(self.rule.probability if self.rule else None),
            "conflict_urgency": figure(conflict, 5),
            "obstacle_urgency": figure(obstacle, 5),
        }


class Assessor:
    def __init__(self, settings: VehicleSettings) -> None:
        self._inputs = load_driver_inputs(settings.driver_inputs)
        self._rules = RiskRules(settings.rules)
        self.versions, self.faults = self._rules.versions, self._rules.faults

    def assess(self, scene: Scene) -> Assessment:
        rule = self._rules.judge(scene, scene.lead)
        if not scene.tracks:
            return Assessment(scene, [], 0.0, 0.0, rule)
        peaks = pdrf.peak_risk(scene.own_body, scene.bodies, PDRF_HORIZON_S).tolist()
        risk = ttr.scene_risk(scene.own_body, self._inputs.applied_to(scene.bodies))
        threats = [
            _threat(scene, track, risk_j, probability, ttr_risk, rule)
            for track, (risk_j, probability, _), ttr_risk in zip(
                scene.tracks, peaks, risk.per_object.tolist(), strict=True
            )
        ]
        return Assessment(scene, threats, risk.dependent, risk.independent, rule)


def _threat(
    scene: Scene, track: Track, pdrf_j: float, probability: float, ttr_risk: float, rule: RuleMatch | None
) -> Threat:
    own = scene.own
    if own.speed_mps < SLOWEST_MPS or track.speed_mps < ONCOMING_MPS or track.is_coasting:
        return Threat(track, pdrf_j, ttr_risk, is_credible=False)
    if not probability > LEAST_PROBABILITY:
        return Threat(track, pdrf_j, ttr_risk, is_credible=True)
    rule_probability = rule.probability if rule and track is scene.lead else 0.0
    terms = conflict_terms(scene, track, probability, ttr_risk, rule_probability)
    return Threat(
        track, pdrf_j, ttr_risk, True, terms, conflict_urgency(terms), obstacle_urgency(scene, track)
    )


def classic_measures(own: OwnState, track: Track | None) -> Figures:
    """Of following this object."""
    if track is None:
        return dict.fromkeys(CLASSIC_MEASURES)
    gap_m = max(track.gap_m, 0.0)
    ours = (gap_m, own.speed_mps, min(own.accel_mps2, 0.0))
    theirs = (max(track.speed_mps, 0.0), min(track.accel_mps2, 0.0))
    values = (
        track.gap_m,
        track.accel_mps2,
        kinematics.time_to_collision_s(gap_m, -track.rel_speed_mps, 0.0),
        kinematics.headway_s(gap_m, own.speed_mps),
        kinematics.required_deceleration_mps2(*ours, *theirs, REACTION_S),
    )
    return dict(zip(CLASSIC_MEASURES, map(figure, values), strict=True))
