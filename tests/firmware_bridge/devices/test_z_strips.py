import random

import pytest
from msgspec.structs import replace

from firmware_bridge.devices.z_strips import Layout, StripDecoder, StripEmulator
from firmware_bridge.firmware.frames import TICKS_PERIOD, FrameWriter
from firmware_bridge.raw import Chunk
from firmware_bridge.readings import ClockTick, FaultReport, PassingVehicle
from tests.support.traffic import SETUP, Vehicle, chunks_of, decode, is_recovered, jittered, mixed_traffic

CAR = Vehicle("car", 22.0, 0.3, 1.55, (2.7,))
VAN = Vehicle("van", 18.0, -0.2, 1.75, (3.7,))
MOTORCYCLE = Vehicle("motorcycle", 30.0, -0.6, 0.0, (1.4,))
LORRY = Vehicle("lorry", 20.0, 0.1, 2.05, (3.7, 6.0, 1.31, 1.31))
CARAVAN = Vehicle("car", 20.0, 0.0, 1.55, (2.7, 4.0))
EACH = pytest.mark.parametrize("vehicle", [CAR, VAN, MOTORCYCLE, LORRY, CARAVAN], ids=lambda v: v.kind)


def only(kind, readings):
    return [reading for reading in readings if isinstance(reading, kind)]


def assert_found(hits, *vehicles):
    found = only(PassingVehicle, decode(hits))
    assert [(f.vehicle_class, f.axles) for f in found] == [(v.kind, len(v.spacings_m) + 1) for v in vehicles]
    for one, vehicle in zip(found, vehicles, strict=True):
        assert is_recovered(vehicle, one.speed_mps, one.offset_m), one


def test_a_worked_example():
    """20 m/s, with wheels 0.9 m and 2.5 m from the edge, and the second axle 2.7 m behind."""
    axle = [(0.0, 0), (0.055, 1), (0.135, 1), (0.2, 2)]
    (found,) = only(PassingVehicle, decode([(1 + t + lag, s) for lag in (0, 0.135) for t, s in axle]))
    assert (found.speed_mps, found.offset_m, found.length_m) == pytest.approx((20, 1.7 - 1.75, 2.7))
    assert found.time_s - found.age_s == pytest.approx(1.0)
    assert found.age_s < (2.7 + 4.9) / 20 + 0.11


@EACH
@pytest.mark.parametrize("direction", [1, -1])
def test_any_one_hit_may_be_missed(vehicle, direction):
    vehicle = vehicle._replace(speed_mps=direction * vehicle.speed_mps)
    hits = jittered([vehicle])
    assert_found(hits, vehicle)
    for index in range(len(hits)):
        assert_found(hits[:index] + hits[index + 1 :], vehicle)


@EACH
@pytest.mark.parametrize("speed_mps", [3, 12, 35])
def test_every_hit_may_bounce_for_as_long_as_the_tyre_is_on_the_strip(vehicle, speed_mps):
    vehicle = vehicle._replace(speed_mps=speed_mps)
    hits = vehicle.hits()
    assert_found(hits + [(t + m / speed_mps, strip) for t, strip in hits for m in (0.1, 0.25)], vehicle)


@pytest.mark.parametrize(
    ("leader", "follower", "gap_m"),
    [(CAR, CAR, 5.5), (CAR, LORRY, 5.5), (LORRY, CAR, 6), (LORRY, LORRY, 10), (MOTORCYCLE, MOTORCYCLE, 5)],
)
def test_a_close_follower_at_the_same_speed_and_offset_is_another_vehicle(leader, follower, gap_m):
    time_s = leader.time_s + (sum(leader.spacings_m) + gap_m) / leader.speed_mps
    follower = follower._replace(time_s=time_s, speed_mps=leader.speed_mps, offset_m=leader.offset_m)
    assert_found(jittered([leader, follower]), leader, follower)


def test_a_braking_lorry_stays_one_vehicle():
    (found,) = only(PassingVehicle, decode(LORRY._replace(accel_mps2=-4).hits()))
    assert found.axles == 5
    assert 19 < found.speed_mps < 20


def test_the_counter_may_wrap_under_a_vehicle():
    vehicle = LORRY._replace(time_s=TICKS_PERIOD / 1e6 - 0.3)
    assert_found(vehicle.hits(), vehicle)


def test_strays_make_no_vehicle_and_spoil_none():
    assert_found([(1.0, 0), (1.3, 2), (1.9, 1), *(later := CAR._replace(time_s=2.4)).hits()], later)


