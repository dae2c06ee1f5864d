"""Remembers the latest input, and cuts a clip around each warning. No method waits for the disk."""

from collections import deque
from collections.abc import Sequence

from msgspec import structs

from edge_risk.alerts.alert import Alert
from edge_risk.daemon.clips import ClipWriter, Part
from edge_risk.daemon.config import Config
from edge_risk.daemon.recording_header import header_of
from edge_risk.daemon.road_messages import still_in_force
from firmware_bridge.links.erec import Item
from firmware_bridge.readings import RoadState

VEHICLE_LEAD_IN_S = 45.0
"""A clip holds no filter state, and the gyro's and accelerometer's biases take half a minute to learn."""
POLE_LEAD_IN_S = 15.0
TAIL_S = 5.0
LONGEST_CLIP_S = 120.0
"""From its first warning. A later warning starts a clip of its own."""
SAVE_EVERY_S = 2.0
MAX_ITEMS = 200_000
"""In memory: about 30 MB, and the whole lead-in up to 4,400 frames a second."""


class IncidentRecorder:
    def __init__(self, config: Config, writer: ClipWriter) -> None:
        self._config, self._writer = config, writer
        self._lead_in_s = POLE_LEAD_IN_S if config.roadside else VEHICLE_LEAD_IN_S
        self._recent: deque[Sequence[Item]] = deque()
        self._recent_count = 0
        self._road: RoadState | None = None
        self._part: Part | None = None
        self._unsaved: list[Sequence[Item]] = []
        self._began_s = self._ends_s = self._save_s = 0.0

    def add(self, items: Sequence[Item], now_s: float) -> None:
        """One turn's input, in the order that it was fed."""
        if items:
            self._recent.append(items)
            self._recent_count += len(items)
            if self._part:
                self._unsaved.append(items)
        while self._recent and (
            self._recent[0][-1].time_s < now_s - self._lead_in_s or self._recent_count > MAX_ITEMS
        ):
            self._forget(self._recent.popleft())
        if now_s >= self._ends_s:
            self.end_clip()
        elif now_s >= self._save_s:
            self._save(is_last=False)
            self._save_s = now_s + SAVE_EVERY_S

    def mark(self, alert: Alert, now_s: float) -> Alert:
        """If the alert raises a warning: record it, and name the clip in its evidence."""
        if (alert.state, alert.level) != ("raised", "warning") or not self._recent:
            return alert
        if now_s - self._began_s > LONGEST_CLIP_S:
            self.end_clip()
        if self._part is None:
            self._part = Part(self._writer.new_name(alert.episode), header_of(self._config), (), 0, False)
            self._unsaved = [self._road_at_start(), *self._recent]
            self._began_s, self._save_s = now_s, now_s + SAVE_EVERY_S
            self._save(is_last=False)  # At once: a crash may cut the power.
        self._ends_s = now_s + TAIL_S
        return structs.replace(alert, evidence={**alert.evidence, "clip": self._part.name})

    def end_clip(self) -> None:
        self._save(is_last=True)
        self._part = None

    def _save(self, *, is_last: bool) -> None:
        if self._part:
            turns, self._unsaved = self._unsaved, []
            count = sum(map(len, turns))
            self._writer.put(structs.replace(self._part, turns=turns, item_count=count, is_last=is_last))

    def _forget(self, items: Sequence[Item]) -> None:
        self._recent_count -= len(items)
        for item in items if self._config.roadside else ():
            if isinstance(item, RoadState):
                self._road = item

    def _road_at_start(self) -> list[Item]:
        """A road state stays in force long after it has left the lead-in."""
        road = self._road and still_in_force(self._road, self._recent[0][0].time_s)
        return [road] if road else []
