"""What a car or a curve unit makes of its readings."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from msgspec import Struct

from edge_risk.alerts.alert import Condition, Figures, Position
from firmware_bridge.readings import Reading


class Verdict(Struct):
    """One tick's result."""

    conditions: Sequence[Condition]
    measures: Figures
    """A trace row, and the body of telemetry. Every verdict of one judge has the same keys."""
    position: Position | None = None


class Judge(Protocol):
    """Readings in, verdicts out. A judge reads no clock and does no I/O once it is built."""

    @property
    def versions(self) -> Mapping[str, str]:
        """Of the fitted files in use, by name."""

    def feed(self, reading: Reading) -> Verdict | None:
        """Return a verdict when this reading completes a tick."""

    def reset(self) -> None:
        """Forget the past, because the input's clock has started again."""
