import math
from functools import reduce
from operator import xor

import pytest
from pytest import approx

from firmware_bridge.readings import ClockTick, FaultReport, Fix, Motion
from tests.support.devices import Bench, only

PLACE = "3330.000,S,07015.000,W"


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def rmc(status="A", place=PLACE, mode=",A"):
    return sentence(f"GNRMC,120000.00,{status},{place},36.0,180.0,010125,,{mode}")


@pytest.mark.parametrize(
    ("name", "fixes", "place", "last_kmh"),
    [("bt451.log", 13, (55.8, 23.6), 59.77), ("ublox-neo-m9n-nmea.log", 61, (38.11, -122.63), 0.03)],
)
def test_the_captures(data, name, fixes, place, last_kmh):
    readings = Bench("nmea").bytes((data / "captures/nmea" / name).read_bytes())
    assert [(fix.lat_deg, fix.lon_deg) for fix in only(Fix, readings)] == [approx(place, abs=0.05)] * fixes
    assert only(Motion, readings)[-1].speed_mps * 3.6 == approx(last_kmh, abs=0.01)


@pytest.mark.parametrize("data", [rmc(), rmc(mode=""), b"\xb5b\x01$G\xff" + rmc()])
def test_south_west_knots_and_a_course_from_north(data):
    fix, motion = Bench("nmea").bytes(data)
    assert (fix.lat_deg, fix.lon_deg, fix.course_rad) == approx((-33.5, -70.25, -math.pi / 2))
    assert motion.speed_mps == 18.52


@pytest.mark.parametrize(
    "data", [rmc(status="V"), rmc(mode=",N"), sentence(f"GPGGA,120000,{PLACE},0,00,,,M,,M,,")]
)
def test_no_fix_is_only_a_sign_of_life(data):
    assert Bench("nmea").bytes(data) == [ClockTick(0, "nmea/fix")]


@pytest.mark.parametrize("place", [",,,", "9930.000,N,07015.000,W"])
def test_an_empty_or_impossible_place_is_no_fix(place):
    assert only(Fix, Bench("nmea").bytes(rmc(place=place))) == []


def test_a_wrong_or_missing_checksum_gives_nothing():
    assert Bench("nmea").bytes(rmc().replace(b"36.0", b"86.0") + rmc()[:-5] + b"\r\n") == []


def test_gga_and_vtg_serve_only_without_rmc():
    others = sentence(f"GPGGA,120000,{PLACE},1,08,1.0,9,M,9,M,,") + sentence("GPVTG,180,T,,M,36.0,N,66.7,K,A")
    receiver = Bench("nmea")
    assert [type(reading) for reading in receiver.bytes(rmc() + others)] == [Fix, Motion]
    fix, motion = receiver.bytes(others, at=5)
    assert (fix.lat_deg, motion.speed_mps) == (-33.5, 18.52)


def test_a_minute_without_a_fix_is_told_to_the_fleet_alone():
    receiver = Bench("nmea")
    (report,) = only(FaultReport, [r for second in range(90) for r in receiver.bytes(rmc("V"), at=second)])
    assert (report.time_s, report.impairs_warnings) == (61, False)
    assert receiver.bytes(rmc(), at=90)[-1].fault is None
