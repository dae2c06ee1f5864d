"""The in-car box from reading to verdict."""

import math
from collections.abc import Mapping, Sequence

from edge_risk.alerts.alert import Condition, Figures, Position, fault
from edge_risk.alerts.figures import figure
from edge_risk.alerts.latch import TIME_SLACK_S, Latch
from edge_risk.alerts.verdict import Verdict
from edge_risk.models.compile_notice import noticing_compilation
from edge_risk.vehicle.assessment import Assessment, Assessor
from edge_risk.vehicle.collision_policy import CollisionPolicy
from edge_risk.vehicle.curve_policy import CurvePolicy
from edge_risk.vehicle.fusion import ObjectFusion
from edge_risk.vehicle.known_curves import KnownCurves
from edge_risk.vehicle.lane_policy import LanePolicy, lane_measures
from edge_risk.vehicle.lane_tracker import UNSEEN, LaneTracker
from edge_risk.vehicle.own_motion import OwnMotion, OwnState
from edge_risk.vehicle.perceived_risk import perceived_risk
from edge_risk.vehicle.rehearsal import rehearsal
from edge_risk.vehicle.scene import Scene, build_scene
from edge_risk.vehicle.settings import VehicleSettings
from edge_risk.vehicle.tracker import Tracker
from edge_risk.vehicle.whereabouts import Whereabouts
from firmware_bridge.readings import Detection, DeviceWarning, Fix, Lanes, Motion, ObjectList, Reading, Stream

IDLE_TICK_S = 0.1
"""Each object list makes a tick. Without them, time does."""
LONGEST_STEP_S = 2.0
STANDSTILL = OwnState(0.0, 0.0, 0.0, 0.0)


class VehicleJudge:
    _are_kernels_warm = False

    def __init__(self, settings: VehicleSettings, streams: Sequence[Stream]) -> None:
        self._settings, self._streams = settings, streams
        self._timeouts_s = {stream.name: stream.timeout_s for stream in streams}
        self._assessor = Assessor(settings)
        self._curves = KnownCurves(settings.surfaces, settings.mass_kg) if settings.surfaces else None
        self.reset()
        if not self._are_kernels_warm:
            self._warm_kernels()

    @property
    def versions(self) -> Mapping[str, str]:
        return {**self._assessor.versions, **({"surfaces": self._curves.version} if self._curves else {})}

    def reset(self) -> None:
        self._own = OwnMotion(self._streams, self._settings.wheelbase_m)
        self._fusion = ObjectFusion(self._streams)
        self._tracker = Tracker()
        self._policy = CollisionPolicy(self._settings)
        self._lane_tracker, self._lane_policy = LaneTracker(), LanePolicy(self._settings)
        self._whereabouts = Whereabouts()
        self._curve_policy = (
            None if self._curves is None else CurvePolicy(self._curves, self._settings.sensitivity)
        )
        self.scene: Scene | None = None
        """Of the latest tick, as are `assessment` and `lane`."""
        self.assessment: Assessment | None = None
        self.lane = UNSEEN
        self._tick_s = -math.inf
        self._object_source: str | None = None
        self._idle_tick_due_s: float | None = None
        self._speed_unknown = Latch(confirm_s=0.5, release_s=0.0)
        self._gyro_stuck = Latch(confirm_s=0.5, release_s=2.0)

    def feed(self, reading: Reading) -> Verdict | None:
        time_s = reading.time_s
        if isinstance(reading, Motion):
            self._own.hear(reading)
        elif isinstance(reading, Lanes):
            self._lane_tracker.hear(reading)
        elif isinstance(reading, Fix):
            self._whereabouts.hear(reading)
        elif isinstance(reading, DeviceWarning):
            self._policy.hear(reading)
            self._lane_policy.hear(reading)
        elif isinstance(reading, ObjectList) and (detections := self._fusion.merge(reading)) is not None:
            self._object_source, self._idle_tick_due_s = reading.source, time_s + self._life_s(reading)
            return self._tick(time_s, detections)
        if self._idle_tick_due_s is None:
            self._idle_tick_due_s = time_s + IDLE_TICK_S
        if time_s < self._idle_tick_due_s - TIME_SLACK_S or self._lists_objects(reading):
            return None
        self._idle_tick_due_s = time_s + IDLE_TICK_S
        return self._tick(time_s, None)

    def _lists_objects(self, reading: Reading) -> bool:
        """Whether this reading's source is about to give an object list for the same instant."""
        return reading.source == self._object_source

    def _life_s(self, reading: Reading) -> float:
        return self._timeouts_s.get(reading.source) or 0.5

    def _warm_kernels(self) -> None:
        """Load or compile every kernel now, so that the loop never does."""
        with noticing_compilation():
            for reading in rehearsal():
                self.feed(reading)
        self.reset()
        VehicleJudge._are_kernels_warm = True

    def _tick(self, time_s: float, detections: Sequence[Detection] | None) -> Verdict:
        time_s = max(time_s, self._tick_s)
        step_s, self._tick_s = min(time_s - self._tick_s, LONGEST_STEP_S), time_s
        own = self._own.advance(time_s, step_s)
        self._tracker.advance(time_s, step_s, own or STANDSTILL, (detections or ()) if own else ())
        scene = build_scene(time_s, own or STANDSTILL, self._tracker.records, self._settings)
        lane, fix = self._lane_tracker.at(time_s), self._whereabouts.at(time_s)
        self.scene, self.lane = scene, lane
        self.assessment = assessment = self._assessor.assess(scene)
        conditions = [
            *self._policy.decide(scene, assessment),
            *self._lane_policy.decide(scene, lane),
            *(self._curve_policy.decide(time_s, scene.own, fix) if self._curve_policy else ()),
            *self._faults(time_s, own),
            *self._assessor.faults,
        ]
        of_objects = assessment.measures()
        if own is None or detections is None:
            of_objects = dict.fromkeys(of_objects)
        is_seeing = own is not None and (detections is not None or lane is not UNSEEN)
        measures = {
            **_own_measures(own),
            **of_objects,
            **lane_measures(lane, self._settings),
            "perceived_risk": figure(perceived_risk(scene, lane), 0) if is_seeing else None,
        }
        return Verdict(conditions, measures, Position(fix.lat_deg, fix.lon_deg) if fix else None)

    def _faults(self, time_s: float, own: OwnState | None) -> list[Condition]:
        faults = []
        if self._speed_unknown.update(time_s, own is None):
            faults.append(
                fault("speed unknown", "No believable speed is coming in, so no warning can be given.")
            )
        if self._gyro_stuck.update(time_s, self._own.yaw.is_stuck):
            faults.append(
                fault("gyro stuck", "The yaw rate is impossible or frozen; bends are judged without it.")
            )
        return faults


def _own_measures(own: OwnState | None) -> Figures:
    return {
        "speed_mps": figure(own.speed_mps if own else None),
        "accel_mps2": figure(own.accel_mps2 if own else None),
        "yaw_rate_radps": figure(own.yaw_rate_radps if own else None, 4),
    }
