"""A made-up second or two in which everything goes wrong, so that every kernel gets used."""

from collections.abc import Iterator

from firmware_bridge.readings import Detection, Lanes, Motion, ObjectList, Reading

PERIOD_S, CYCLES = 0.1, 25


def rehearsal() -> Iterator[Reading]:
    """We drift over the left marking while closing fast on a car, and another cuts in from the right."""
    for cycle in range(CYCLES):
        time_s = cycle * PERIOD_S
        lead = Detection(0, 40.0 - 15.0 * time_s, 0.0, -15.0)
        cutting_in = Detection(1, 1.0, time_s - 4.0, 0.0)
        yield Motion(time_s, "", speed_mps=25.0)
        yield Lanes(time_s, "", 1.8 - 0.6 * time_s, 1.8 + 0.6 * time_s)
        yield ObjectList(time_s, "", (lead, cutting_in))
