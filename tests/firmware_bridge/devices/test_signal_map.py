import shutil
from pathlib import Path

import pytest
from cantools.database.can import Message, Signal
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from firmware_bridge.devices.signal_map.bits import Bits
from firmware_bridge.devices.signal_map.checksums import CHECKSUMS
from firmware_bridge.errors import InputError
from firmware_bridge.raw import Frame
from firmware_bridge.readings import Detection, Lanes, Motion, ObjectList
from firmware_bridge.sensors import SensorConfig, Sensors, emulator_for
from tests.support.devices import Bench

FILES = Path(__file__).with_name("files")
VAN = SensorConfig("van.toml").resolved(FILES)


@pytest.fixture
def van():
    return Sensors([VAN])


def edited_van(folder, old, new):
    shutil.copy(FILES / "van.dbc", folder)
    (folder / "van.toml").write_text((FILES / "van.toml").read_text().replace(old, new))
    return Sensors([SensorConfig("van.toml").resolved(folder)])


def feed(sensors, can_id, data, time_s=0.0):
    return sensors.decode(Frame(time_s, "can0", can_id, bytes.fromhex(data), is_extended=can_id == 0x200))


def test_units_and_periods_come_from_a_dbc_that_is_not_strict(van):
    expected = Motion(0, "van/DRIVE", approx(22.352), brake=True, accelerator=False, turn_signal="both")
    assert feed(van, 0x100, "8813040700000000") == [expected]
    assert [(s.period_s, s.timeout_s) for s in van.streams[:2]] == [(0.02, approx(0.18)), (0.01, 0.05)]


def test_not_available_is_unknown_and_a_threshold_must_be_passed(van):
    expected = Motion(0, "van/DRIVE", None, brake=False, accelerator=True, turn_signal="left")
    assert feed(van, 0x100, "FFFF030900000000") == [expected]


def test_floats_multiplexing_and_nan(van):
    assert feed(van, 0x200, "0000003F01") == [Motion(0, "van/GYRO", yaw_rate_radps=0.5)]
    assert not feed(van, 0x200, "0000003F02")
    assert not feed(van, 0x200, "0000C07F01")
    assert not feed(van, 0x200, "0000807F01")
    assert van.counters["van.not_finite"] == 2


def test_lanes(van):
    assert feed(van, 0x300, "96006AFF") == [Lanes(0, "van/LANE", 1.5, 1.5)]
    assert feed(van, 0x300, "FF7F6AFF") == [Lanes(0, "van/LANE", None, 1.5)]


def test_without_a_counter_a_pause_keeps_cycles_apart(van):
    lacks_first_range = [(0x411, "FF"), (0x402, "14"), (0x412, "FE")]
    whole = [(0x401, "0A"), (0x411, "03"), (0x402, "FF"), (0x412, "00")]
    readings = [
        r for t, cycle in [(0, lacks_first_range), (0.1, whole)] for f in cycle for r in feed(van, *f, t)
    ]
    assert [r.objects for r in readings] == [(Detection(2, 20, None, -2),), (Detection(1, 10, None, 3),)]


@pytest.mark.parametrize(
    "reading",
    [
        Motion(0, "van/DRIVE", None, brake=True, accelerator=False, turn_signal="right"),
        Motion(0, "van/GYRO", yaw_rate_radps=-0.25),
        Lanes(0, "van/LANE", None, 2.0),
        ObjectList(0, "van/radar", (Detection(1, 30.0, None, -4.0),)),
    ],
)
def test_any_map_is_emulated(van, reading):
    assert [r for frame in emulator_for(VAN).encode(reading) for r in van.decode(frame)] == [reading]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2\nnovelty = 1", "not 2; upgrade"),
        ('"DRIVE"', '"DRIVES"', "no message 'DRIVES'; did you mean DRIVE"),
        ('"SPEED"', '"SPED"', "message 'DRIVE': there is no signal 'SPED'; did you mean SPEED"),
        ('"SPEED"', '"PRESSURE"', "'bar' is not a unit of speed"),
        ('"SPEED"', '"TOO_LONG"', "past the end"),
        ("brake =", "brakes =", "brakes"),
        ("timeout_s = 0.05", "timeout_s = 0.1", "10 periods"),
        ("period_s = 0.01\n", "", "set period_s"),
        ("timeout_s = 0.05", 'checksum = "honda"', "no checksum 'honda'"),
        ('bus = "body"', 'bus = "chassis"', "no bus 'chassis'"),
        ("slots = 2", "slots = 3", "no message 'RANGE_03'"),
        ("{slot:02d}", "{slot", "cannot fill in"),
        ("[0, 200]", "[200, 0]", "valid_range"),
        ("above = 3", "above = nan", "above"),
        ("van.dbc", "absent.dbc", "absent.dbc: no such file"),
        ("van.dbc", "van.toml", "as a DBC file"),
    ],
)
def test_a_mistake_in_a_map_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        edited_van(tmp_path, old, new)


