"""What a car or a curve unit makes of its readings."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

from msgspec import Struct

from edge_risk.alerts.alert import Condition, Figures, Position
from firmware_bridge.readings import Reading


class Crossing(Struct, frozen=True, kw_only=True):
    """A vehicle at a curve's sensors, and what was made of it."""

    number: int
    """Counts from 1 in each run."""
    time_s: float
    speed_mps: float
    offset_m: float | None
    """Left of the lane's centre."""
    vehicle_class: str | None
    axles: int | None
    length_m: float | None
    wrong_way: bool
    road_state: str
    p_departure: float | None
    p_lateral_accel: float | None
    p_rollover: float | None
    exceeded: tuple[str, ...]
    covered: bool
    """False outside the surface, where the figures err towards warning."""
    warned: bool


class Boundary(Struct, frozen=True):
    """The lowest speeds that are warned. None where no speed is."""

    vehicle_class: str
    road_state: str
    speeds_mps: list[float | None]
    """One for each of the outline's offsets."""
    unknown_offset_speed_mps: float | None


class CurveOutline(Struct, frozen=True, kw_only=True):
    name: str
    direction: str
    radius_m: float
    lane_width_m: float
    position: Position | None
    offsets_m: list[float]
    boundaries: list[Boundary]


class Verdict(Struct):
    """One tick's result."""

    conditions: Sequence[Condition]
    measures: Figures
    """A trace row, and the body of telemetry. Every verdict of one judge has the same keys."""
    position: Position | None = None
    crossings: Sequence[Crossing] = ()
    due_s: float = math.inf
    """Something ends at this time, so the judge wants a ClockTick then, whatever else comes."""


class Judge(Protocol):
    """Readings in, verdicts out. A judge reads no clock and does no I/O once it is built."""

    @property
    def versions(self) -> Mapping[str, str]:
        """Of the fitted files in use, by name."""

    def feed(self, reading: Reading) -> Verdict | None:
        """Return a verdict when this reading completes a tick."""

    def reset(self) -> None:
        """Forget the past, because the input's clock has started again."""
