"""The board's own condition, read by a thread because a sick disk can hold up even a question."""

import math
import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from edge_risk.uplink.clock import is_synchronised

PERIOD_S = 1.0
THERMAL_ZONES = Path("/sys/class/thermal")
HOT_C, COOLED_C = 85.0, 80.0
"""A Raspberry Pi slows its cores from 80 degrees, and its GPU too from 85."""
NO_SENSOR_ZONE = "PMIC-Die"
"""A Jetson's zone that always says 100 degrees."""
FULL_BELOW_MB = 16.0
CLOCK_JUMP_S = 2.0
CLOCK_JUMP_SHOWN_S = 60.0


class Vitals:
    def __init__(self, state_dir: Path | None) -> None:
        self.temperature_c: float | None = None
        self.disk_free_mb: float | None = None
        self.memory_mb: float | None = None
        self.faults: dict[str, str | None] = dict.fromkeys(("clock", "disk", "temperature"))
        self._state_dir = state_dir
        self._clock_offset_s, self._was_synchronised = time.time() - time.monotonic(), is_synchronised()
        self._jumped_s = -math.inf
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep_reading, name="vitals", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()

    def read(self) -> None:
        self._read_clock()
        self._read_temperature()
        with suppress(OSError):
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            self.memory_mb = round(pages * os.sysconf("SC_PAGE_SIZE") / 1e6, 1)
        if self._state_dir:
            self._read_disk(self._state_dir.absolute())

    def _keep_reading(self) -> None:
        self.read()
        while not self._closing.wait(PERIOD_S):
            self.read()

    def _read_clock(self) -> None:
        now_s, is_set = time.monotonic(), is_synchronised()
        jump_s = time.time() - now_s - self._clock_offset_s
        is_first_setting = is_set and not self._was_synchronised  # as after every boot without a battery
        self._clock_offset_s, self._was_synchronised = self._clock_offset_s + jump_s, is_set
        if abs(jump_s) > CLOCK_JUMP_S and not is_first_setting:
            self._jumped_s = now_s
            self.faults["clock"] = (
                f"The wall clock jumped by {jump_s:+.0f} s, so utc may be wrong around now."
            )
        elif now_s - self._jumped_s > CLOCK_JUMP_SHOWN_S:
            self.faults["clock"] = None

    def _read_temperature(self) -> None:
        readings_c = []
        for zone in THERMAL_ZONES.glob("thermal_zone*"):
            with suppress(OSError, ValueError):  # A zone that is powered down has no value.
                if (zone / "type").read_bytes().strip() != NO_SENSOR_ZONE.encode():
                    readings_c.append(round(int((zone / "temp").read_bytes() or b"") / 1000, 1))
        hottest_c = self.temperature_c = max(readings_c, default=None)
        if hottest_c is None or hottest_c < COOLED_C:
            self.faults["temperature"] = None
        elif hottest_c >= HOT_C:
            self.faults["temperature"] = f"The board has reached {HOT_C:g} °C, and may slow down: cool it."

    def _read_disk(self, folder: Path) -> None:
        try:
            disk = os.statvfs(next(place for place in (folder, *folder.parents) if place.exists()))
        except OSError as error:
            self.disk_free_mb, self.faults["disk"] = None, f"Cannot read {folder}: {error.strerror}."
            return
        self.disk_free_mb = round(disk.f_bavail * disk.f_frsize / 1e6, 1)
        if disk.f_flag & os.ST_RDONLY:
            self.faults["disk"] = f"The disk of {folder} is read-only."
        elif self.disk_free_mb < FULL_BELOW_MB:
            self.faults["disk"] = f"The disk of {folder} is full: less than {FULL_BELOW_MB:g} MB is free."
        else:
            self.faults["disk"] = None
