"""Every serial device behind a pseudo-terminal: cut at arbitrary bytes, after noise, and unplugged."""

import os
import random
import select
import time
import tty

import pytest
from msgspec.structs import asdict

from firmware_bridge.links import link
from firmware_bridge.links.config import CanBusConfig
from firmware_bridge.links.live import LiveLinks
from firmware_bridge.readings import ClockTick, FaultReport, Lanes
from firmware_bridge.sensors import Sensors
from tests.support.devices import ON_SERIAL, Bench, config_of, traffic

PATIENCE_S = 20
TIMES = ("time_s", "age_s")


class Cable:
    """The device's end of a serial port that is called `path`."""

    def __init__(self, path):
        self.device, self._port = os.openpty()
        tty.setraw(self._port)
        self._path, self._received = path, b""
        path.symlink_to(os.ttyname(self._port))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._path.unlink()
        os.close(self.device)
        os.close(self._port)

    def received(self):
        while select.select([self.device], [], [], 0)[0]:
            self._received += os.read(self.device, 4096)
        return self._received


class Box:
    def __init__(self, config, can=None):
        self.sensors = Sensors([config])
        self.links = LiveLinks([config], can or {}, self.sensors)
        self.heard, self.faults, self.openings = [], [], 0

    def turn(self, timeout_s):
        for arrival in self.links.read(timeout_s):
            if isinstance(arrival, FaultReport):
                self.faults.append(arrival.fault)
            else:
                self.heard += content(self.sensors.decode(arrival))
        self.openings += len(self.links.opened)
        for raw in self.sensors.outgoing(time.monotonic()):
            self.links.send(raw)

    def until(self, condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline_s, (self.heard[-3:], self.faults)
            self.turn(0.01)


def content(readings):
    """Without times, or what a slow machine may rightly change: lanes go stale, and faults come and go."""
    kept = [r for r in readings if not isinstance(r, ClockTick | FaultReport | Lanes)]
    return [
        {
            name: round(v, 6) if isinstance(v, float) else v
            for name, v in asdict(r).items()
            if name not in TIMES
        }
        for r in kept
    ]


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(link, "RETRY_S", 0.02)


@pytest.mark.parametrize("profile", [*ON_SERIAL, "mobileye"])
def test_cuts_noise_and_unplugging(tmp_path, profile):
    path, chance = tmp_path / "tty", random.Random(6)
    raws = traffic(profile, cycles=40 if profile == "z-strips" else 6)
    if profile == "mobileye":
        box = Box(config_of(profile), {"can0": CanBusConfig("slcan", str(path), 500_000)})
        data = b"".join(b"t%03X%d%s\r" % (f.can_id, len(f.data), f.data.hex().encode()) for f in raws)
    else:
        box, data = Box(config_of(profile, path)), b"".join(raw.data for raw in raws)
    expected = content(Bench(profile).decode(raws))[-3:]
    assert expected
    with box.links:
        for plugging in (1, 2):
            with Cable(path) as cable:
                box.until(lambda: box.openings == plugging)  # noqa: B023
                box.heard.clear()
                rest = chance.randbytes(300) + data + data[:7]
                while rest:
                    rest = rest[os.write(cable.device, rest[: chance.randint(1, 40)]) :]
                    box.turn(0.005)
                box.until(lambda: box.heard[-3:] == expected)
                box.until(lambda: box.faults[-1:] == [None])
            box.until(lambda: box.faults[-1])


@pytest.mark.parametrize(
    ("profile", "options", "first"), [("ops243", {}, b"UM"), ("elm327", {"transmit": True}, b"ATZ\r")]
)
def test_a_device_is_set_up_each_time_it_is_plugged_in(tmp_path, profile, options, first):
    box = Box(config_of(profile, tmp_path / "tty", **options))
    with box.links:
        for _ in range(2):
            with Cable(tmp_path / "tty") as cable:
                box.until(lambda: first in cable.received())
            box.until(lambda: box.faults and box.faults[-1])


def test_a_mmwave_board_is_configured_on_its_other_port(tmp_path):
    (tmp_path / "radar.cfg").write_text("sensorStop\nsensorStart\n")
    options = {"config_file": "radar.cfg", "command_port": str(tmp_path / "commands")}
    box = Box(config_of("ti-mmwave", tmp_path / "data", **options).resolved(tmp_path))
    with Cable(tmp_path / "commands") as commands, Cable(tmp_path / "data") as data, box.links:
        box.until(lambda: commands.received().endswith(b"sensorStop\nsensorStart\n"))
        os.write(data.device, traffic("ti-mmwave")[0].data)
        box.until(lambda: box.heard)
        assert data.received() == b""
