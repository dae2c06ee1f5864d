import gzip
import random
from collections import Counter
from pathlib import Path

import pytest
from msgspec import msgpack

from firmware_bridge.errors import InputError
from firmware_bridge.links.blocks import pack_block
from firmware_bridge.links.erec import Header, RecordingWriter, read_header, read_items
from firmware_bridge.links.recording import open_recording
from firmware_bridge.raw import Chunk, Frame, Opened
from firmware_bridge.readings import ClockTick, FaultReport, Motion, RoadState
from firmware_bridge.sensors import SensorConfig
from tests.support import line_device
from tests.support.rav4 import RAV4, every_message

HEADER = Header((SensorConfig("nmea", port="/dev/gnss"), SensorConfig("obd2")), {"vehicle": {"width_m": 2.0}})
ITEMS = [
    Opened(0.1, "/dev/gnss"),
    Frame(0.1 + 0.2, "can0", 0x18DAF110, b"\3\x41\x0d\x48", True),
    Chunk(0.4, "/dev/gnss", b"$GP\xff"),
    ClockTick(0.5, "clock"),
    FaultReport(0.6, "broker", "Gone.", impairs_warnings=False),
    RoadState(0.7, "fleet", "wet", 600.0),
]


def write(path, items=ITEMS, header=HEADER):
    """A block for each item. Returns where the header and each block end."""
    with RecordingWriter(path, header) as writer:
        ends = [writer.bytes_written]
        for item in items:
            writer.write([item])
            writer.flush()
            ends.append(writer.bytes_written)
    return ends


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.erec"


def test_a_stored_file_of_version_1_is_read():
    stored = Path(__file__).with_name("version-1.erec")
    assert (read_header(stored), list(read_items(stored, Counter()))) == (HEADER, ITEMS)


def test_a_newer_version_is_refused(path):
    path.write_bytes(b"edge-risk recording 2\nanything")
    with pytest.raises(InputError, match=r"version 2.*upgrade"):
        open_recording(path, [])


def test_nothing_is_overwritten(path):
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        write(path)
    assert path.read_text() == "mine"


@pytest.mark.parametrize("padding", [b"", bytes(300)])
def test_a_power_cut_at_any_byte_keeps_every_whole_block(path, padding):
    ends = write(path)
    whole = path.read_bytes()
    for end in range(ends[0], len(whole) + 1):
        path.write_bytes(whole[:end] + padding)
        counters = Counter()
        assert list(read_items(path, counters)) == ITEMS[: sum(e <= end for e in ends[1:])]
        assert counters["cut_off"] == (end not in ends or bool(padding))


def test_damage_to_any_byte_costs_at_most_its_block_and_changes_nothing(path):
    ends = write(path)
    whole = path.read_bytes()
    for at in range(ends[1], ends[2]):
        path.write_bytes(gzip.compress(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]))
        assert list(read_items(path, Counter())) in (ITEMS, [ITEMS[0], *ITEMS[2:]])


def test_fuzzed_blocks_with_good_checksums_are_skipped(path):
    ends, chance = write(path), random.Random(1)
    whole = path.read_bytes()
    rows = msgpack.encode([[0, 1.0, "can0", 5, b"ab", False], [3, "RoadState", ITEMS[-1]]])
    blocks = []
    for _ in range(3000):
        at = chance.randrange(len(rows))
        blocks.append(pack_block(rows[:at] + chance.randbytes(chance.randrange(3)) + rows[at + 1 :]))
    path.write_bytes(whole[: ends[0]] + b"".join(blocks) + whole[ends[0] :])
    assert list(read_items(path, Counter()))[-len(ITEMS) :] == ITEMS


def test_it_replays_with_its_own_sensors_or_with_others(path, monkeypatch):
    line_device.register(monkeypatch)
    serial = [Chunk(1, "p", b"9"), Opened(1, "p"), Chunk(1, "p", b"7\n")]
    fitted = (SensorConfig(RAV4.profile, {"vehicle": "car"}), SensorConfig("lines", port="p"))
    write(path, serial + every_message(1.0, 1, vehicle="car")[:5], Header(fitted))

    def speeds(*configs):
        readings = open_recording(path, configs).readings
        return [round(r.speed_mps) for r in readings if isinstance(r, Motion) and r.speed_mps]

    assert speeds() == speeds(*fitted) == [7, 20]
    assert (speeds(SensorConfig("lines")), speeds(RAV4)) == ([7], [20])
