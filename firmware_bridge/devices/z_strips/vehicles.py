"""Hits to vehicles: of all the ways to read the oldest hits, the one with the fewest flaws."""

import math
from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, product
from statistics import fmean

from firmware_bridge.devices.z_strips.axles import LORRY_TRACK_M, TRACK_M, Axle, Guess, track_m
from firmware_bridge.devices.z_strips.layout import A, B, C, Layout
from firmware_bridge.readings import PassingVehicle, VehicleClass

SPEED_MPS = (2.0, 75.0)
SLOW_MPS = 6.0
VAN_TRACK_M = 1.68
VAN_WHEELBASE_M = 3.15
SEED_HITS = 4
"""A guess starts from one of this many oldest hits on each square strip."""
SEED_WHEELS = 6
CRAWLING_FACTOR = 3.0
DOUBT_S = 0.25
"""A flawed guess waits this much longer, in case the hits to come favour another."""
FORGET_S = 2.0
"""Hits that make no vehicle are dropped after this long a silence."""
MAX_HITS = 96
"""On one strip. A chattering contact must not use up the memory or the processor."""


class VehicleFinder:
    def __init__(self, layout: Layout, source: str, counters: Counter[str]) -> None:
        self._layout, self._source, self._counters = layout, source, counters
        self._hits: tuple[list[float], ...] = ([], [], [])
        self._look_at_s = -math.inf

    def add(self, strip: int, stamp_s: float) -> None:
        stamps_s = self._hits[strip]
        insort(stamps_s, stamp_s)
        if len(stamps_s) > MAX_HITS:
            del stamps_s[0]
            self._counters["stray_hits"] += 1

    def forget(self, before_s: float = math.inf) -> None:
        for stamps_s in self._hits:
            count = bisect_right(stamps_s, before_s)
            self._counters["stray_hits"] += count
            del stamps_s[:count]

    def finished(self, now_s: float, time_s: float) -> Iterator[PassingVehicle]:
        """Every hit up to `now_s` on the board's clock has been added. `time_s` is the host's."""
        while now_s >= self._look_at_s and any(self._hits):
            guess = self._best_guess(now_s)
            if guess is None:
                self._drop_hopeless(now_s)
                return
            due_s = guess.due_s + (DOUBT_S if guess.flaws else 0.0)
            if now_s < due_s or len(guess.axles) < 2:
                self._look_at_s = min(due_s, now_s + DOUBT_S)
                return
            self._counters.update(stray_hits=guess.strays, missed_hits=guess.missed, vehicles=1)
            for stamps_s, end_s in zip(self._hits, guess.ends_s, strict=True):
                del stamps_s[: bisect_right(stamps_s, end_s)]
            yield self._vehicle(guess, now_s, time_s)

    def _drop_hopeless(self, now_s: float) -> None:
        """In steady traffic there is no silence, so old hits must also make way for newer ones."""
        newest_s = max(stamps_s[-1] for stamps_s in self._hits if stamps_s)
        slowest_transit_s = self._layout.spacing_m / SPEED_MPS[0]
        if now_s - newest_s > max(FORGET_S, slowest_transit_s):
            self.forget()
        else:
            self.forget(now_s - FORGET_S - slowest_transit_s)

    def _best_guess(self, now_s: float) -> Guess | None:
        guesses = []
        for seed, is_wrong_way in self._seeds():
            guess = Guess(self._layout, self._hits, seed, is_wrong_way, now_s)
            if len(guess.axles) < 2 and now_s >= guess.due_s:
                continue
            is_slow = self._layout.spacing_m < SLOW_MPS * seed.transit_s
            if is_slow and guess.strays and len(seed.wheels) < 2:
                continue  # so loose a pattern, over so long, fits the hits of several vehicles by chance
            if not guess.flaws:
                return guess
            guesses.append(guess)
        # Stray hits can look like a crawling vehicle. A real one must not wait behind that, or be taken in.
        if transits_s := [g.clearest.transit_s for g in guesses if g.is_whole]:
            slowest_s = CRAWLING_FACTOR * max(transits_s)
            guesses = [g for g in guesses if g.clearest.transit_s <= slowest_s]
        # With a hit on the diagonal missed, two places can fit equally well. The more central is likelier.
        return min(guesses, key=lambda g: (g.flaws, -g.explained, abs(g.offset_m or 0.0)), default=None)

    def _seeds(self) -> Iterator[tuple[Axle, bool]]:
        """Every way in which the oldest hits could be one axle, the likeliest first."""
        for a_s, c_s in product(self._hits[A][:SEED_HITS], self._hits[C][:SEED_HITS]):
            entry_s, exit_s = sorted((a_s, c_s))
            transit_s = exit_s - entry_s
            if not SPEED_MPS[0] * transit_s <= self._layout.spacing_m <= SPEED_MPS[1] * transit_s:
                continue
            between_s = [b_s for b_s in self._hits[B] if entry_s < b_s < exit_s][:SEED_WHEELS]
            for wheels_s in (*combinations(between_s, 2), *combinations(between_s, 1), ()):
                seed = Axle(entry_s, transit_s, (entry_s, exit_s, *wheels_s))
                width_m = track_m(self._layout, seed)
                if width_m is None or TRACK_M[0] <= width_m <= TRACK_M[1]:
                    yield seed, c_s < a_s

    def _vehicle(self, guess: Guess, now_s: float, time_s: float) -> PassingVehicle:
        layout, axles = self._layout, guess.axles
        # Only the front of the vehicle, because it may be braking.
        speed_mps = layout.spacing_m / fmean([axle.transit_s for axle in axles if axle.is_timed][:2])
        clearest = guess.clearest
        wheelbase_m = (axles[1].entry_s - axles[0].entry_s) * speed_mps
        return PassingVehicle(
            time_s,
            self._source,
            speed_mps=-speed_mps if guess.is_wrong_way else speed_mps,
            offset_m=guess.offset_m,
            vehicle_class=_class_of(track_m(layout, clearest), wheelbase_m) if clearest.wheels else None,
            axles=len(axles),
            length_m=(axles[-1].entry_s - axles[0].entry_s) * speed_mps,
            age_s=now_s - axles[0].entry_s,
        )


def _class_of(width_m: float | None, wheelbase_m: float) -> VehicleClass:
    if width_m is None:
        return "motorcycle"
    if width_m >= LORRY_TRACK_M:
        return "lorry"
    return "van" if width_m >= VAN_TRACK_M or wheelbase_m >= VAN_WHEELBASE_M else "car"
