"""Loads a signal map and its DBC files."""

import logging
from collections import Counter
from functools import lru_cache, partial
from pathlib import Path

from cantools.database.can import Database, Message

from firmware_bridge.devices.contract import Device
from firmware_bridge.devices.signal_map.binding import bind_message, bind_radar, look_up
from firmware_bridge.devices.signal_map.decoder import MapDecoder
from firmware_bridge.devices.signal_map.emulator import MapEmulator
from firmware_bridge.devices.signal_map.layout import Layout
from firmware_bridge.devices.signal_map.schema import VERSION, SignalMap
from firmware_bridge.errors import InputError
from firmware_bridge.files.text import read_text
from firmware_bridge.files.toml import load_toml
from firmware_bridge.files.wording import shown

MAX_DBC_BYTES = 16 << 20


def load_device(path: Path) -> Device:
    spec = load_toml(path, SignalMap)
    if spec.version > VERSION:
        cause = f"this signal map has version {spec.version}, and {VERSION} is the newest known"
        raise InputError(path, cause, "upgrade edge-risk")
    dbcs = {bus: _load_dbc(path.parent / file) for bus, file in spec.dbc.items()}
    layout = Layout([], [])
    for message in spec.message:
        place = f"{path}, message {message.name}"
        layout.messages.append(bind_message(place, message, look_up(place, "bus", message.bus, dbcs)))
    for radar in spec.radar:
        place = f"{path}, radar {radar.name}"
        layout.radars.append(bind_radar(place, radar, look_up(place, "bus", radar.bus, dbcs)))
    sources = [*layout.messages, *layout.radars]
    if not sources:
        raise InputError(path, "it maps nothing", "add a [[message]] or a [[radar]]")
    for name, count in Counter(source.timing.name for source in sources).items():
        if count > 1:
            raise InputError(path, f"{name} is mapped {count} times", "merge the tables, or rename one")
    for bus in dbcs:
        if bus not in {source.bus for source in sources}:
            raise InputError(path, f"nothing is mapped on bus {bus!r}", "remove it from [dbc]")
    return Device(partial(MapDecoder, layout), partial(MapEmulator, layout), buses=tuple(dbcs))


def _load_dbc(path: Path) -> dict[str, Message]:
    text = read_text(path, MAX_DBC_BYTES)
    # Real files repeat names and ids, which cantools warns of, mostly in messages that no map uses.
    logging.getLogger("cantools").setLevel(logging.ERROR)
    try:
        messages = _parse_dbc(text)
    except Exception as error:  # cantools lets its parser's and Python's own errors through.
        cause = f"cannot read it as a DBC file ({shown(str(error))})"
        raise InputError(path, cause, "correct or delete that entry") from None
    if not messages:
        raise InputError(path, "this DBC file holds no message", "name the right file in [dbc]")
    return messages


@lru_cache(maxsize=8)
def _parse_dbc(text: str) -> dict[str, Message]:
    database = Database(strict=False)
    database.add_dbc_string(text)
    return {message.name: message for message in database.messages}
