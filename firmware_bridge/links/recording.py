"""A recorded drive, as the readings that its sensors gave."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from msgspec.structs import replace

from firmware_bridge.devices.registry import PROFILES
from firmware_bridge.drive_table import is_drive_table, read_drive_table
from firmware_bridge.errors import InputError
from firmware_bridge.links.bus_finder import Heard, likely_channels
from firmware_bridge.links.can_log import read_frames
from firmware_bridge.readings import Reading, Stream
from firmware_bridge.sensors import Sensor, SensorConfig, Sensors

HEAD_FRAMES = 20_000
"""Over two seconds of two saturated buses."""
ABSENT = "(not recorded)"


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
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(path, str(error.strerror), "check the path and its rights") from None
    counters: Counter[str] = Counter()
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
    readings = chain.from_iterable(map(sensors.decode, chain(head, frames)))
    return Recording(sensors.streams, readings, counters, sensors)


def _connected(path: Path, config: SensorConfig, heard: Heard) -> SensorConfig:
    """A bus that is not in the log keeps its streams, so that its silence shows as a fault."""
    can_ids = Sensor(replace(config, buses={})).decoder.can_ids
    buses = dict(config.buses)
    for bus in can_ids:
        channels = likely_channels(bus, can_ids, heard)
        if bus in buses:
            if channels and buses[bus] not in channels and not _carries(bus, buses[bus], config, heard):
                cause = f"the messages of bus {bus} are on channel {channels[0]}, not on {buses[bus]}"
                raise InputError(path, cause, f"add --bus {bus}={channels[0]}")
        elif len(channels) > 1:
            cause = f"channels {' and '.join(channels)} could each be bus {bus}"
            raise InputError(path, cause, f"choose with --bus {bus}=CHANNEL")
        elif channels or not config.buses:
            buses[bus] = channels[0] if channels else ABSENT
    return replace(config, buses=buses)


def _carries(bus: str, channel: str, config: SensorConfig, heard: Heard) -> bool:
    can_ids = Sensor(replace(config, buses={})).decoder.can_ids
    return bool(likely_channels(bus, can_ids, {channel: heard.get(channel, set())}))


def _require_known_messages(path: Path, sensors: Sensors, heard: Heard) -> None:
    for channel, ids in heard.items():
        wanted = [wanted for sensor in sensors.fitted for wanted in sensor.can_ids(channel)]
        if any(one.matches(*seen) for one in wanted for seen in ids):
            return
    names = " or ".join(sensor.name for sensor in sensors.fitted)
    cause = f"none of the messages of {names} is in its first {HEAD_FRAMES:,} frames"
    raise InputError(path, cause, "check that the profile is this vehicle's")
