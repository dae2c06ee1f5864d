"""The two levels of an alert, with confirmation and hysteresis, from one urgency."""

from collections.abc import Callable

from edge_risk.alerts.alert import Condition, Denm, Figures, Kind, Level
from edge_risk.alerts.latch import Latch

CAUTION_URGENCY = 0.75
WARNING_URGENCY = 1.0
SUSTAINING_SHARE = 0.75
"""A level that has been reached holds while the urgency stays above this share of its threshold."""

Explanation = tuple[str, Figures]


class Grading:
    """A caution needs `confirm_s`. Danger that has been confirmed so becomes a warning without more delay."""

    def __init__(self, kind: Kind, denm: Denm | None, *, confirm_s: float, release_s: float) -> None:
        self._kind, self._denm = kind, denm
        self._caution, self._warning = Latch(confirm_s, release_s), Latch(0.0, release_s)
        self._condition: Condition | None = None

    def update(self, time_s: float, urgency: float, explain: Callable[[], Explanation]) -> list[Condition]:
        """`explain` gives the reason and the evidence. It is only called when a level is reached."""
        caution = self._caution.update(
            time_s, urgency >= CAUTION_URGENCY, urgency >= CAUTION_URGENCY * SUSTAINING_SHARE
        )
        warning = self._warning.update(
            time_s, caution and urgency >= WARNING_URGENCY, urgency >= WARNING_URGENCY * SUSTAINING_SHARE
        )
        if not (caution or warning):
            self._condition = None
            return []
        level: Level = "warning" if warning else "caution"
        before = self._condition
        if before is not None and before.level == level:
            return [before]
        # On the way down the object may be gone, so the warning's own explanation stands.
        reason, evidence = (before.reason, before.evidence) if before and not warning else explain()
        self._condition = Condition(self._kind, level, reason, evidence, denm=self._denm)
        return [self._condition]
