"""Recorded or scripted readings through the daemon's own pipeline, as fast as they can go."""

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from edge_risk.daemon.config import Config
from edge_risk.daemon.pipeline import Pipeline, Step
from firmware_bridge.links.recording import open_recording
from firmware_bridge.readings import Reading


def steps_of(pipeline: Pipeline, readings: Iterable[Reading]) -> Iterator[Step]:
    for reading in readings:
        yield from pipeline.feed(reading)
    yield from pipeline.finish()


class Replay:
    """One file as its own drive."""

    def __init__(self, path: Path, config: Config) -> None:
        self._recording = open_recording(path, config.sensor)
        self.source = str(path).encode(errors="replace").decode()
        self.run_id = _run_id(path, self.source)
        self._pipeline = Pipeline(config, self._recording.streams, source=self.source, run_id=self.run_id)

    def __iter__(self) -> Iterator[Step]:
        return steps_of(self._pipeline, self._recording.readings)

    @property
    def counters(self) -> dict[str, int]:
        """What was skipped, and why."""
        counters = {**self._recording.counters, **self._pipeline.counters}
        return {name: count for name, count in sorted(counters.items()) if count}


def _run_id(path: Path, source: str) -> str:
    """The same for the same file, so that a fleet stores a drive once however often it is sent."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.sha256(source.encode()))
    return digest.hexdigest()[:16]
