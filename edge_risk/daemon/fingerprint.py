"""A digest of everything but the input that decides what a unit concludes."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from msgspec import json, structs

from edge_risk import __version__
from edge_risk.daemon.config import Config
from firmware_bridge.devices.registry import is_signal_map


def sensors_fingerprint(config: Config) -> str:
    """A signal map counts with its content, and with the DBC files beside it."""
    files: list[Path] = []
    sensors = []
    for sensor in config.sensor:
        options = {key: value for key, value in sensor.options.items() if not key.endswith("_file")}
        files += [Path(str(value)) for key, value in sensor.options.items() if key not in options]
        if is_signal_map(sensor.profile):
            path = Path(sensor.profile)
            files += [path, *sorted(path.parent.glob("*.[dD][bB][cC]"))]
            sensor = structs.replace(sensor, profile=path.name)
        sensors.append(structs.replace(sensor, options=options))
    return _digest([sensors, files])


def judging_fingerprint(config: Config) -> str:
    return _digest([__version__, config.vehicle, config.roadside])


def _digest(settings: object) -> str:
    """A file counts by its content, so the digest is the same wherever the files are kept."""
    text = json.encode(settings, enc_hook=lambda path: sorted(_contents(path)), order="deterministic")
    return hashlib.sha256(text).hexdigest()[:12]


def _contents(path: Path) -> Iterator[str]:
    for file in path.rglob("*") if path.is_dir() else [path]:
        try:
            if file.is_file():
                with file.open("rb") as data:
                    yield hashlib.file_digest(data, "sha256").hexdigest()
        except OSError:  # Whoever loads it says why.
            yield "unreadable"
