"""One measured figure, and how short calls are timed."""

import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from msgspec import Struct

BATCHES = 21
BATCH_S = 0.002


class Figure(Struct):
    name: str
    value: float
    unit: str
    title: str
    objects: int | None = None
    in_conflict: int | None = None
    """Of those objects, how many have a risk above zero (in a tick, a TTR risk)."""

    def __post_init__(self) -> None:
        self.value = float(f"{self.value:.3g}")


def call_us(function: Callable[..., object], *arguments: object) -> float:
    """The CPU time of one call from Python: the median of several batches, after a first call."""
    timer = timeit.Timer(partial(function, *arguments), timer=time.thread_time)
    timer.timeit(1)
    calls = max(round(BATCH_S / max(timer.timeit(1), 1e-6)), 1)
    return float(np.median(timer.repeat(BATCHES, calls))) / calls * 1e6


def spread(
    name: str, title: str, taken_s: Sequence[float], objects: int, in_conflict: int | None
) -> Iterator[Figure]:
    median_ms, p99_ms = (np.percentile(taken_s, [50, 99]) * 1e3).tolist()
    yield Figure(f"{name}_median", median_ms, "ms", f"{title}, median", objects, in_conflict)
    yield Figure(f"{name}_p99", p99_ms, "ms", f"{title}, p99", objects, in_conflict)
