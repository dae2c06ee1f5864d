"""How long a whole tick takes on this machine."""

import math
import random
import time
from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from edge_risk.daemon.config import Config
from edge_risk.daemon.pipeline import Pipeline
from edge_risk.workbench.scenes import PERIOD_S, STREAM
from firmware_bridge.readings import Detection, Lanes, Motion, ObjectList, Reading

OWN_MPS = 25.0
SETTLING_TICKS = 40


class Timing(Struct):
    name: str
    median_ms: float
    p99_ms: float


def crowded_ticks(objects: int, ticks: int) -> Iterator[list[Reading]]:
    """Slower traffic in our lane and on both sides of it. Half is on a collision course at any moment."""
    chance = random.Random(objects)
    for tick in range(ticks):
        time_s, seen = tick * PERIOD_S, []
        for number in range(objects):
            closing_mps = 8.0 + number * 7 % 5
            laps, travelled_m = divmod(number * 13.7 + closing_mps * time_s, 30.0)
            lane_m = (0.0, 3.0, 0.0, -3.0)[number % 4] + 0.5 * math.sin(time_s + number)
            x_m, y_m = chance.gauss(35.0 - travelled_m, 0.2), chance.gauss(lane_m, 0.1)
            seen.append(Detection(f"{number}.{laps}", x_m, y_m, chance.gauss(-closing_mps, 0.1)))
        yield [
            Motion(
                time_s, STREAM.name, OWN_MPS, chance.gauss(0, 0.1), 0.0, chance.gauss(0, 0.003), brake=False
            ),
            Lanes(time_s, STREAM.name, 1.75, 1.75),
            ObjectList(time_s, STREAM.name, tuple(seen)),
        ]


def time_tick(objects: int, ticks: int) -> Timing:
    pipeline = Pipeline(Config(), [STREAM], source=None, run_id="bench")
    taken_s = []
    for readings in crowded_ticks(objects, SETTLING_TICKS + ticks):
        started_s = time.thread_time()
        for reading in readings:
            pipeline.feed(reading)
        taken_s.append(time.thread_time() - started_s)
    median_ms, p99_ms = (np.percentile(taken_s[SETTLING_TICKS:], [50, 99]) * 1e3).round(4).tolist()
    return Timing(f"whole tick, {objects} objects", median_ms, p99_ms)
