"""Vehicles rolling over the strips, and the frames that the board would send."""

import heapq
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from firmware_bridge.devices.contract import SERIAL, Setup
from firmware_bridge.devices.z_strips.layout import A, B, C, Layout
from firmware_bridge.firmware import frames
from firmware_bridge.raw import Chunk, Raw
from firmware_bridge.readings import PassingVehicle, Reading


class Chassis(NamedTuple):
    track_m: float
    """0 for a single line of wheels."""
    spacings_m: tuple[float, ...]


CHASSIS = {
    "motorcycle": Chassis(0.0, (1.45,)),
    "car": Chassis(1.55, (2.7,)),
    "van": Chassis(1.75, (3.6,)),
    "lorry": Chassis(2.05, (3.7, 5.7, 1.31, 1.31)),
}


def hits_of(layout: Layout, chassis: Chassis, speed_mps: float, offset_m: float) -> list[tuple[float, int]]:
    """Each hit's time after the first, and its strip."""
    centre_m = layout.centre_m + layout.leftward * offset_m
    wheels_m = {centre_m - chassis.track_m / 2, centre_m + chassis.track_m / 2}
    places = [(0.0, A), *((layout.along_m(wheel_m), B) for wheel_m in wheels_m), (layout.spacing_m, C)]
    if speed_mps < 0:
        places = [(layout.spacing_m - x_m, strip) for x_m, strip in places]
    behind_m = accumulate(chassis.spacings_m, initial=0.0)
    return sorted(((axle_m + x_m) / abs(speed_mps), strip) for axle_m in behind_m for x_m, strip in places)


class StripEmulator:
    """A vehicle's front reaches the strips at its `time_s`. Later readings of any kind draw its hits out."""

    def __init__(self, setup: Setup) -> None:
        self._layout, self._link = setup.options, setup.links[SERIAL]
        self._writer = frames.FrameWriter()
        self._coming: list[tuple[float, int]] = []
        self._beat_s: float | None = None

    def encode(self, reading: Reading) -> list[Raw]:
        sent = self.until(reading.time_s)
        if isinstance(reading, PassingVehicle) and reading.speed_mps:
            chassis = CHASSIS[reading.vehicle_class or "car"]
            hits = hits_of(self._layout, chassis, reading.speed_mps, reading.offset_m or 0.0)
            self.expect((reading.time_s + after_s, strip) for after_s, strip in hits)
        return sent

    def expect(self, hits: Iterable[tuple[float, int]]) -> None:
        for hit in hits:
            heapq.heappush(self._coming, hit)

    def until(self, time_s: float) -> list[Raw]:
        """A chunk for each heartbeat that is due, with the hits before it."""
        chunks: list[Raw] = []
        beat_s = time_s if self._beat_s is None else self._beat_s
        while beat_s <= time_s:
            data = b""
            while self._coming and self._coming[0][0] <= beat_s:
                hit_s, strip = heapq.heappop(self._coming)
                data += self._writer.frame(frames.HIT, _ticks(hit_s), strip)
            data += self._writer.frame(frames.HEARTBEAT, _ticks(beat_s), frames.VERSION, 0, 1)
            chunks.append(Chunk(beat_s, self._link, data))
            beat_s += frames.HEARTBEAT_US / 1e6
        self._beat_s = beat_s
        return chunks


def _ticks(time_s: float) -> int:
    return round(time_s * 1e6) % frames.TICKS_PERIOD
