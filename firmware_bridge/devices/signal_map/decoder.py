"""Decodes the frames that a signal map describes."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from firmware_bridge.devices.contract import Decoder, IdFilter, Setup
from firmware_bridge.devices.signal_map.bits import Bits
from firmware_bridge.devices.signal_map.cycles import Cycle, CycleGatherer
from firmware_bridge.devices.signal_map.layout import Fields, FrameLayout, Layout, MessageLayout, RadarLayout
from firmware_bridge.raw import Frame, Raw
from firmware_bridge.readings import Detection, Lanes, Motion, ObjectList, Reading

LANE_HOLD_PERIODS = 2.5

Handler = Callable[[float, bytes], Sequence[Reading]]


class MapDecoder(Decoder):
    def __init__(self, layout: Layout, setup: Setup) -> None:
        layout = layout.fitted(setup)
        self._wanted: dict[str, list[IdFilter]] = {bus: [] for bus in setup.links}
        super().__init__([s.stream(setup) for s in (*layout.messages, *layout.radars)], self._wanted)
        self._links = setup.links
        self._handlers: dict[tuple[str, int, bool], list[tuple[FrameLayout, Handler]]] = {}
        self._gatherers: list[CycleGatherer] = []
        self._lane_parts: dict[str, tuple[float, float, dict[str, Any]]] = {}
        for message in layout.messages:
            self._route(
                message.bus, message.frame, partial(self._message, message, message.stream(setup).name)
            )
        for radar in layout.radars:
            frames = [pair for slot in radar.slots for pair in zip(slot.frames, slot.counters, strict=True)]
            gatherer = CycleGatherer(len(frames), radar.timing.period_s, self.counters)
            self._gatherers.append(gatherer)
            source = radar.stream(setup).name
            for index, (frame, counter) in enumerate(frames):
                self._route(radar.bus, frame, partial(self._slot, radar, source, gatherer, index, counter))
        for bus, frame in layout.namesakes:
            self._route(bus, frame, lambda _time_s, _data: ())

    def _route(self, bus: str, frame: FrameLayout, handler: Handler) -> None:
        self._wanted[bus].append(frame.id)
        rivals = self._handlers.setdefault((self._links[bus], frame.id.can_id, frame.id.is_extended), [])
        rivals.append((frame, handler))
        # Some log formats merge the buses. An id that two share then belongs to the one whose checksum holds.
        rivals.sort(key=lambda rival: rival[0].checksum is None)

    def restart(self) -> None:
        for gatherer in self._gatherers:
            gatherer.restart()

    def feed(self, raw: Raw) -> Sequence[Reading]:
        if not isinstance(raw, Frame):
            return ()
        flaw = "unknown_ids"
        for frame, handler in self._handlers.get((raw.link, raw.can_id, raw.is_extended), ()):
            data = raw.data[: frame.length]
            if len(data) < frame.length:
                flaw = "short_frames"
            elif frame.checksum and frame.checksum(raw.can_id, data) != data[-1]:
                flaw = "bad_checksums"
            else:
                return handler(raw.time_s, data)
        self.counters[flaw] += 1
        return ()

    def _values(self, fields: Fields, data: bytes) -> dict[str, Any]:
        values = {}
        for attribute, field in fields.items():
            value = field.read(data)
            if isinstance(value, float) and not math.isfinite(value):
                self.counters["not_finite"] += 1
            elif value is not None:
                values[attribute] = value
        return values

    def _message(self, message: MessageLayout, source: str, time_s: float, data: bytes) -> list[Reading]:
        readings: list[Reading] = []
        # A message that says only "not available" is no sign of life; a lane camera may well be unsure.
        if motion := self._values(message.motion, data):
            readings.append(Motion(time_s, source, **motion))
        if message.lanes:
            readings.append(self._lanes(message, source, time_s, data))
        return readings

    def _lanes(self, message: MessageLayout, source: str, time_s: float, data: bytes) -> Lanes:
        """Cameras often send each marking in its own message, so the others' recent values are added."""
        own = self._values(message.lanes, data)
        self._lane_parts[source] = time_s, LANE_HOLD_PERIODS * message.timing.period_s, own
        recent: dict[str, Any] = {}
        for heard_s, hold_s, values in self._lane_parts.values():
            if abs(time_s - heard_s) <= hold_s:
                recent |= values
        return Lanes(time_s, source, **recent | own)

    def _slot(
        self,
        radar: RadarLayout,
        source: str,
        gatherer: CycleGatherer,
        index: int,
        counter: Bits | None,
        time_s: float,
        data: bytes,
    ) -> Sequence[Reading]:
        ended = gatherer.add(time_s, index, counter.read(data) if counter else None, data)
        return [ObjectList(time_s, source, self._objects(radar, cycle)) for cycle in ended] if ended else ()

    def _objects(self, radar: RadarLayout, cycle: Cycle) -> tuple[Detection, ...]:
        objects = []
        size = len(radar.slots[0].frames)
        for position, slot in enumerate(radar.slots):
            try:
                data = b"".join([cycle[index] for index in range(position * size, (position + 1) * size)])
            except KeyError:
                continue
            if slot.valid and not slot.valid.read(data):
                continue
            values = self._values(slot.fields, data)
            if "x_m" in values:
                y_m, rel_speed_mps = values.pop("y_m", None), values.pop("rel_speed_mps", None)
                objects.append(Detection(slot.number, values.pop("x_m"), y_m, rel_speed_mps, **values))
        return tuple(objects)
