"""Finds a map's messages and signals in its DBC, and says what is wrong when they are not there."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from cantools.database.can import Message, Signal

from firmware_bridge.devices.contract import TIMEOUT_PERIODS, IdFilter
from firmware_bridge.devices.signal_map import units
from firmware_bridge.devices.signal_map.bits import Bits
from firmware_bridge.devices.signal_map.checksums import CHECKSUMS
from firmware_bridge.devices.signal_map.fields import Field, Flag, Number, TurnLamps, TurnSwitch
from firmware_bridge.devices.signal_map.layout import (
    Fields,
    FrameLayout,
    MessageLayout,
    RadarLayout,
    SlotLayout,
)
from firmware_bridge.devices.signal_map.schema import (
    FlagSpec,
    MessageSpec,
    NumberSpec,
    RadarSpec,
    SourceSpec,
    TurnLampsSpec,
    TurnSignalSpec,
    as_list,
)
from firmware_bridge.errors import InputError
from firmware_bridge.files.wording import nearest, shown
from firmware_bridge.readings import Stream

T = TypeVar("T")
Keys = dict[str, tuple[str, dict[str, float]]]
"""From a key of the map to the reading's attribute and the units that it may come in."""

MOTION_KEYS: Keys = {
    "speed": ("speed_mps", units.SPEED),
    "accel": ("accel_mps2", units.ACCELERATION),
    "lateral_accel": ("lateral_accel_mps2", units.ACCELERATION),
    "yaw_rate": ("yaw_rate_radps", units.TURN_RATE),
    "road_wheel_angle": ("road_wheel_angle_rad", units.ANGLE),
    "brake": ("brake", {}),
    "accelerator": ("accelerator", {}),
    "turn_signal": ("turn_signal", {}),
    "turn_lamps": ("turn_signal", {}),
}
LANE_KEYS: Keys = {
    "lane_left": ("left_m", units.LENGTH),
    "lane_right": ("right_m", units.LENGTH),
    "lane_heading": ("heading_rad", units.ANGLE),
    "lane_curvature": ("curvature_per_m", units.CURVATURE),
}
OBJECT_KEYS: Keys = {
    "x": ("x_m", units.LENGTH),
    "y": ("y_m", units.LENGTH),
    "rel_speed": ("rel_speed_mps", units.SPEED),
    "width": ("width_m", units.LENGTH),
    "length": ("length_m", units.LENGTH),
    "is_new": ("is_new", {}),
    "is_coasted": ("is_coasted", {}),
}
MAX_TIMEOUT_PERIODS = 10
MAX_NAMES_LISTED = 8


def look_up(place: str, kind: str, name: str, known: Mapping[str, T]) -> T:
    if name in known:
        return known[name]
    alike = [other for other in known if other.lower() == name.lower()]
    if len(alike) == 1:
        return known[alike[0]]
    slip = nearest(name, known)
    remedy = (
        f"did you mean {slip}?" if slip else f"use one such as {', '.join(list(known)[:MAX_NAMES_LISTED])}"
    )
    raise InputError(place, f"there is no {kind} {shown(name)}", remedy)


class _Signals:
    """The signals of some messages that are laid end to end."""

    def __init__(self, place: str, messages: Sequence[Message], slot: int = 0) -> None:
        self._place, self._slot = place, slot
        self._known: dict[str, tuple[Signal, Message, int]] = {}
        offset = 0
        for message in messages:
            for signal in message.signals:
                self._known.setdefault(signal.name, (signal, message, offset))
            offset += message.length

    def __contains__(self, name: str) -> bool:
        return _slot_name(self._place, name, self._slot) in self._known

    def _find(self, name: str) -> tuple[Signal, Message, int]:
        return look_up(self._place, "signal", _slot_name(self._place, name, self._slot), self._known)

    def bits(self, name: str) -> Bits:
        bits = Bits(*self._find(name))
        if not bits.fits:
            raise InputError(self._place, f"signal {name} runs past the end of its frame", "correct the DBC")
        return bits

    def flag(self, spec: FlagSpec) -> Flag:
        if spec.above is not None and spec.one_of:
            raise InputError(self._place, f"{spec.signal} has both above and one_of", "keep one")
        return Flag(self.bits(spec.signal), spec)

    def fields(self, table: SourceSpec, keys: Keys) -> Fields:
        return {
            attribute: self._field(key, getattr(table, key), factors)
            for key, (attribute, factors) in keys.items()
            if getattr(table, key) is not None
        }

    def _field(
        self,
        key: str,
        spec: NumberSpec | FlagSpec | TurnSignalSpec | TurnLampsSpec,
        factors: dict[str, float],
    ) -> Field:
        if isinstance(spec, FlagSpec):
            return self.flag(spec)
        if isinstance(spec, TurnSignalSpec):
            return TurnSwitch(self.bits(spec.signal), spec)
        if isinstance(spec, TurnLampsSpec):
            return TurnLamps(self.flag(spec.left), self.flag(spec.right))
        names = as_list(spec.signal)
        terms = [self.bits(name) for name in names]
        unit = spec.unit or self._find(names[0])[0].unit or ""
        factor = factors.get(units.plain_spelling(unit))
        if factor is None:
            cause = f"{unit!r} is not a unit of {key}" if unit else f"the DBC gives no unit for {key}"
            raise InputError(self._place, cause, f"set unit to one of {', '.join(factors)}")
        if spec.valid_range and not spec.valid_range[0] <= spec.valid_range[1]:
            raise InputError(self._place, f"the valid_range of {key} is empty", "write [lowest, highest]")
        return Number(terms, spec.sign * factor / spec.divide_by, spec.valid_range)


