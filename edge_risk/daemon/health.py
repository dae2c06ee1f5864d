"""The rates and delays that a health message reports."""

from collections.abc import Mapping, Sequence

from firmware_bridge.readings import Stream


class HealthMeter:
    """Its figures are those of the last whole period. The first period is short, so that they come soon."""

    FIRST_PERIOD_S = 1.0

    def __init__(self, streams: Sequence[Stream], period_s: float, now_s: float) -> None:
        self.started_s = now_s
        self.rates_hz: dict[str, float] = {}
        self.worst_latency_ms: float | None = None
        self._period_s = period_s
        self._began_s, self._ends_s = now_s, now_s + self.FIRST_PERIOD_S
        self._totals = dict.fromkeys((stream.name for stream in streams), 0)
        self._worst_latency_s: float | None = None

    def note_latency(self, latency_s: float) -> None:
        self._worst_latency_s = max(latency_s, self._worst_latency_s or 0.0)

    def update(self, now_s: float, readings_by_source: Mapping[str, int]) -> bool:
        """Return whether a period has ended and the figures are new."""
        if now_s < self._ends_s:
            return False
        totals = {name: readings_by_source.get(name, 0) for name in self._totals}
        span_s = now_s - self._began_s
        self.rates_hz = {name: round((n - self._totals[name]) / span_s, 1) for name, n in totals.items()}
        worst_s, self._worst_latency_s = self._worst_latency_s, None
        self.worst_latency_ms = None if worst_s is None else round(1000 * worst_s, 1)
        self._totals, self._began_s, self._ends_s = totals, now_s, now_s + self._period_s
        return True
