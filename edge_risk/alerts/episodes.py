"""Turns the conditions that hold at each tick into alerts that mark their beginnings and ends."""

import hashlib
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from edge_risk.alerts.alert import Alert, Condition, Position


class _Episode(Struct):
    id: str
    raised: list[tuple[float, Condition]]
    """When each level now in force was reached, and why; the highest comes last."""


class Episodes:
    """Every `raised` is followed by one `cleared` of the same episode and level."""

    def __init__(self, unit: str, source: str | None, run_id: str) -> None:
        self._unit, self._source, self._run_id = unit, source, run_id
        self._open: dict[tuple[str, str], _Episode] = {}
        self._sent = 0

    def update(self, time_s: float, conditions: Sequence[Condition], at: Position | None) -> list[Alert]:
        if not conditions and not self._open:
            return []
        holding = {(condition.kind, condition.subject): condition for condition in conditions}
        alerts = []
        for key, episode in list(self._open.items()):
            if key not in holding:
                alerts += self._clear(self._open.pop(key), time_s, at)
            elif holding[key].level == "caution" and episode.raised[-1][1].level == "warning":
                alerts.append(self._clear_top(episode, time_s, at))
        for key, condition in holding.items():
            if key not in self._open:
                self._open[key] = _Episode(self._new_id("episode", time_s, condition), [])
            episode = self._open[key]
            if not episode.raised or episode.raised[-1][1].level != condition.level:
                episode.raised.append((time_s, condition))
                alerts.append(self._alert(episode, "raised", time_s, condition, at))
        return alerts

    def close(self, time_s: float, at: Position | None) -> list[Alert]:
        """Clear what is still open, because the input has ended."""
        episodes, self._open = self._open, {}
        return [a for episode in episodes.values() for a in self._clear(episode, time_s, at, "Input ended")]

    def _clear(self, episode: _Episode, time_s: float, at: Position | None, why: str = "Over") -> list[Alert]:
        return [self._clear_top(episode, time_s, at, why) for _ in range(len(episode.raised))]

    def _clear_top(self, episode: _Episode, time_s: float, at: Position | None, why: str = "Over") -> Alert:
        since_s, was = episode.raised.pop()
        duration_s = round(max(time_s - since_s, 0.0), 3)
        reason = f"{why} after {duration_s:.1f} s. It was: {was.reason}"
        ended = Condition(
            was.kind, was.level, reason, {**was.evidence, "duration_s": duration_s}, denm=was.denm
        )
        return self._alert(episode, "cleared", time_s, ended, at)

    def _alert(
        self,
        episode: _Episode,
        state: Literal["raised", "cleared"],
        time_s: float,
        condition: Condition,
        at: Position | None,
    ) -> Alert:
        return Alert(
            id=self._new_id(state, time_s, condition),
            episode=episode.id,
            unit=self._unit,
            run_id=self._run_id,
            source=self._source,
            time_s=time_s,
            utc=None,
            kind=condition.kind,
            level=condition.level,
            state=state,
            reason=condition.reason,
            evidence=condition.evidence,
            denm=condition.denm,
            position=at,
        )

    def _new_id(self, role: str, time_s: float, condition: Condition) -> str:
        # A digest, not a random number: replaying a drive again must give the same ids.
        self._sent += 1
        identity = (self._unit, self._run_id, self._sent, role, time_s, condition.level, condition.reason)
        return hashlib.blake2b(ascii(identity).encode(), digest_size=12).hexdigest()
