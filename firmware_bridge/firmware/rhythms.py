"""The beacon's flash and the fault lamp's blink, the same from the board as from the host's GPIO."""

# MUTCD beacons flash 50 to 60 times a minute, lit for a half to two thirds of the cycle.
BEACON_PERIOD_S = 60 / 55
BEACON_LIT_S = 0.6 * BEACON_PERIOD_S
FAULT_PERIOD_S = 3.0
FAULT_BLINKS_S = ((0.0, 0.1), (0.3, 0.4))


def is_fault_lit(elapsed_s: float) -> bool:
    return any(start_s <= elapsed_s % FAULT_PERIOD_S < end_s for start_s, end_s in FAULT_BLINKS_S)


class Flasher:
    """A cycle that has begun runs to its end, so no run of requests can change the rate."""

    def __init__(self) -> None:
        self._phase_s: float | None = None

    def advance(self, step_s: float, is_wanted: bool) -> bool:
        """Return whether the beacon is lit, `step_s` after the last call."""
        if self._phase_s is None:
            self._phase_s = 0.0 if is_wanted else None
        elif self._phase_s + step_s < BEACON_PERIOD_S or is_wanted:
            self._phase_s = (self._phase_s + step_s) % BEACON_PERIOD_S
        else:
            self._phase_s = None
        return self._phase_s is not None and self._phase_s < BEACON_LIT_S
