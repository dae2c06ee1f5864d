"""The made-up road that puts the demonstration on the map."""

import math

CENTRE_LAT_DEG, CENTRE_LON_DEG = 45.75, 1.95
RADIUS_M = 500.0
M_PER_DEG = 111_320.0


def place_at(along_m: float) -> tuple[float, float, float]:
    """Latitude, longitude and course (anticlockwise from east, in radians), going clockwise from north."""
    angle_rad = along_m / RADIUS_M
    north_m, east_m = RADIUS_M * math.cos(angle_rad), RADIUS_M * math.sin(angle_rad)
    lon_deg = CENTRE_LON_DEG + east_m / (M_PER_DEG * math.cos(math.radians(CENTRE_LAT_DEG)))
    return CENTRE_LAT_DEG + north_m / M_PER_DEG, lon_deg, math.remainder(-angle_rad, math.tau)
