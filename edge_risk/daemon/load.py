"""Keeps the loop up with the present when more comes in than it can handle, and names the cause."""

import math
from collections.abc import Iterable, Mapping

from edge_risk.daemon.config import Config
from firmware_bridge.links.config import USUAL_BITRATE, CanBusConfig

VEHICLE_STALE_S = 0.3
POLE_STALE_S = 2.0
"""A vehicle needs seconds to reach the beacon, and is measured only once."""
FRESH_SHARE = 0.25
"""Having fallen behind, skip to input this young. Dropping a little all the time would break every cycle."""
OVERLOAD_SHOWN_S = 2.0
RATE_PERIOD_S = 1.0
FRAME_BITS = 125
"""A classic frame of 8 bytes, with usual stuffing."""


class LoadWatch:
    def __init__(self, config: Config, now_s: float, counters: Mapping[str, int]) -> None:
        """`counters` are the links', as they stand now."""
        self.dropped = 0
        self.floods: dict[str, str | None] = {}
        self._buses = config.can
        self._stale_s = POLE_STALE_S if config.roadside else VEHICLE_STALE_S
        self._skip_until_s = self._overloaded_s = -math.inf
        self._counters = counters
        self._counted_s = self._began_s = now_s

    def is_stale(self, time_s: float, now_s: float) -> bool:
        if now_s - time_s > self._stale_s:
            self._skip_until_s = now_s - FRESH_SHARE * self._stale_s
            if time_s >= self._began_s:  # What came before the loop began is no sign of overload.
                self._overloaded_s = now_s
        is_stale = time_s < self._skip_until_s
        self.dropped += is_stale
        return is_stale

    def fault(self, now_s: float) -> str | None:
        is_recent = now_s - self._overloaded_s < OVERLOAD_SHOWN_S
        return "The unit cannot keep up with its sensors, and drops stale input." if is_recent else None

    def is_count_due(self, now_s: float) -> bool:
        return now_s - self._counted_s >= RATE_PERIOD_S

    def count(self, counters: Mapping[str, int], can_buses: Iterable[str], now_s: float) -> None:
        """From the links' counters: what they dropped themselves, and which buses are full."""
        added = {name: count - self._counters.get(name, 0) for name, count in counters.items()}
        if any(count for name, count in added.items() if name.endswith((".overflowed", ".stale"))):
            self._overloaded_s = now_s
        for bus in can_buses:
            full_hz = (self._buses.get(bus, CanBusConfig()).bitrate or USUAL_BITRATE) / FRAME_BITS
            frames = added.get(f"{bus}.received", 0) + added.get(f"{bus}.stale", 0)
            is_flooded = frames > full_hz * (now_s - self._counted_s)
            cause = (
                f"{bus} carries over {full_hz:.0f} frames a second, which fills it: look for a babbling node."
            )
            self.floods[f"{bus} flooded"] = cause if is_flooded else None
        self._counters, self._counted_s = counters, now_s