def _frame(place: str, spec: SourceSpec, message: Message) -> FrameLayout:
    checksum = look_up(place, "checksum", spec.checksum, CHECKSUMS) if spec.checksum else None
    return FrameLayout(IdFilter(message.frame_id, message.is_extended_frame), message.length, checksum)


def _timing(place: str, spec: MessageSpec | RadarSpec, message: Message) -> Stream:
    period_s = spec.period_s or (message.cycle_time or 0) / 1000
    if isinstance(spec, MessageSpec) and not spec.periodic:
        if spec.timeout_s:
            raise InputError(place, "timeout_s contradicts periodic = false", "keep one")
        return Stream(spec.name, period_s or 1.0, None)
    if not period_s:
        raise InputError(place, "the DBC gives no cycle time", "set period_s")
    timeout_s = spec.timeout_s or TIMEOUT_PERIODS * period_s
    if not period_s < timeout_s < MAX_TIMEOUT_PERIODS * period_s:
        cause = f"timeout_s is not between one and {MAX_TIMEOUT_PERIODS} periods of {period_s:g} s"
        raise InputError(place, cause, "change it, or raise period_s")
    return Stream(spec.name, period_s, timeout_s)


def bind_message(place: str, spec: MessageSpec, dbc: Mapping[str, Message]) -> MessageLayout:
    message = look_up(place, "message", spec.name, dbc)
    signals = _Signals(place, [message])
    motion, lanes = signals.fields(spec, MOTION_KEYS), signals.fields(spec, LANE_KEYS)
    if not motion and not lanes:
        raise InputError(place, "it maps no signal", f"add one of {', '.join(MOTION_KEYS | LANE_KEYS)}")
    return MessageLayout(spec.bus, _timing(place, spec, message), _frame(place, spec, message), motion, lanes)


def bind_radar(place: str, spec: RadarSpec, dbc: Mapping[str, Message]) -> RadarLayout:
    patterns = as_list(spec.messages)
    if spec.slots > 1 and not all("{slot" in pattern for pattern in patterns):
        raise InputError(place, "every slot would be the same message", "put {slot} in the names in messages")
    slots = []
    for number in range(spec.first_slot, spec.first_slot + spec.slots):
        messages = [look_up(place, "message", _slot_name(place, name, number), dbc) for name in patterns]
        signals = _Signals(place, messages, number)
        counters: list[Bits | None] = [None] * len(messages)
        if spec.counter:
            signals.bits(spec.counter)  # At least one of the frames must have it.
            each = [_Signals(place, [message], number) for message in messages]
            counters = [own.bits(spec.counter) if spec.counter in own else None for own in each]
        frames = [_frame(place, spec, message) for message in messages]
        valid = signals.flag(spec.valid) if spec.valid else None
        slots.append(SlotLayout(number, frames, counters, valid, signals.fields(spec, OBJECT_KEYS)))
    return RadarLayout(spec.bus, _timing(place, spec, messages[0]), slots)


def _slot_name(place: str, pattern: str, number: int) -> str:
    try:
        return pattern.format(slot=number)
    except (ValueError, LookupError, AttributeError, TypeError):
        raise InputError(place, f"cannot fill in {pattern!r}", "write {slot} or {slot:02d}") from None
