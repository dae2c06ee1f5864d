"""Text over a serial port: lines in, commands out."""

import math
from collections import Counter, deque
from collections.abc import Iterable

from firmware_bridge.raw import Chunk, Raw

MAX_LINE_BYTES = 1024


class Lines:
    """Joins chunks into lines that end in CR, LF or both. Empty lines are left out."""

    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._rest = b""

    def restart(self) -> None:
        self._rest = b""

    def add(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        # One byte too many is kept, so that the end of an overlong line never passes for a line.
        self._rest = rest[: MAX_LINE_BYTES + 1]
        if overlong := sum(len(line) > MAX_LINE_BYTES for line in lines):
            self._counters["overlong_lines"] += overlong
        return [line for line in lines if 0 < len(line) <= MAX_LINE_BYTES]


class Script:
    """Set-up commands, sent one at a time: a device drops what arrives while it is busy."""

    def __init__(self, link: str, commands: Iterable[bytes], gap_s: float) -> None:
        self._link, self._commands, self._gap_s = link, tuple(commands), gap_s
        self._sent_s = -math.inf
        self.restart()

    def restart(self) -> None:
        self._waiting = deque(self._commands)

    @property
    def is_running(self) -> bool:
        return bool(self._waiting)

    def repeat_if_older(self, time_s: float, age_s: float) -> None:
        if not self._waiting and time_s - self._sent_s > age_s:
            self.restart()

    def due(self, time_s: float) -> list[Raw]:
        if not self._waiting or time_s - self._sent_s < self._gap_s:
            return []
        self._sent_s = time_s
        return [Chunk(time_s, self._link, self._waiting.popleft())]
