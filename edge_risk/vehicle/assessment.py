"""Every risk measure of one scene."""

import math

from msgspec import Struct

from edge_risk.alerts.alert import Condition, Figures
from edge_risk.alerts.figures import figure
from edge_risk.models import kinematics, pdrf, ttr
from edge_risk.vehicle.scene import ONCOMING_MPS, Scene
from edge_risk.vehicle.settings import VehicleSettings
from edge_risk.vehicle.track import Track

REACTION_S = 1.0
PDRF_HORIZON_S = 3.0
PATH_HALF_WIDTH_M = 1.5


class Threat(Struct):
    """The measures of one object."""

    track: Track
    ttc_s: float
    braking_ttc_s: float
    """Counting both vehicles' accelerations."""
    headway_s: float
    required_deceleration_mps2: float
    pdrf_j: float
    collision_probability: float
    ttr_risk: float
    ttr_s: float


class Assessment(Struct):
    threats: list[Threat]
    lead: Threat | None
    """The nearest object in our path."""
    pdrf_j: float
    ttr_risk: float
    ttr_risk_independent: float

    def measures(self) -> Figures:
        lead = self.lead
        return {
            "objects": len(self.threats),
            "gap_m": figure(lead.track.gap_m if lead else None),
            "lead_accel_mps2": figure(lead.track.accel_mps2 if lead else None),
            "ttc_s": figure(lead.ttc_s if lead else None),
            "headway_s": figure(lead.headway_s if lead else None),
            "required_deceleration_mps2": figure(lead.required_deceleration_mps2 if lead else None),
            "pdrf_j": figure(self.pdrf_j),
            "ttr_risk": figure(self.ttr_risk, 5),
            "ttr_risk_independent": figure(self.ttr_risk_independent, 5),
        }


class Assessor:
    def __init__(self, settings: VehicleSettings) -> None:
        self.versions: dict[str, str] = {}
        self.faults: list[Condition] = []

    def assess(self, scene: Scene) -> Assessment:
        return _assess(scene)


def _assess(scene: Scene) -> Assessment:
    if not scene.tracks:
        return Assessment([], None, 0.0, 0.0, 0.0)
    own = scene.own
    peaks = pdrf.peak_risk(scene.own_body, scene.bodies, PDRF_HORIZON_S).tolist()
    risk = ttr.scene_risk(scene.own_body, scene.bodies)
    own_accel_mps2 = min(own.accel_mps2, 0.0)
    threats = []
    for track, (risk_j, probability, _), ttr_risk, ttr_s in zip(
        scene.tracks, peaks, risk.per_object.tolist(), risk.shortest_ttr_s.tolist(), strict=True
    ):
        gap_m, speed_mps = max(track.gap_m, 0.0), max(track.speed_mps, 0.0)
        accel_mps2 = min(track.accel_mps2, 0.0)
        following = (gap_m, own.speed_mps, own_accel_mps2, speed_mps, accel_mps2)
        threats.append(
            Threat(
                track,
                ttc_s=gap_m / -track.rel_speed_mps if track.rel_speed_mps < 0 else math.inf,
                braking_ttc_s=kinematics.braking_time_to_collision_s(*following),
                headway_s=kinematics.headway_s(gap_m, own.speed_mps),
                required_deceleration_mps2=kinematics.required_deceleration_mps2(*following, REACTION_S),
                pdrf_j=risk_j,
                collision_probability=probability,
                ttr_risk=ttr_risk,
                ttr_s=ttr_s,
            )
        )
    in_path = (
        t for t in threats if abs(t.track.offset_m) < PATH_HALF_WIDTH_M and t.track.speed_mps > ONCOMING_MPS
    )
    lead = min(in_path, key=lambda threat: threat.track.gap_m, default=None)
    return Assessment(threats, lead, sum(t.pdrf_j for t in threats), risk.dependent, risk.independent)
