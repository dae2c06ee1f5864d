"""The configured sensors as one decoder."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from firmware_bridge.devices.contract import SERIAL, Device, Emulator, IdFilter, OwnMotion, Setup
from firmware_bridge.devices.mounting import Mounting
from firmware_bridge.devices.registry import find_device, is_signal_map
from firmware_bridge.errors import InputError
from firmware_bridge.raw import Frame, Opened, Raw
from firmware_bridge.readings import Motion, ObjectList, Reading

OWN_MOTION_STALE_S = 1.0
REMEMBERED_ROUTES = 4096

Name = Annotated[str, Meta(min_length=1)]
Offset = Annotated[float, Meta(ge=-50, le=50)]


class SensorConfig(Struct, frozen=True, forbid_unknown_fields=True):
    """One [[sensor]] table."""

    profile: Name
    buses: dict[str, Name] = {}
    port: Name | None = None
    baud: Annotated[int, Meta(gt=0)] | None = None
    name: Name | None = None
    options: dict[str, Any] = {}
    x_m: Offset = 0.0
    y_m: Offset = 0.0
    yaw_deg: Annotated[float, Meta(ge=-180, le=180)] = 0.0

    def resolved(self, folder: Path) -> "SensorConfig":
        """With the path of a signal map taken from `folder`."""
        if not is_signal_map(self.profile):
            return self
        return msgspec.structs.replace(self, profile=str(folder / Path(self.profile).expanduser()))


class Sensor:
    """A device as it is fitted."""

    def __init__(self, config: SensorConfig) -> None:
        self.name = config.name or Path(config.profile.strip()).stem
        self.device = find_device(config.profile)
        place = f"sensor {self.name}"
        try:
            options = msgspec.convert(config.options, self.device.options)
        except msgspec.ValidationError as error:
            known = ", ".join(self.device.options.__struct_encode_fields__) or "none"
            raise InputError(f"{place}, options", str(error), f"its options are: {known}") from None
        self.setup = Setup(self.name, _links(place, config, self.device), options)
        self.baud = config.baud or self.device.baud
        self.decoder = self.device.decoder(self.setup)
        offsets = config.x_m, config.y_m, config.yaw_deg
        self.mounting = Mounting(*offsets) if any(offsets) else None

    def can_ids(self, link: str) -> list[IdFilter]:
        buses = [bus for bus, its_link in self.setup.links.items() if its_link == link]
        return [wanted for bus in buses for wanted in self.decoder.can_ids.get(bus, ())]


def _links(place: str, config: SensorConfig, device: Device) -> dict[str, str]:
    if not device.buses:
        if config.buses or not config.port:
            raise InputError(place, "this is a serial device", 'give it port = "/dev/..." and no buses')
        return {SERIAL: config.port}
    if config.port or config.baud:
        raise InputError(place, "this is a CAN device", "give it buses instead of port and baud")
    for bus in config.buses:
        if bus not in device.buses:
            raise InputError(place, f"its profile has no bus {bus!r}", f"use {' or '.join(device.buses)}")
    return config.buses or {bus: f"can{index}" for index, bus in enumerate(device.buses)}


class Sensors:
    """Hands each frame or chunk to the sensors that want it."""

    def __init__(self, configs: Sequence[SensorConfig]) -> None:
        self.fitted = [Sensor(config) for config in configs]
        for name, count in Counter(sensor.name for sensor in self.fitted).items():
            if count > 1:
                raise InputError(
                    f"sensor {name}", f"{count} sensors have this name", "give each its own name"
                )
        self.streams = [stream for sensor in self.fitted for stream in sensor.decoder.streams]
        self._unknown_ids = 0
        self._speed = self._yaw_rate = (-math.inf, 0.0)
        self._listeners = lru_cache(REMEMBERED_ROUTES)(self._find_listeners)

    @property
    def counters(self) -> dict[str, int]:
        counters = {"unknown_ids": self._unknown_ids}
        for sensor in self.fitted:
            counters |= {f"{sensor.name}.{name}": count for name, count in sensor.decoder.counters.items()}
        return counters

    def decode(self, raw: Raw) -> Sequence[Reading]:
        if isinstance(raw, Frame):
            listeners = self._listeners(raw.link, raw.can_id, raw.is_extended)
            if not listeners:
                self._unknown_ids += 1
                return ()
        else:
            listeners = self._on_link(raw.link)
        readings = []
        for sensor in listeners:
            for reading in sensor.decoder.feed(raw):
                if isinstance(reading, Motion):
                    if reading.speed_mps is not None:
                        self._speed = reading.time_s, reading.speed_mps
                    if reading.yaw_rate_radps is not None:
                        self._yaw_rate = reading.time_s, reading.yaw_rate_radps
                elif sensor.mounting and isinstance(reading, ObjectList):
                    reading = sensor.mounting.apply(reading)
                readings.append(reading)
        return readings

    def readings_of(self, recorded: Iterable[Raw | Opened | Reading]) -> Iterator[Reading]:
        """What a unit made of these, or would have."""
        for item in recorded:
            if isinstance(item, Reading):
                yield item
            elif isinstance(item, Opened):
                self.restart(item.link)
            elif readings := self.decode(item):
                yield from readings

    def outgoing(self, time_s: float) -> Sequence[Raw]:
        """What the sensors want sent now."""
        own = OwnMotion(_if_fresh(self._speed, time_s), _if_fresh(self._yaw_rate, time_s))
        return [raw for sensor in self.fitted for raw in sensor.decoder.outgoing(time_s, own)]

    def restart(self, link: str) -> None:
        """Tell the sensors on `link` that it has just been opened."""
        for sensor in self._on_link(link):
            sensor.decoder.restart()

    def _on_link(self, link: str) -> list[Sensor]:
        return [sensor for sensor in self.fitted if link in sensor.setup.links.values()]

    def _find_listeners(self, link: str, can_id: int, is_extended: bool) -> list[Sensor]:
        return [s for s in self.fitted if any(ids.matches(can_id, is_extended) for ids in s.can_ids(link))]


def _if_fresh(latest: tuple[float, float], now_s: float) -> float | None:
    time_s, value = latest
    return value if now_s - time_s <= OWN_MOTION_STALE_S else None


class _MountedEmulator:
    def __init__(self, sensor: Sensor) -> None:
        self._emulator, self._mounting = sensor.device.emulator(sensor.setup), sensor.mounting

    def encode(self, reading: Reading) -> list[Raw]:
        if self._mounting and isinstance(reading, ObjectList):
            reading = self._mounting.undo(reading)
        return self._emulator.encode(reading)


def emulator_for(config: SensorConfig) -> Emulator:
    """Encodes readings, given in the vehicle's axes, as this sensor would send them."""
    return _MountedEmulator(Sensor(config))
