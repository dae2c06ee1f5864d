"""Paces what a decoder sends."""

import math


class Pace:
    def __init__(self, period_s: float) -> None:
        self._period_s, self._due_s = period_s, -math.inf

    def is_due(self, time_s: float) -> bool:
        """Keeps the beat when asked a little late, and sends no burst after a pause."""
        if time_s < self._due_s:
            return False
        is_on_beat = time_s - self._due_s < self._period_s
        self._due_s = (self._due_s if is_on_beat else time_s) + self._period_s
        return True
