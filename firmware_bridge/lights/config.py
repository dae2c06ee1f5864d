"""The [lights] table."""

from typing import Annotated

from msgspec import Meta, Struct

from firmware_bridge.lights.patterns import OUTPUTS, Output

Line = Annotated[int, Meta(ge=0, le=65535)] | Annotated[str, Meta(min_length=1)]
"""A GPIO line: its number on the chip, or its name."""


class LightsConfig(Struct, frozen=True, forbid_unknown_fields=True):
    """With no line and no port, the console stands in for the lamps."""

    port: Annotated[str, Meta(min_length=1)] | None = None
    """Of a serial lamp controller. It may be the strips' port."""
    chip: str | None = None
    """The chip's label, which outlives a kernel update as its number does not."""
    active_low: bool = False
    caution: Line | None = None
    warning: Line | None = None
    buzzer: Line | None = None
    fault: Line | None = None
    beacon: Line | None = None

    def __post_init__(self) -> None:
        lines = list(self.lines.values())
        if self.port is not None and (lines or self.chip is not None or self.active_low):
            raise ValueError("a lamp controller has its own pins; keep either `port` or the GPIO keys")
        if len(set(lines)) < len(lines):
            raise ValueError("two outputs share one line; give each its own")
        if self.chip is None and any(str(line).isdigit() for line in lines):
            raise ValueError("a line given by number needs `chip`; give the label that gpiodetect prints")
        if self.chip is not None and not lines:
            raise ValueError(f"`chip` has no lines; set at least one of {', '.join(OUTPUTS)}")

    @property
    def lines(self) -> dict[Output, int | str]:
        return {output: line for output in OUTPUTS if (line := getattr(self, output)) is not None}
