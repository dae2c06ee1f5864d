"""What the lamps and the buzzer do, as a pure function of what is shown and for how long."""

from collections.abc import Set
from enum import IntEnum
from typing import Literal

Output = Literal["caution", "warning", "buzzer", "fault", "beacon"]
OUTPUTS: tuple[Output, ...] = ("caution", "warning", "buzzer", "fault", "beacon")
LAMPS: tuple[Output, ...] = ("fault", "caution", "warning", "beacon")
"""Least alarming first."""

LAMP_TEST_S = 1.0
LAMP_TEST_CHIRP_S = 0.1
WARNING_PERIOD_S = 0.25
WARNING_LIT_S = 0.15
# MUTCD beacons flash 50 to 60 times a minute, lit for a half to two thirds of the cycle.
BEACON_PERIOD_S = 60 / 55
BEACON_LIT_S = 0.6 * BEACON_PERIOD_S
FAULT_PERIOD_S = 3.0
FAULT_BLINKS_S = ((0.0, 0.1), (0.3, 0.4))


class Show(IntEnum):
    """What the driver is told. Of several, the greatest is shown."""

    OFF = 0
    FAULT = 1
    LAMP_TEST = 2
    CAUTION = 3
    WARNING = 4
    BEACON = 5


def lit_outputs(show: Show, elapsed_s: float, wired: Set[Output] = frozenset(OUTPUTS)) -> frozenset[Output]:
    """Which of the wired outputs are on, `elapsed_s` after the show began. Every pattern starts lit."""
    lit: set[Output] = set()
    if show is Show.LAMP_TEST:
        lit.update(OUTPUTS if elapsed_s < LAMP_TEST_CHIRP_S else LAMPS)
    elif show is Show.FAULT:
        if any(start_s <= elapsed_s % FAULT_PERIOD_S < end_s for start_s, end_s in FAULT_BLINKS_S):
            lit.update(_first_wired(wired, *LAMPS))
    elif show is Show.CAUTION:
        lit.update(_first_wired(wired, "caution", "warning"))
    elif show is Show.WARNING:
        if elapsed_s % WARNING_PERIOD_S < WARNING_LIT_S:
            lit.update(_first_wired(wired, "warning", "caution"), ["buzzer"])
    elif show is Show.BEACON and elapsed_s % BEACON_PERIOD_S < BEACON_LIT_S:
        lit.update(_first_wired(wired, "beacon", "warning"))
    return frozenset(lit & wired)


def _first_wired(wired: Set[Output], *choices: Output) -> list[Output]:
    """A pattern whose own lamp is not fitted borrows another: its rhythm still tells it apart."""
    return [output for output in choices if output in wired][:1]
