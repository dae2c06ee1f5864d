"""An emulated RAV4 in scripted traffic, and the configuration of the unit fitted to it."""

import time
from collections.abc import Iterator
from contextlib import ExitStack

import can
from msgspec import structs

from edge_risk.daemon.config import Config, UnitConfig
from edge_risk.daemon.stopping import Stop
from edge_risk.uplink.config import MqttConfig
from edge_risk.workbench.scenes import PERIOD_S, Actor, Scene, hard_braking_lead, play
from firmware_bridge.links.config import CanBusConfig
from firmware_bridge.raw import Frame
from firmware_bridge.readings import Motion, Reading
from firmware_bridge.sensors import SensorConfig, emulator_for

PULL_AWAY_MPS2 = 2.5
PULL_AWAY_S = 11.0


def car_config(name: str, broker_url: str) -> Config:
    buses = {bus: f"{name}-{bus}" for bus in ("vehicle", "radar")}
    return Config(
        unit=UnitConfig(name),
        sensor=(SensorConfig("toyota-rav4-2017", buses),),
        can={link: CanBusConfig("virtual") for link in buses.values()},
        mqtt=MqttConfig(broker_url),
    )


def drive(config: Config, stop: Stop) -> None:
    """Put the car's frames on its virtual buses in real time, until asked to stop."""
    emulator = emulator_for(config.sensor[0])
    with ExitStack() as stack:
        buses = {
            link: stack.enter_context(can.Bus(link, "virtual", ignore_config=True)) for link in config.can
        }
        began_s = time.monotonic()
        for reading in _stop_and_go():
            time.sleep(max(began_s + reading.time_s - time.monotonic(), 0.0))
            if stop.requested:
                return
            for frame in emulator.encode(reading):
                assert isinstance(frame, Frame)
                message = can.Message(arbitration_id=frame.can_id, data=frame.data, is_extended_id=False)
                buses[frame.link].send(message)


def _stop_and_go() -> Iterator[Reading]:
    """The lead brakes hard, both cars pull away, and it happens again."""
    braking = hard_braking_lead()
    scenes = braking, _pulling_away(braking)
    time_s = 0.0
    while True:
        for scene in scenes:
            began_s = time_s
            for reading in play(scene):
                if isinstance(reading, Motion):  # A scene has no steering wheel, but the car sends one.
                    reading = structs.replace(reading, road_wheel_angle_rad=0.0)
                yield structs.replace(reading, time_s=began_s + reading.time_s)
                time_s = began_s + reading.time_s + PERIOD_S


def _pulling_away(braking: Scene) -> Scene:
    """From where `braking` ends to where it begins, so that the sensors see no jump."""
    lead, cruise_mps = braking.others[0], braking.own.speed_mps
    gap_m = lead.along(braking.duration_s)[0] - braking.own.along(braking.duration_s)[0]
    starter = Actor(braking_mps2=-PULL_AWAY_MPS2, brakes_to_mps=cruise_mps)
    own = structs.replace(starter, brakes_at_s=(lead.gap_m - gap_m) / cruise_mps)
    return Scene(PULL_AWAY_S, own, (structs.replace(starter, gap_m=gap_m, brakes_at_s=0.0),))
