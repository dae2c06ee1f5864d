"""Encodes readings into the frames that a signal map describes."""

from firmware_bridge.devices.contract import Setup
from firmware_bridge.devices.emulation import Slots
from firmware_bridge.devices.signal_map.fields import Number
from firmware_bridge.devices.signal_map.layout import Fields, FrameLayout, Layout, RadarLayout, SlotLayout
from firmware_bridge.raw import Frame, Raw
from firmware_bridge.readings import Detection, Lanes, Motion, ObjectList, Reading


class MapEmulator:
    """A Motion gives each message that carries one of its values; the rest of a message keeps its last."""

    def __init__(self, layout: Layout, setup: Setup) -> None:
        self._layout, self._links = layout.fitted(setup), setup.links
        self._held = [bytearray(message.frame.length) for message in self._layout.messages]
        for message, data in zip(self._layout.messages, self._held, strict=True):
            _write(message.motion | message.lanes, data, None)
        self._slots = {radar.timing.name: Slots(len(radar.slots)) for radar in self._layout.radars}
        self._cycle = 0

    def encode(self, reading: Reading) -> list[Raw]:
        if isinstance(reading, ObjectList):
            self._cycle += 1
            return [frame for radar in self._layout.radars for frame in self._radar_cycle(radar, reading)]
        frames: list[Raw] = []
        for message, data in zip(self._layout.messages, self._held, strict=True):
            fields = message.lanes if isinstance(reading, Lanes) else {}
            if isinstance(reading, Motion):
                fields = {name: f for name, f in message.motion.items() if getattr(reading, name) is not None}
            if fields:
                _write(fields, data, reading)
                frames.append(_sealed(reading.time_s, self._links[message.bus], message.frame, data))
        return frames

    def _radar_cycle(self, radar: RadarLayout, reading: ObjectList) -> list[Frame]:
        slots = self._slots[radar.timing.name]
        by_position = slots.assign(reading.objects)
        frames = []
        for position, slot in enumerate(radar.slots):
            detection = by_position.get(position)
            data = _slot_data(slot, detection, is_newcomer=bool(detection and slots.is_new(detection)))
            for frame, counter in zip(slot.frames, slot.counters, strict=True):
                part, data = data[: frame.length], data[frame.length :]
                if counter:
                    counter.write(part, self._cycle % counter.count)
                frames.append(_sealed(reading.time_s, self._links[radar.bus], frame, part))
        return frames


def _slot_data(slot: SlotLayout, detection: Detection | None, *, is_newcomer: bool) -> bytearray:
    data = bytearray(sum(frame.length for frame in slot.frames))
    _write(slot.fields, data, detection)
    if is_newcomer and "is_new" in slot.fields:
        slot.fields["is_new"].write(data, True)  # type: ignore[arg-type]
    if slot.valid:
        slot.valid.write(data, detection is not None)
    return data


def _write(fields: Fields, data: bytearray, values: Reading | Detection | None) -> None:
    for attribute, field in fields.items():
        value = getattr(values, attribute, None)
        if value is not None:
            field.write(data, value)
        elif isinstance(field, Number):
            field.write_unknown(data)


def _sealed(time_s: float, link: str, frame: FrameLayout, data: bytearray) -> Frame:
    if frame.checksum:
        data[-1] = frame.checksum(frame.id.can_id, bytes(data))
    return Frame(time_s, link, frame.id.can_id, bytes(data), frame.id.is_extended)
