"""A signal map as the user writes it."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

VERSION = 1
MAX_SLOTS = 256

Seconds = Annotated[float, Meta(gt=0, le=3600)]
Names = str | Annotated[list[str], Meta(min_length=1)]


class _Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class NumberSpec(_Table, frozen=True, kw_only=True):
    signal: Names
    """Several are added up."""
    unit: str | None = None
    sign: Literal[1, -1] = 1
    divide_by: Annotated[float, Meta(ge=1e-9, le=1e9)] = 1.0
    valid_range: tuple[float, float] | None = None


class FlagSpec(_Table, frozen=True, kw_only=True):
    signal: str
    above: Annotated[float, Meta(ge=-1e18, le=1e18)] | None = None
    one_of: Annotated[list[int], Meta(min_length=1)] | None = None


class TurnSignalSpec(_Table, frozen=True, kw_only=True):
    signal: str
    off: tuple[int, ...]
    left: tuple[int, ...]
    right: tuple[int, ...]
    both: tuple[int, ...] = ()


class TurnLampsSpec(_Table, frozen=True, kw_only=True):
    left: FlagSpec
    right: FlagSpec


class SourceSpec(_Table, frozen=True, kw_only=True):
    bus: str
    period_s: Seconds | None = None
    timeout_s: Seconds | None = None
    checksum: str | None = None


class MessageSpec(SourceSpec, frozen=True, kw_only=True):
    name: str
    periodic: bool = True
    speed: NumberSpec | None = None
    accel: NumberSpec | None = None
    lateral_accel: NumberSpec | None = None
    yaw_rate: NumberSpec | None = None
    road_wheel_angle: NumberSpec | None = None
    brake: FlagSpec | None = None
    accelerator: FlagSpec | None = None
    turn_signal: TurnSignalSpec | None = None
    turn_lamps: TurnLampsSpec | None = None
    lane_left: NumberSpec | None = None
    lane_right: NumberSpec | None = None
    lane_heading: NumberSpec | None = None
    lane_curvature: NumberSpec | None = None


class RadarSpec(SourceSpec, frozen=True, kw_only=True):
    messages: Names
    """The frames of one slot, with {slot} where its number stands."""
    slots: Annotated[int, Meta(ge=1, le=MAX_SLOTS)]
    x: NumberSpec
    name: str = "radar"
    first_slot: int = 0
    counter: str | None = None
    y: NumberSpec | None = None
    rel_speed: NumberSpec | None = None
    width: NumberSpec | None = None
    length: NumberSpec | None = None
    valid: FlagSpec | None = None
    is_new: FlagSpec | None = None
    is_coasted: FlagSpec | None = None


class SignalMap(_Table, frozen=True, kw_only=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)]
    dbc: Annotated[dict[str, str], Meta(min_length=1)]
    """From each bus's name to its DBC file."""
    message: tuple[MessageSpec, ...] = ()
    radar: tuple[RadarSpec, ...] = ()


def as_list(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names
