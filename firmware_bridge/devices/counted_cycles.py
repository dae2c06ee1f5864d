"""Gathers the frames that follow a header, which says how many objects they describe."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from firmware_bridge.readings import Detection, ObjectList, Reading

MAIN = 0
STALE_PERIODS = 2.0
MIN_SHARE_OF_OBJECTS = 0.5
"""A cycle with less is dropped: it would claim that the road is clear."""

Parts = list[dict[int, bytes]]
"""For each kind of frame, MAIN first, the data by object id or slot."""


class CountedCycles:
    """A cycle ends with its last frame or, if it lost some, at the next header.

    All kinds of frame but MAIN are optional: those that the previous cycle had are waited for.
    """

    def __init__(
        self,
        source: str,
        period_s: float,
        kinds: int,
        detections: Callable[[Parts], Sequence[Detection]],
        counters: Counter[str],
        *,
        is_camera: bool = False,
    ) -> None:
        self._source, self._stale_s, self._kinds = source, STALE_PERIODS * period_s, kinds
        self._detections, self._counters, self._is_camera = detections, counters, is_camera
        self._awaited = list(range(kinds))
        self.restart()

    def restart(self) -> None:
        self._parts: Parts = [{} for _ in range(self._kinds)]
        self.count = 0
        self._is_open = False
        self._opened_s = self._latest_s = -math.inf

    def open(self, time_s: float, count: int) -> list[Reading]:
        ended = []
        if self._is_open:
            self._counters["incomplete_cycles"] += 1
            is_fresh = abs(time_s - self._latest_s) <= self._stale_s
            if is_fresh and len(self._parts[MAIN]) >= MIN_SHARE_OF_OBJECTS * self.count:
                ended = self._close()
        if self._parts[MAIN]:
            self._awaited = [kind for kind, part in enumerate(self._parts) if part]
        self._parts = [{} for _ in range(self._kinds)]
        self.count, self._is_open = count, True
        self._opened_s = self._latest_s = time_s
        return ended if count else ended + self._close()

    def add(self, time_s: float, kind: int, key: int, data: bytes) -> Sequence[Reading]:
        part = self._parts[kind]
        if key in part or len(part) >= self.count or abs(time_s - self._opened_s) > self._stale_s:
            self._counters["stray_frames"] += 1
            return ()
        part[key] = data
        self._latest_s = time_s
        if len(part) < self.count or not self._is_open:
            return ()
        return self._close() if all(len(self._parts[k]) == self.count for k in self._awaited) else ()

    def _close(self) -> list[Reading]:
        self._is_open = False
        objects = tuple(self._detections(self._parts))
        return [ObjectList(self._latest_s, self._source, objects, self._is_camera)]