def test_letter_case_in_names_is_forgiven(tmp_path):
    van = edited_van(tmp_path, 'bus = "body"\nname = "DRIVE"', 'bus = "Body"\nname = "Drive"')
    assert feed(van, 0x100, "8813040700000000")[0].speed_mps == approx(22.352)


def test_markings_from_two_messages_are_joined_while_recent(tmp_path):
    old = 'lane_right = { signal = "RIGHT", sign = -1 }'
    new = '[[message]]\nbus = "body"\nname = "RANGE_01"\nperiod_s = 0.1\nlane_right = { signal = "RANGE" }'
    van = edited_van(tmp_path, old, new)
    feed(van, 0x401, "02", 0.0)
    assert feed(van, 0x300, "96000000", 0.1) == [Lanes(0.1, "van/LANE", 1.5, 2.0)]
    assert feed(van, 0x300, "96000000", 0.3) == [Lanes(0.3, "van/LANE", 1.5, None)]


@settings(max_examples=300)
@given(
    st.integers(0, 63), st.integers(1, 32), st.booleans(), st.booleans(), st.binary(min_size=8, max_size=8)
)
def test_bits_agree_with_cantools(start, length, is_big, is_signed, data):
    first_bit = start ^ 7 if is_big else start
    assume(first_bit + length <= 64)
    signal = Signal("S", start, length, "big_endian" if is_big else "little_endian", is_signed)
    message = Message(1, "M", 8, [signal])
    value, written = message.decode(data)["S"], bytearray(8)
    Bits(signal, message).write(written, value)
    assert Bits(signal, message).read(data) == value
    assert written == message.encode({"S": value})


@given(st.lists(st.tuples(st.sampled_from([0x100, 0x200, 0x300, 0x401, 0x411]), st.binary(max_size=12))))
def test_any_bytes_give_only_finite_readings(frames):
    sensors = Sensors([VAN])
    text = repr([feed(sensors, can_id, data.hex()) for can_id, data in frames])
    assert "nan" not in text
    assert "inf" not in text


@pytest.mark.parametrize(("name", "expected"), [("crc8-j1850", 0x4B), ("sum8", 0xDD), ("xor8", 0x31)])
def test_checksums_give_their_standard_check_values(name, expected):
    assert CHECKSUMS[name](0, b"123456789\0") == expected


def test_signals_may_be_numbered_like_their_slots(tmp_path):
    slot = 'BO_ {0} TRACK_{0}: 2 X\n SG_ RANGE_0{0} : 0|8@1+ (0.5,0) [0|0] "m" X\n'
    count = ' SG_ SCAN_{0} : 8|8@1+ (1,0) [0|0] "" X\n'
    (tmp_path / "radar.dbc").write_text("".join((slot + count).format(number) for number in (1, 2)))
    (tmp_path / "radar.toml").write_text(
        'version = 1\ndbc.front = "radar.dbc"\n[[radar]]\nbus = "front"\nperiod_s = 0.05\n'
        'messages = "TRACK_{slot}"\nslots = 2\nfirst_slot = 1\ncounter = "SCAN_{slot}"\n'
        'x.signal = "RANGE_{slot:02d}"\n'
    )
    cycles = Bench(str(tmp_path / "radar.toml")).frames("001#5007", "002#2107", "002#2107")
    assert [[(seen.id, seen.x_m) for seen in cycle.objects] for cycle in cycles] == [[(1, 40), (2, 16.5)]]
