"""The board's frames to vehicles, signs of life and faults."""

from collections.abc import Iterator, Sequence

from firmware_bridge.devices.contract import Decoder, Setup
from firmware_bridge.devices.z_strips.layout import B
from firmware_bridge.devices.z_strips.vehicles import VehicleFinder
from firmware_bridge.firmware import frames
from firmware_bridge.raw import Raw
from firmware_bridge.readings import ClockTick, FaultReport, Reading

STEP_US = (-50_000, 1_000_000)
"""From one frame's stamp to the next. Outside this, the board has restarted or much was lost."""
DEAD_AFTER_HITS = 30
"""So many on the other strips, about five cars, and none on this one."""
SENSELESS_AFTER_HITS = 60
"""So many stray hits since CLEAN_RUN_VEHICLES in a row left none."""
CLEAN_RUN_VEHICLES = 2
REVERSED_AFTER_VEHICLES = 5


class StripDecoder(Decoder):
    def __init__(self, setup: Setup) -> None:
        stream = setup.stream("strips", frames.HEARTBEAT_US / 1e6)
        super().__init__([stream])
        self._source = stream.name
        self._finder = VehicleFinder(setup.options, stream.name, self.counters)
        self._version = frames.VERSION
        self._clock_us = 0
        self._hits_since = [0] * len(frames.STRIPS)
        self._strays_at_clean_vehicle = self._strays_at_last_vehicle = 0
        self._clean_run = self._wrong_way_run = 0
        self._fault: tuple[str | None, bool] = None, True
        self.restart()

    def restart(self) -> None:
        self._reader = frames.FrameReader()
        self._previous: tuple[int, int] | None = None
        self._finder.forget()

    def feed(self, raw: Raw) -> Sequence[Reading]:
        readings: list[Reading] = []
        for kind, numbers in self._reader.feed(raw.data):
            if kind == frames.HIT and len(numbers) >= 3 and numbers[2] < len(frames.STRIPS):
                if self._keep_time(*numbers[:2]) and self._version == frames.VERSION:
                    self._hit(numbers[2])
            elif kind == frames.HEARTBEAT and len(numbers) >= 5:
                if self._keep_time(*numbers[:2]):
                    self._version, self.counters["board_overflows"] = numbers[2:4]
                    readings += self._heartbeat(raw.time_s)
            else:
                self.counters["unknown_frames"] += 1
        self.counters["bad_checksums"] += self._reader.bad_frames
        self._reader.bad_frames = 0
        return readings

    def _keep_time(self, sequence: int, stamp_us: int) -> bool:
        """Unwrap the board's counter, and return whether the frame is new."""
        previous, self._previous = self._previous, (sequence, stamp_us)
        if previous == self._previous:
            self.counters["repeated_frames"] += 1
            return False
        if previous is not None:
            step_us = frames.ticks_between(previous[1], stamp_us)
            if STEP_US[0] <= step_us <= STEP_US[1]:
                self.counters["lost_frames"] += (sequence - previous[0] - 1) % frames.SEQUENCE_PERIOD
                self._clock_us += step_us
            else:
                self.counters["clock_jumps"] += 1
                self._finder.forget()
        return True

    def _hit(self, strip: int) -> None:
        self._finder.add(strip, self._clock_us / 1e6)
        self._hits_since = [0 if other == strip else n + 1 for other, n in enumerate(self._hits_since)]

    def _heartbeat(self, time_s: float) -> Iterator[Reading]:
        yield ClockTick(time_s, self._source)
        for vehicle in self._finder.finished(self._clock_us / 1e6, time_s):
            strays = self.counters["stray_hits"]
            self._clean_run = self._clean_run + 1 if strays == self._strays_at_last_vehicle else 0
            if self._clean_run >= CLEAN_RUN_VEHICLES:
                self._strays_at_clean_vehicle = strays
            self._strays_at_last_vehicle = strays
            self._wrong_way_run = self._wrong_way_run + 1 if vehicle.speed_mps < 0 else 0
            yield vehicle
        if (fault := self._diagnose()) != self._fault:
            self._fault = fault
            yield FaultReport(time_s, self._source, *fault)

    def _diagnose(self) -> tuple[str | None, bool]:
        """What is wrong, and whether drivers go unwarned because of it."""
        if self._version != frames.VERSION:
            cause = f"The board speaks strip protocol {self._version}, not {frames.VERSION}"
            return f"{cause}: install this edge-risk's firmware on it.", True
        dead = [strip for strip, count in enumerate(self._hits_since) if count >= DEAD_AFTER_HITS]
        if dead and dead != [B]:
            names = " or ".join(frames.STRIPS[strip] for strip in dead)
            return f"No hits come from strip {names}: check the strips and their cables.", True
        if self.counters["stray_hits"] - self._strays_at_clean_vehicle >= SENSELESS_AFTER_HITS:
            return "Many hits fit no vehicle: check the strips' contacts, wiring order and layout.", True
        if self._wrong_way_run >= REVERSED_AFTER_VEHICLES:
            return "Every vehicle goes the wrong way: strips A and C may be swapped.", True
        if dead:
            return "No hits come from strip B, so vehicles are judged by speed alone.", False
        return None, True
