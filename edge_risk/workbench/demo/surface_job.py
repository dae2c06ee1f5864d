"""Computes the curves' risk in another process, while this one compiles the cars' models."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from edge_risk.surfaces.file import load_surface, save_surface
from edge_risk.surfaces.surface import Surface


@contextmanager
def surface_under_way(folder: Path) -> Iterator[Callable[[], Surface]]:
    """Give a function that waits for the surface."""
    path = folder / "example.surface"

    def wait() -> Surface:
        if job.wait():
            raise RuntimeError("the curve's risk could not be computed")
        return load_surface(path)

    # In a group of its own, so that Ctrl-C reaches it through us and prints no traceback.
    with subprocess.Popen([sys.executable, "-m", __name__, path], process_group=0) as job:
        try:
            yield wait
        finally:
            job.kill()


if __name__ == "__main__":
    from edge_risk.workbench.survey.example import demo_surface

    save_surface(demo_surface(), Path(sys.argv[1]))
