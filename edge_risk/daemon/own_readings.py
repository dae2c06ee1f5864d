"""The readings that come from no wire: the unit's own faults, the road's state, and passing time."""

from collections.abc import Callable, Iterable, Mapping

from msgspec.structs import replace

from edge_risk.daemon.road_messages import still_in_force
from firmware_bridge.readings import ClockTick, FaultReport, Reading, RoadState

IDLE_TICK_S = 0.02
FAULTS_PERIOD_S = 0.05
IMPAIRING = ("lamps", "overload")
"""The driver is shown these. The rest only the fleet can mend."""


class OwnReadings:
    def __init__(self, faults: Callable[[], Mapping[str, str | None]]) -> None:
        self._faults = faults
        self._told: Mapping[str, str | None] = {}
        self._open: dict[str, FaultReport] = {}
        self._repeats: list[FaultReport] = []
        self._road: RoadState | None = None
        self._is_road_due = self._has_heard = False
        self._heard_s = self._asked_s = 0.0

    def hear(self, reading: Reading) -> None:
        """Each one that the pipeline is fed."""
        self._has_heard = self._has_heard or reading.source != "clock"
        if isinstance(reading, FaultReport):
            self._open[reading.source] = reading

    def repeats(self, time_s: float) -> list[Reading]:
        """After a reload, what must be fed before any new input."""
        readings: list[Reading] = [replace(report, time_s=time_s) for report in self._repeats]
        if self._is_road_due and self._road and (road := still_in_force(self._road, time_s)):
            readings.append(road)
        self._repeats, self._is_road_due = [], False
        return readings

    def due(self, time_s: float, roads: Iterable[RoadState]) -> list[Reading]:
        readings: list[Reading] = []
        for self._road in roads:
            readings.append(self._road)
        if time_s - self._asked_s >= FAULTS_PERIOD_S:
            told, self._told, self._asked_s = self._told, self._faults(), time_s
            readings += [
                FaultReport(time_s, name, self._told.get(name), impairs_warnings=name in IMPAIRING)
                for name in {**told, **self._told}
                if self._told.get(name) != told.get(name)
            ]
        # Judged by readings, not frames: a bus full of other ids must not stop the clock.
        if not (readings or self._has_heard) and time_s - self._heard_s >= IDLE_TICK_S:
            readings.append(ClockTick(time_s, "clock"))
        if readings or self._has_heard:
            self._heard_s = time_s
        self._has_heard = False
        return readings

    def tell_again(self, *, is_same_rig: bool) -> None:
        """A new pipeline has missed all that is said only once."""
        of_devices = [
            report for name, report in self._open.items() if report.fault and name not in self._told
        ]
        self._repeats = of_devices if is_same_rig else []
        self._told, self._open, self._is_road_due = {}, {}, True

    def reopen(self, links: Iterable[str]) -> None:
        """A link that is opened anew reports only what is wrong with it."""
        self._repeats = [FaultReport(0.0, link, None) for link in links]
