"""What a recording keeps of a unit's configuration, so that its replay decides as the unit did."""

import time
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from edge_risk.daemon.config import Config
from edge_risk.uplink.clock import is_synchronised
from firmware_bridge.files.toml import convert
from firmware_bridge.links.erec import Header, is_erec, read_header

KEPT_TABLES = ("vehicle", "roadside")
"""Named one by one, so that no table with a secret in it is ever copied."""


def header_of(config: Config) -> Header:
    tables = {name: getattr(config, name, None) for name in KEPT_TABLES}
    settings = _set_keys(msgspec.to_builtins(tables, enc_hook=lambda path: str(Path(path).absolute())))
    return Header(config.sensor, settings, time.time() - time.monotonic() if is_synchronised() else None)


def config_for(path: Path, config: Config) -> Config:
    """The settings that a recording was made with, unless `config` was given with sensors of its own."""
    if config.sensor or not is_erec(path):
        return config
    settings = {name: table for name, table in read_header(path).settings.items() if name in KEPT_TABLES}
    recorded = convert(settings, Config, path)
    return replace(config, **{name: getattr(recorded, name) for name in settings})


def _set_keys(table: dict[str, Any]) -> dict[str, Any]:
    """As in TOML, what is not set is left out."""
    return {
        key: _set_keys(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
