"""A recorded drive, as the readings that its sensors gave."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from msgspec.structs import replace

from firmware_bridge.devices.registry import PROFILES
from firmware_bridge.drive_table import is_drive_table, read_drive_table
from firmware_bridge.errors import InputError
from firmware_bridge.files.wording import shown
from firmware_bridge.links.bus_finder import Heard, likely_channels
from firmware_bridge.links.can_log import read_frames
from firmware_bridge.links.erec import is_erec, read_header, read_items
from firmware_bridge.readings import Reading, Stream
from firmware_bridge.sensors import Sensor, SensorConfig, Sensors

HEAD_FRAMES = 20_000
"""Over two seconds of two saturated buses."""
ABSENT = "(not recorded)"
FIND_CHANNEL = ""
"""As the channel of one of a sensor's `buses`: find it from the ids."""

log = logging.getLogger(__name__)


class Recording:
    def __init__(
        self,
        streams: Sequence[Stream],
        readings: Iterator[Reading],
        file_counters: Counter[str],
        sensors: Sensors | None = None,
    ) -> None:
        self.streams, self.readings = streams, readings
        self._file_counters, self._sensors = file_counters, sensors

    @property
    def counters(self) -> dict[str, int]:
        """What has been skipped so far, and why."""
        return {**self._file_counters, **(self._sensors.counters if self._sensors else {})}


def open_recording(path: Path, sensor_configs: Sequence[SensorConfig]) -> Recording:
    if not path.exists():
        raise InputError(path, "no such file", "check the name and the folder")
    if path.is_dir():
        raise InputError(path, "is a folder", "name a file inside it")
    counters: Counter[str] = Counter()
    if is_erec(path):
        sensors = Sensors(sensor_configs or read_header(path).sensors)
        return Recording(sensors.streams, sensors.readings_of(read_items(path, counters)), counters, sensors)
    if is_drive_table(path):
        streams, readings = read_drive_table(path, counters)
        return Recording(streams, readings, counters)
    frames = read_frames(path, counters)
    head = list(islice(frames, HEAD_FRAMES))
    on_can = [config for config in sensor_configs if not config.port]
    if not on_can:
        remedy = f"add --profile with one of {', '.join(sorted(PROFILES))}, or with your own signal map"
        raise InputError(path, "a CAN log needs the profile of a CAN device", remedy)
    heard = defaultdict(set)
    for frame in head:
        heard[frame.link].add((frame.can_id, frame.is_extended))
    sensors = Sensors([_connected(path, config, heard) for config in on_can])
    _require_known_messages(path, sensors, heard)
    for sensor in sensors.fitted:
        for bus, channel in sensor.setup.links.items():
            if channel not in heard:
                log.warning("%s: bus %s of %s is not at the start of this log", path, bus, sensor.name)
    readings = chain.from_iterable(map(sensors.decode, chain(head, frames)))
    return Recording(sensors.streams, readings, counters, sensors)


def _connected(path: Path, config: SensorConfig, heard: Heard) -> SensorConfig:
    """A bus that is not in the log keeps its streams, so that its silence shows as a fault."""
    sensor = Sensor(replace(config, buses={}))
    can_ids = sensor.decoder.can_ids
    buses = dict(config.buses) or dict.fromkeys(sensor.device.buses, FIND_CHANNEL)
    misplaced = {}
    for bus, given in buses.items():
        channels = likely_channels(bus, can_ids, heard)
        if given != FIND_CHANNEL:
            if channels and not likely_channels(bus, can_ids, {given: heard.get(given, set())}):
                misplaced[bus] = channels[0]
        elif len(channels) > 1:
            cause = f"channels {' and '.join(map(shown, channels))} could each be bus {bus}"
            raise InputError(path, cause, f"choose with --bus {bus}=CHANNEL")
        else:
            buses[bus] = channels[0] if channels else ABSENT
    if misplaced:
        cause = " and ".join(f"bus {bus} is not on channel {shown(buses[bus])}" for bus in misplaced)
        options = " ".join(f"--bus {bus}={shown(channel)}" for bus, channel in misplaced.items())
        raise InputError(path, cause, f"going by the ids, use {options}")
    return replace(config, buses=buses)


def _require_known_messages(path: Path, sensors: Sensors, heard: Heard) -> None:
    for channel, ids in heard.items():
        wanted = [wanted for sensor in sensors.fitted for wanted in sensor.can_ids(channel)]
        if any(one.matches(*seen) for one in wanted for seen in ids):
            return
    names = " or ".join(sensor.name for sensor in sensors.fitted)
    cause = f"none of the messages of {names} is at its start"
    raise InputError(path, cause, "check that the profile is this vehicle's")
