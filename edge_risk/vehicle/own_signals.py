"""The latest believable value of each of our own signals, from the best source that is still talking."""

import math
from collections.abc import Sequence

from msgspec import Struct

from firmware_bridge.readings import Motion, Stream, TurnSignal

PLAUSIBLE_RANGE = {
    "speed_mps": (-15.0, 100.0),
    "accel_mps2": (-20.0, 20.0),
    "lateral_accel_mps2": (-20.0, 20.0),
    "yaw_rate_radps": (-3.0, 3.0),
    "road_wheel_angle_rad": (-1.0, 1.0),
}
SIGNALS = tuple(name for name in Motion.__struct_fields__ if name not in ("time_s", "source"))


class OwnSignals(Struct):
    """None is unknown: never heard, stale or implausible."""

    speed_mps: float | None = None
    accel_mps2: float | None = None
    lateral_accel_mps2: float | None = None
    yaw_rate_radps: float | None = None
    road_wheel_angle_rad: float | None = None
    brake: bool | None = None
    accelerator: bool | None = None
    turn_signal: TurnSignal | None = None


class SignalBoard:
    def __init__(self, streams: Sequence[Stream]) -> None:
        self._rank_and_life_s = {
            stream.name: (rank, stream.timeout_s or math.inf) for rank, stream in enumerate(streams)
        }
        self._unlisted = (len(streams), 1.0)
        self._held: dict[str, tuple[object, int, float]] = {}

    def hear(self, motion: Motion) -> None:
        rank, life_s = self._rank_and_life_s.get(motion.source, self._unlisted)
        for name in SIGNALS:
            value = getattr(motion, name)
            if value is None:
                continue
            limits = PLAUSIBLE_RANGE.get(name)
            if limits and not limits[0] <= value <= limits[1]:
                continue
            held = self._held.get(name)
            if held is None or rank <= held[1] or motion.time_s > held[2]:
                self._held[name] = (value, rank, motion.time_s + life_s)

    def at(self, time_s: float) -> OwnSignals:
        signals = OwnSignals()
        for name, (value, _, expiry_s) in self._held.items():
            if time_s < expiry_s:
                setattr(signals, name, value)
        return signals
