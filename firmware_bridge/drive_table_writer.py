"""Readings into a drive table: what the sensors said, before any tracking or filtering."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from firmware_bridge.drive_table_rows import COLUMNS, LANE_COLUMNS, MOTION_COLUMNS, SOURCE, UNNAMED, Own
from firmware_bridge.files.table import TableWriter
from firmware_bridge.readings import Detection, Fix, Lanes, Motion, ObjectList, Reading, Stream

POSITION_COLUMNS = ("lat_deg", "lon_deg", "course_rad")
_OBJECT_WAIT_S = 1.0
"""How long an object list is waited for when no stream's timeout says."""
_MAX_WAITING = 10_000
"""Keeps memory flat when a recording's clock stands still."""
_NO_OBJECT = (None, None, None, None)


def write_drive_table(
    readings: Iterable[Reading], streams: Sequence[Stream], out: TextIO, *, with_position: bool = False
) -> None:
    """An instant for each object list or, while none is coming, for each reading that carries speed."""
    writer = TableWriter(out, (*COLUMNS, *(POSITION_COLUMNS if with_position else ())))
    for values, objects in _instants(readings, streams):
        own, position = values[: -len(POSITION_COLUMNS)], values[-len(POSITION_COLUMNS) :]
        extra = position if with_position else ()
        for seen in objects:
            name = None if str(seen.id).startswith(UNNAMED) else seen.id
            writer.write((*own, name, seen.x_m, seen.y_m, seen.rel_speed_mps, *extra))
        if not objects:
            writer.write(own + _NO_OBJECT + extra)


def _instants(
    readings: Iterable[Reading], streams: Sequence[Stream]
) -> Iterator[tuple[Own, tuple[Detection, ...]]]:
    latest = _LatestValues(streams)
    timeouts_s = {stream.name: stream.timeout_s for stream in streams if stream.timeout_s is not None}
    wait_s = max(timeouts_s.values(), default=_OBJECT_WAIT_S)
    waiting_since_s: float | None = None
    waiting: list[Own] = []  # Instants of speed, held back until it is clear that no list is coming.
    lists_are_coming = False
    for reading in readings:
        latest.update(reading)
        if waiting_since_s is None:
            waiting_since_s = reading.time_s
        overdue = abs(reading.time_s - waiting_since_s) > wait_s or len(waiting) >= _MAX_WAITING
        # A table's own Motion always has its ObjectList behind it.
        if isinstance(reading, Motion) and reading.speed_mps is not None and reading.source != SOURCE:
            waiting.append(latest.at(reading.time_s))
        elif isinstance(reading, Fix) and waiting and waiting[-1][0] == reading.time_s:
            waiting[-1] = latest.at(reading.time_s)
        if overdue:
            # The newest stays, since the position of the same instant may be next.
            kept = [] if isinstance(reading, ObjectList) else waiting[-1:]
            yield from ((own, ()) for own in waiting[: len(waiting) - len(kept)])
            waiting, lists_are_coming = kept, False
        if isinstance(reading, ObjectList):
            yield latest.at(reading.time_s), reading.objects
            waiting, lists_are_coming = [], True
            waiting_since_s, wait_s = reading.time_s, timeouts_s.get(reading.source, _OBJECT_WAIT_S)
    if not lists_are_coming:
        yield from ((own, ()) for own in waiting)


class _LatestValues:
    """What each source last said of each column."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self._ranks = {stream.name: rank for rank, stream in enumerate(streams)}
        self._timeouts_s = {s.name: s.timeout_s for s in streams if s.timeout_s is not None}
        self._said: dict[str, dict[str, tuple[float, object]]] = {
            column: {} for column in MOTION_COLUMNS + LANE_COLUMNS + POSITION_COLUMNS
        }

    def update(self, reading: Reading) -> None:
        if isinstance(reading, Motion):
            for column in MOTION_COLUMNS:
                value = getattr(reading, column)
                # A message leaves out what it does not carry, but a table's empty cell means unknown.
                if value is not None or reading.source == SOURCE:
                    self._said[column][reading.source] = reading.time_s, value
        elif isinstance(reading, Lanes):
            for column, value in zip(LANE_COLUMNS, (reading.left_m, reading.right_m), strict=True):
                self._said[column][reading.source] = reading.time_s, value
        elif isinstance(reading, Fix):
            for column in POSITION_COLUMNS:
                self._said[column][reading.source] = reading.time_s, getattr(reading, column)

    def at(self, time_s: float) -> Own:
        return (time_s, *(self._preferred(said, time_s) for said in self._said.values()))

    def _preferred(self, said: dict[str, tuple[float, object]], time_s: float) -> object:
        fresh = [
            (self._ranks.get(source, math.inf), source)
            for source, (said_s, value) in said.items()
            if value is not None and abs(time_s - said_s) <= self._timeouts_s.get(source, math.inf)
        ]
        return said[min(fresh)[1]][1] if fresh else None
