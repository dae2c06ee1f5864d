"""The rates and delays that a health message reports."""

from collections import deque
from collections.abc import Mapping, Sequence
from statistics import median

from firmware_bridge.readings import Stream

OVERRUN_S = 0.1
"""A tick that takes longer from its input to the lights is an overrun."""
MEDIAN_OF_TICKS = 1000


class HealthMeter:
    """Its figures are those of the last whole period. The first period is short, so that they come soon."""

    FIRST_PERIOD_S = 1.0

    def __init__(
        self, streams: Sequence[Stream], period_s: float, now_s: float, read: Mapping[str, int] | None = None
    ) -> None:
        """`read` counts the readings that came before it began."""
        self.rates_hz: dict[str, float] = {}
        self.worst_latency_ms: float | None = None
        self.median_latency_ms: float | None = None
        self.overruns = 0
        self._period_s = period_s
        self._began_s, self._ends_s = now_s, now_s + self.FIRST_PERIOD_S
        self._totals = {stream.name: (read or {}).get(stream.name, 0) for stream in streams}
        self._worst_latency_s = 0.0
        self._latencies_s: deque[float] = deque(maxlen=MEDIAN_OF_TICKS)

    def note_latency(self, latency_s: float) -> None:
        self._worst_latency_s = max(latency_s, self._worst_latency_s)
        self._latencies_s.append(latency_s)
        self.overruns += latency_s > OVERRUN_S

    def update(self, now_s: float, readings_by_source: Mapping[str, int]) -> bool:
        """Return whether a period has ended and the figures are new."""
        if now_s < self._ends_s:
            return False
        totals = {name: readings_by_source.get(name, 0) for name in self._totals}
        span_s = now_s - self._began_s
        self.rates_hz = {name: round((n - self._totals[name]) / span_s, 1) for name, n in totals.items()}
        self.worst_latency_ms = round(1000 * self._worst_latency_s, 1) if self._latencies_s else None
        self.median_latency_ms = round(1000 * median(self._latencies_s), 1) if self._latencies_s else None
        self._latencies_s.clear()
        self._worst_latency_s = 0.0
        self._totals, self._began_s, self._ends_s = totals, now_s, now_s + self._period_s
        return True
