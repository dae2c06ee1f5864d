"""Chooses among control units that send the same signal, so that its value does not flicker."""

HOLD_S = 1.0


class Senders:
    def __init__(self) -> None:
        self._chosen: dict[str, tuple[int, float]] = {}

    def prefers(self, signal: str, rank: int, time_s: float) -> bool:
        """Whether this sender has the lowest rank of those that have lately given a value."""
        best_rank, heard_s = self._chosen.get(signal, (rank, time_s))
        if rank > best_rank and abs(time_s - heard_s) <= HOLD_S:
            return False
        self._chosen[signal] = rank, time_s
        return True
