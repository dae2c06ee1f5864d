"""One guess at a vehicle: take some hits for an axle, and see how much of the rest that explains.

Every axle of a vehicle leaves the same pattern of hits, only later. One that lacks a hit is still recognised.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from firmware_bridge.devices.z_strips.layout import A, B, C, Layout

MATCH_M = 0.3
"""How far a hit may be from where the pattern puts it: braking, twin tyres, a trailer's narrower track."""
BOUNCE_M = 0.45
"""A tyre is on a strip for less than this. Another hit within it is the same tyre."""
TRACK_M = (1.15, 2.4)
LORRY_TRACK_M = 1.88
SAME_TRACK_M = 0.35
# The least and most from one axle to the next. Beyond the most, it is another vehicle.
MOTORCYCLE_SPACING_M = (1.15, 1.9)
LIGHT_SPACING_M = (0.6, 4.6)
HEAVY_SPACING_M = (0.9, 9.0)
MAX_AXLES = 12

Hits = Sequence[list[float]]
"""For each strip, its stamps in seconds, in order."""


class Axle(NamedTuple):
    entry_s: float
    transit_s: float
    """From the first square strip to the second."""
    hits: tuple[float | None, ...]
    """Entry, exit, and then each wheel on the diagonal. None where it was missed."""

    @property
    def is_timed(self) -> bool:
        return None not in self.hits[:2]

    @property
    def wheels(self) -> list[float]:
        """How far through the transit each wheel that was seen met the diagonal, from 0 to 1."""
        return [(hit_s - self.entry_s) / self.transit_s for hit_s in self.hits[2:] if hit_s is not None]


class Guess:
    def __init__(self, layout: Layout, hits: Hits, seed: Axle, is_wrong_way: bool, now_s: float) -> None:
        self.is_wrong_way = is_wrong_way
        self._layout, self._now_s = layout, now_s
        self._entries, self._exits = (hits[C], hits[A]) if is_wrong_way else (hits[A], hits[C])
        self._diagonal = hits[B]
        self._wheels = seed.wheels
        self._track_m = track_m(layout, seed)
        is_light = self._track_m is not None and self._track_m < LORRY_TRACK_M
        self._spacing_m = LIGHT_SPACING_M if is_light else HEAVY_SPACING_M
        if len(self._wheels) == 1:
            self._spacing_m = MOTORCYCLE_SPACING_M
        self.due_s = 0.0
        """By then, every hit of any further axle would have come."""
        self._unfinished_s = math.inf
        """When an axle that is still on the strips reached them."""
        self.axles = [seed]
        while len(self.axles) < MAX_AXLES and (axle := self._neighbour(self.axles[0], -1)):
            self.axles.insert(0, axle)
        while (axle := self._neighbour(self.axles[-1], 1)) and len(self.axles) < MAX_AXLES:
            self.axles.append(axle)
        self._settle()

    def _settle(self) -> None:
        last = self.axles[-1]
        s_per_m, exit_s = last.transit_s / self._layout.spacing_m, last.entry_s + last.transit_s
        bounce_s = BOUNCE_M * s_per_m
        self.due_s = max(
            self.due_s, last.entry_s + (self._spacing_m[1] + MATCH_M) * s_per_m, exit_s + bounce_s
        )
        if self._unfinished_s == math.inf and self._diagonal and self._diagonal[-1] > exit_s:
            # Perhaps an axle whose entry was missed: its exit will tell.
            self.due_s = max(self.due_s, exit_s + (self._spacing_m[1] + MATCH_M) * s_per_m)
        ends_s = last.entry_s + bounce_s, exit_s + bounce_s, exit_s
        self.ends_s = [ends_s[i] for i in ((1, 2, 0) if self.is_wrong_way else (0, 2, 1))]
        """For each strip, when this vehicle was done with it."""
        self.strays = 0
        strips = (self._entries, slice(0, 1)), (self._exits, slice(1, 2)), (self._diagonal, slice(2, None))
        for (stamps_s, part), end_s in zip(strips, ends_s, strict=True):
            own_s = [hit_s for axle in self.axles for hit_s in axle.hits[part] if hit_s is not None]
            for stamp_s in stamps_s[: bisect_right(stamps_s, min(end_s, self._unfinished_s))]:
                self.strays += stamp_s not in own_s and not any(0 < stamp_s - s < bounce_s for s in own_s)
        gaps = sum(axle.hits.count(None) for axle in self.axles)
        self.explained = sum(len(axle.hits) for axle in self.axles) - gaps
        self.missed = gaps if self._wheels else gaps + len(self.axles)

    @property
    def flaws(self) -> int:
        return self.missed + self.strays

    @property
    def is_whole(self) -> bool:
        """Eight hits or more in a perfect pattern are no coincidence."""
        return not self.missed and len(self._wheels) == 2 and len(self.axles) >= 2

    @property
    def clearest(self) -> Axle:
        """The first of those that lack the fewest hits: a bogie's wheels can be taken for each other."""
        return min(self.axles, key=lambda axle: axle.hits.count(None))

    @property
    def offset_m(self) -> float | None:
        if not (wheels := self.clearest.wheels):
            return None
        layout, share = self._layout, 1 - fmean(wheels) if self.is_wrong_way else fmean(wheels)
        return layout.leftward * (layout.across_m(share * layout.spacing_m) - layout.centre_m)

    def _neighbour(self, axle: Axle, direction: int) -> Axle | None:
        s_per_m = axle.transit_s / self._layout.spacing_m
        low_s, high_s = sorted(axle.entry_s + direction * metres * s_per_m for metres in self._spacing_m)
        entries_s = [*self._entries, *(exit_s - axle.transit_s for exit_s in self._exits)]
        for entry_s in sorted((s for s in entries_s if low_s <= s <= high_s), reverse=direction < 0):
            done_s = entry_s + axle.transit_s + MATCH_M * s_per_m
            if done_s > self._now_s and direction > 0:
                self.due_s, self._unfinished_s = done_s, entry_s
                return None
            if found := self._fit(entry_s, axle.transit_s):
                return found
        return None

    def _fit(self, entry_s: float, transit_s: float) -> Axle | None:
        within_s = MATCH_M * transit_s / self._layout.spacing_m
        entry = _first_near(self._entries, entry_s, within_s)
        entry_s = entry_s if entry is None else entry
        leaving = _first_near(self._exits, entry_s + transit_s, within_s)
        if entry is not None and leaving is not None:
            transit_s = leaving - entry
        wheels = [_first_near(self._diagonal, entry_s + f * transit_s, within_s) for f in self._wheels]
        axle = Axle(entry_s, transit_s, (entry, leaving, *wheels))
        if axle.hits.count(None) > (1 if wheels else 0):
            return None
        own_m = track_m(self._layout, axle)
        return None if own_m and self._track_m and abs(own_m - self._track_m) > SAME_TRACK_M else axle


def track_m(layout: Layout, axle: Axle) -> float | None:
    places_m = [layout.across_m(share * layout.spacing_m) for share in axle.wheels]
    return places_m[1] - places_m[0] if len(places_m) == 2 else None


def _first_near(stamps_s: list[float], expected_s: float, within_s: float) -> float | None:
    """The first and not the nearest, because bounce only comes after."""
    index = bisect_left(stamps_s, expected_s - within_s)
    return stamps_s[index] if index < len(stamps_s) and stamps_s[index] <= expected_s + within_s else None
