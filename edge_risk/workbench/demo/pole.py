"""Emulated traffic over the strips of a curve, and the configuration of the unit on its pole."""

import os
import random
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from edge_risk.daemon.config import Config, UnitConfig
from edge_risk.daemon.stopping import Stop
from edge_risk.roadside.settings import RoadsideSettings
from edge_risk.surfaces.file import save_surface
from edge_risk.surfaces.site import KMH_PER_MPS
from edge_risk.surfaces.surface import Surface
from edge_risk.uplink.config import MqttConfig
from firmware_bridge.readings import ClockTick, PassingVehicle, Reading, VehicleClass
from firmware_bridge.sensors import SensorConfig, emulator_for

TICK_S = 0.05
TICKS_A_VEHICLE = 70
OPENING_KMH = (48.0, 78.0)
"""One driver who is left alone and one who is warned, so that a short run shows both."""
SHARES: dict[VehicleClass, int] = {"car": 14, "van": 3, "lorry": 2, "motorcycle": 1}


@contextmanager
def emulated_pole(
    name: str, broker_url: str, surface: Surface
) -> Iterator[tuple[Config, Callable[[Stop], None]]]:
    """Give the unit's configuration, and a job that sends traffic to its pseudo-terminal until stopped."""
    board, host = os.openpty()
    try:
        tty.setraw(host)
        os.set_blocking(board, False)
        with TemporaryDirectory(prefix="edge-risk-demo-") as folder:
            path = Path(folder) / "curve.surface"
            save_surface(surface, path)
            config = Config(
                unit=UnitConfig(name),
                sensor=(SensorConfig("z-strips", port=os.ttyname(host)),),
                roadside=RoadsideSettings(path),
                mqtt=MqttConfig(broker_url),
            )
            yield config, partial(_send_traffic, config, board)
    finally:
        os.close(board)
        os.close(host)


def _send_traffic(config: Config, board: int, stop: Stop) -> None:
    emulator, began_s = emulator_for(config.sensor[0]), time.monotonic()
    for reading in _traffic(random.Random(config.unit.name)):
        time.sleep(max(began_s + reading.time_s - time.monotonic(), 0.0))
        if stop.requested:
            return
        for chunk in emulator.encode(reading):
            with suppress(BlockingIOError):
                os.write(board, chunk.data)


def _traffic(chance: random.Random) -> Iterator[Reading]:
    for tick in count():
        number, phase = divmod(tick, TICKS_A_VEHICLE)
        if phase:
            yield ClockTick(tick * TICK_S, "road")
            continue
        (kind,) = chance.choices(list(SHARES), list(SHARES.values()))
        speed_kmh = chance.gauss(44 if kind == "lorry" else 52, 7)
        if number < len(OPENING_KMH):
            kind, speed_kmh = "car", OPENING_KMH[number]
        yield PassingVehicle(tick * TICK_S, "road", speed_kmh / KMH_PER_MPS, chance.gauss(0, 0.18), kind)
