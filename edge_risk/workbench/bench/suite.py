"""All the figures, and the machine that they are of."""

import gc
import os
import platform
import re
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from msgspec import Struct

from edge_risk import __version__
from edge_risk.daemon.config import Config
from edge_risk.daemon.pipeline import Pipeline
from edge_risk.workbench.bench.figures import Figure

VERSION = 1


class Machine(Struct):
    processor: str
    architecture: str
    cores: int | None
    load: float
    """Over the minute before the run. Other work spoils the figures."""
    python: str
    numba: str
    edge_risk: str


class Report(Struct):
    version: int
    machine: Machine
    figures: list[Figure]


def this_machine() -> Machine:
    described = Path("/proc/cpuinfo").read_text(errors="replace")
    names = re.findall(r"(?m)^(?:model name|Model)\s*: (.+)$", described)  # A Pi names itself last.
    return Machine(
        names[-1] if names else "unknown",
        platform.machine(),
        os.cpu_count(),
        round(os.getloadavg()[0], 2),
        platform.python_version(),
        version("numba"),
        __version__,
    )


def measure(groups: Sequence[str]) -> Iterator[Figure]:
    """Each group is a module of this package."""
    Pipeline(Config(), [], source=None, run_id="")  # loads or compiles the kernels
    gc.collect()
    gc.freeze()  # as the daemon does
    for group in groups:
        yield from import_module(f"{__package__}.{group}").measure()
