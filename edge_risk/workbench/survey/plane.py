"""A flat map around one point of the WGS 84 ellipsoid."""

import math
from typing import NamedTuple

import numpy as np

from edge_risk.models.departure.dynamics import Floats

_EQUATOR_RADIUS_M = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Plane(NamedTuple):
    """x is east and y north. Lengths are true to 0.1% within 5 km, at middle latitudes."""

    lat_deg: float
    lon_deg: float

    def to_metres(self, lat_lon_deg: Floats) -> Floats:
        north_deg, east_deg = (lat_lon_deg - self).T
        degrees: Floats = np.column_stack([(east_deg + 180) % 360 - 180, north_deg])
        return degrees * self._metres_per_degree()

    def to_degrees(self, point_m: Floats) -> tuple[float, float]:
        east_deg, north_deg = point_m / self._metres_per_degree()
        return float(self.lat_deg + north_deg), float((self.lon_deg + east_deg + 180) % 360 - 180)

    def _metres_per_degree(self) -> Floats:
        latitude = math.radians(self.lat_deg)
        squash = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
        radii: Floats = np.array([math.cos(latitude), (1 - _ECCENTRICITY_SQUARED) / squash])
        return radii * math.radians(_EQUATOR_RADIUS_M / math.sqrt(squash))
