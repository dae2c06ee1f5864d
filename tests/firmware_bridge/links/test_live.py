import errno
import os
import select
import time
import uuid

import can
import pytest
from msgspec.structs import replace

from firmware_bridge.errors import InputError
from firmware_bridge.files.toml import convert
from firmware_bridge.links.can_port import CanPort
from firmware_bridge.links.config import CanBusConfig
from firmware_bridge.links.live import LiveLinks
from firmware_bridge.raw import Chunk, Frame
from firmware_bridge.readings import FaultReport
from firmware_bridge.sensors import SensorConfig, Sensors
from tests.support import line_device
from tests.support.rav4 import RAV4

PATIENCE_S = 20
VEHICLE = replace(RAV4, buses={"vehicle": "car"})


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr("firmware_bridge.links.link.RETRY_S", 0.02)
    monkeypatch.setattr("firmware_bridge.links.live.OPENING_WAIT_S", PATIENCE_S)
    line_device.register(monkeypatch)


@pytest.fixture
def car():
    with can.Bus(uuid.uuid4().hex, "virtual") as bus:
        yield bus


def live(car, configs=(VEHICLE,), **settings):
    return LiveLinks(configs, {"car": CanBusConfig("virtual", car.channel_id, **settings)}, Sensors(configs))


def message(can_id, **fields):
    return can.Message(arbitration_id=can_id, is_extended_id=False, **fields)


def read_until(links, is_enough):
    arrivals, deadline_s = [], time.monotonic() + PATIENCE_S
    while not is_enough(arrivals):
        assert time.monotonic() < deadline_s, arrivals
        arrivals += links.read(0.02)
    return arrivals


def next_of(links, kind):
    arrivals = read_until(links, lambda got: any(isinstance(arrival, kind) for arrival in got))
    return next(arrival for arrival in arrivals if isinstance(arrival, kind))


def plug_in(path):
    device, port = os.openpty()
    path.unlink(missing_ok=True)
    path.symlink_to(os.ttyname(port))
    return device, port


def hear(device):
    assert select.select([device], [], [], PATIENCE_S)[0]
    return os.read(device, 1000)


def test_frames_arrive_in_order_on_the_monotonic_clock(car):
    with live(car) as links:
        before_s = time.monotonic()
        car.send(message(1, is_error_frame=True))
        car.send(message(1, is_remote_frame=True))
        for can_id in range(1000):
            car.send(message(can_id, data=b"\7"))
        frames = read_until(links, lambda got: len(got) >= 1000)
    stamps = [frame.time_s for frame in frames]
    assert [(f.link, f.can_id, f.data) for f in frames] == [("car", n, b"\7") for n in range(1000)]
    assert stamps == sorted(stamps)
    assert before_s - 0.01 < stamps[0] <= stamps[-1] <= time.monotonic()
    assert links.counters["car.error_frames"] == 1


def test_nothing_is_sent_unless_allowed(car):
    with live(car) as links:
        links.send(Frame(0, "car", 0x7DE, b"\1"))
    assert links.counters == {"car.sends_withheld": 1}
    with live(car, transmit=True) as links:
        links.send(Frame(0, "car", 0x7DF, b"\2"))
        assert car.recv(PATIENCE_S).arbitration_id == 0x7DF


def test_a_full_buffer_keeps_the_newest_and_the_faults_and_counts_the_rest(car, monkeypatch, tmp_path):
    monkeypatch.setattr("firmware_bridge.links.live.MAX_WAITING", 600)
    with live(car, [VEHICLE, SensorConfig("lines", port=str(tmp_path / "absent"))]) as links:
        for can_id in range(2000):
            car.send(message(can_id))
        while links.counters.get("car.received") != 2000:
            time.sleep(0.01)
    fault, *frames = links.read(0)
    assert "is not there" in fault.fault
    assert len(frames) == 2000 - links.counters["car.overflowed"] <= 600
    assert frames[-1].can_id == 1999


def test_a_serial_device_is_reopened_and_set_up_again_while_can_goes_on(car, tmp_path):
    path = tmp_path / "ttyUSB0"
    configs = [VEHICLE, SensorConfig("lines", port=str(path))]
    sensors = Sensors(configs)
    with LiveLinks(configs, {"car": CanBusConfig("virtual", car.channel_id)}, sensors) as links:
        for _ in range(2):
            assert next_of(links, FaultReport).fault.startswith(str(path))
            car.send(message(5))
            assert next_of(links, Frame).can_id == 5
            device, port = plug_in(path)
            read_until(links, lambda got: any(arrival.fault is None for arrival in got))
            (greeting,) = sensors.outgoing(0)
            links.send(greeting)
            assert hear(device) == b"hello None\n"
            os.write(device, b"7")
            assert next_of(links, Chunk).data == b"7"
            path.unlink()
            os.close(port)
            os.close(device)


def test_an_slcan_adapter_survives_noise_and_reports_unplugging(tmp_path):
    device, port = plug_in(tmp_path / "ttyACM0")
    config = CanBusConfig("slcan", str(tmp_path / "ttyACM0"), bitrate=500_000)
    with LiveLinks([VEHICLE], {"car": config}, Sensors([VEHICLE])) as links:
        assert b"S6\r" in hear(device)
        os.write(device, b"tZZ\rt0B421234\r")
        assert next_of(links, Frame).data == b"\x12\x34"
        assert links.counters["car.garbled"] == 1
        (tmp_path / "ttyACM0").unlink()
        os.close(port)
        os.close(device)
        assert next_of(links, FaultReport).fault.startswith("car ")


def test_a_bus_that_is_down_gets_the_command_that_brings_it_up():
    error = can.CanOperationError("Error receiving")
    error.__cause__ = OSError(errno.ENETDOWN, "Network is down")
    cause = CanPort("car", CanBusConfig(channel="can3", bitrate=250_000), []).explain(error)
    assert "ip link set can3 up type can bitrate 250000" in cause


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"interface": "socket"}, "no interface 'socket'; did you mean socketcan"),
        ({"interface": "slcan", "bitrate": 500}, "use one of .*500000"),
        ({"interface": "slcan", "channel": "/dev/ttyACM0@fast"}, "add @BAUD"),
    ],
)
def test_a_wrong_bus_is_refused_when_it_is_read(table, message):
    with pytest.raises(InputError, match=message):
        convert(table, CanBusConfig, "unit.toml")
