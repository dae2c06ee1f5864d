"""Where we are and which way we are going, from position fixes."""

import math

from msgspec.structs import replace

from firmware_bridge.readings import Fix

EARTH_RADIUS_M = 6_371_000.0
FIX_LIFE_S = 3.0
COURSE_BASE_M = 5.0
"""Two fixes closer together than this say little about the course."""


def east_and_north_m(fix: Fix, lat_deg: float, lon_deg: float) -> tuple[float, float]:
    """Of a fix, from a place nearby."""
    east_rad = math.radians(math.remainder(fix.lon_deg - lon_deg, 360)) * math.cos(math.radians(lat_deg))
    return EARTH_RADIUS_M * east_rad, EARTH_RADIUS_M * math.radians(fix.lat_deg - lat_deg)


class Whereabouts:
    def __init__(self) -> None:
        self._fix: Fix | None = None
        self._base: Fix | None = None
        self._travelled_course_rad: float | None = None

    def hear(self, fix: Fix) -> None:
        base = self._base
        if base is None or fix.time_s - base.time_s > FIX_LIFE_S:
            self._base, self._travelled_course_rad = fix, None
        else:
            east_m, north_m = east_and_north_m(fix, base.lat_deg, base.lon_deg)
            if math.hypot(east_m, north_m) >= COURSE_BASE_M:
                self._base, self._travelled_course_rad = fix, math.atan2(north_m, east_m)
        self._fix = replace(fix, course_rad=self._travelled_course_rad) if fix.course_rad is None else fix

    def at(self, time_s: float) -> Fix | None:
        """The latest fix while it is fresh."""
        return self._fix if self._fix and time_s - self._fix.time_s <= FIX_LIFE_S else None
