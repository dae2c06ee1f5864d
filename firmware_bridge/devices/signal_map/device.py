"""Loads a signal map and its DBC files."""

import logging
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path

from cantools.database.can import Database, Message
from msgspec.structs import replace

from firmware_bridge.devices.contract import Device, IdFilter
from firmware_bridge.devices.signal_map.binding import bind_message, bind_radar, look_up
from firmware_bridge.devices.signal_map.decoder import MapDecoder
from firmware_bridge.devices.signal_map.emulator import MapEmulator
from firmware_bridge.devices.signal_map.layout import FrameLayout, Layout
from firmware_bridge.devices.signal_map.schema import SignalMap
from firmware_bridge.errors import InputError
from firmware_bridge.files.text import read_text
from firmware_bridge.files.toml import load_toml
from firmware_bridge.files.wording import shown

MAX_DBC_BYTES = 16 << 20


def load_device(path: Path) -> Device:
    spec = load_toml(path, SignalMap)
    dbcs = {bus: _load_dbc(path.parent / file) for bus, file in spec.dbc.items()}
    layout = Layout([], [], [])
    spellings = {bus: bus for bus in dbcs}
    for message in spec.message:
        place = f"{path}, message {shown(message.name)}"
        bus = look_up(place, "bus", message.bus, spellings)
        layout.messages.append(bind_message(place, replace(message, bus=bus), dbcs[bus]))
    for radar in spec.radar:
        place = f"{path}, radar {shown(radar.name)}"
        bus = look_up(place, "bus", radar.bus, spellings)
        layout.radars.append(bind_radar(place, replace(radar, bus=bus), dbcs[bus]))
    sources = [*layout.messages, *layout.radars]
    if not sources:
        raise InputError(path, "it maps nothing", "add a [[message]] or a [[radar]]")
    for name, count in Counter(source.timing.name for source in sources).items():
        if count > 1:
            raise InputError(path, f"{name} is mapped {count} times", "merge the tables, or rename one")
    for bus in dbcs:
        if bus not in {source.bus for source in sources}:
            raise InputError(path, f"nothing is mapped on bus {bus!r}", "remove it from [dbc]")
    layout.namesakes.extend(_namesakes(layout, dbcs))
    return Device(partial(MapDecoder, layout), partial(MapEmulator, layout), buses=tuple(dbcs))


def _namesakes(layout: Layout, dbcs: dict[str, dict[str, Message]]) -> Iterator[tuple[str, FrameLayout]]:
    frames = [(message.bus, message.frame) for message in layout.messages]
    frames += [(radar.bus, frame) for radar in layout.radars for slot in radar.slots for frame in slot.frames]
    for bus, dbc in dbcs.items():
        own = [frame for its_bus, frame in frames if its_bus == bus]
        others_ids = {frame.id for _, frame in frames} - {frame.id for frame in own}
        checksum = next((frame.checksum for frame in own if frame.checksum), None)
        for message in dbc.values():
            if (can_id := IdFilter(message.frame_id, message.is_extended_frame)) in others_ids:
                yield bus, FrameLayout(can_id, message.length, checksum)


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