@pytest.mark.parametrize(("missed", "least"), [(0.01, 294), (0.05, 270)])
def test_mixed_traffic_with_bounce_and_missed_hits(missed, least):
    vehicles, chance = mixed_traffic(300, seed=5), random.Random(5)
    hits = [hit for hit in jittered(vehicles) if chance.random() > missed]
    hits += [(t + chance.uniform(0.003, 0.008), strip) for t, strip in hits if chance.random() < 0.1]
    found = only(PassingVehicle, decode(hits))
    good = sum(
        any(
            abs(f.time_s - f.age_s - v.time_s) < 0.5 and is_recovered(v, f.speed_mps, f.offset_m)
            for f in found
        )
        for v in vehicles
    )
    print(good, "of 300 recovered;", len(found), "reported")
    assert good >= least
    assert len(found) <= 303


@pytest.mark.parametrize(("strip", "impairs"), [(0, True), (1, False), (2, True)])
def test_a_dead_strip_is_named_until_it_works_again(strip, impairs):
    cars = [CAR._replace(time_s=3.0 * n) for n in range(1, 13)]
    readings = decode([(t, s) for t, s in jittered(cars) if s != strip or t > 29])
    raised, *_, cleared = only(FaultReport, readings)
    assert f"strip {'ABC'[strip]}" in raised.fault
    assert (raised.impairs_warnings, cleared.fault) == (impairs, None)
    if not impairs:
        first = only(PassingVehicle, readings)[0]
        assert (first.speed_mps, first.offset_m) == (pytest.approx(22, rel=0.01), None)


@pytest.mark.parametrize(
    ("wiring", "words"), [((2, 1, 0), "swapped"), ((1, 0, 2), "fit no"), ((0, 2, 1), "fit no")]
)
def test_crossed_wires_are_a_fault(wiring, words):
    hits = [(time_s, wiring[strip]) for time_s, strip in jittered(mixed_traffic(25, seed=2))]
    assert any(words in (report.fault or "") for report in only(FaultReport, decode(hits)))


def test_a_restarted_board_loses_only_the_vehicle_on_the_strips():
    decoder = StripDecoder(SETUP)
    chunks = chunks_of(VAN._replace(time_s=500).hits())[:8] + chunks_of(CAR.hits())
    found = only(PassingVehicle, [reading for chunk in chunks for reading in decoder.feed(chunk)])
    assert [one.vehicle_class for one in found] == ["car"]
    assert decoder.counters["clock_jumps"] == 1


def test_lost_and_repeated_frames_are_counted():
    decoder = StripDecoder(SETUP)
    lines = b"".join(chunk.data for chunk in chunks_of(CAR.hits())).splitlines(keepends=True)
    decoder.feed(Chunk(0.0, "port", b"".join(lines[:1] + lines[3:5] + lines[4:])))
    assert [decoder.counters[name] for name in ("lost_frames", "repeated_frames", "vehicles")] == [2, 1, 1]


def test_a_newer_protocol_is_a_fault():
    _, report = StripDecoder(SETUP).feed(Chunk(0.0, "port", FrameWriter().frame("T", 5, 2, 0, 1)))
    assert "protocol 2, not 1" in report.fault


@pytest.mark.parametrize("seed", range(3))
def test_random_frames_never_raise(seed):
    chance, writer, decoder, stamp_us = random.Random(seed), FrameWriter(), StripDecoder(SETUP), 10**6
    for _ in range(600):
        stamp_us += chance.choice([0, -100, 3000, 20_000, 20_000, 90_000] * 9 + [10**12])
        numbers = chance.choice([[chance.randrange(4)]] * 3 + [[1, 0, 1], []])
        frame = writer.frame("T" if len(numbers) == 3 else chance.choice("HHHHTX"), stamp_us, *numbers)
        for found in only(PassingVehicle, decoder.feed(Chunk(0.0, "port", frame))):
            assert 1.5 < abs(found.speed_mps) < 90
    assert decoder.counters["stray_hits"]


def test_another_layout_and_the_emulator():
    setup = replace(SETUP, options=Layout(3.0, 0.4, 30.0, "left", 1.6))
    emulator, decoder = StripEmulator(setup), StripDecoder(setup)
    chunks = emulator.encode(PassingVehicle(1.0, "", 25.0, 0.4, "van")) + emulator.encode(ClockTick(3.0, ""))
    (found,) = only(PassingVehicle, [reading for chunk in chunks for reading in decoder.feed(chunk)])
    assert (found.speed_mps, found.offset_m) == pytest.approx((25, 0.4), abs=0.001)
    # The left wheel runs 1.6 - 0.4 - 0.875 m from the left edge, and meets B 0.588 m after A.
    assert b",1023506,1*" in b"".join(chunk.data for chunk in chunks)


def test_an_impossible_layout_is_refused():
    with pytest.raises(ValueError, match="cross strip C"):
        Layout(spacing_m=2.0)
