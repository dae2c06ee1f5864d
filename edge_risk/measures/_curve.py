"""The risk of entering a surveyed curve."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_risk.measures import _given
from edge_risk.models.bodies import Floats
from edge_risk.surfaces.file import load_surface
from edge_risk.surfaces.site import ROAD_STATES, VEHICLE_CLASSES


class CurveRisk(NamedTuple):
    p_departure: Floats
    p_lateral_accel: Floats
    p_rollover: Floats
    covered: NDArray[np.bool_]


def curve_risk(
    file: Path | str,
    speed_mps: ArrayLike,
    offset_m: ArrayLike,
    *,
    road_state: str = "dry",
    vehicle: str = "car",
) -> CurveRisk:
    """For entries to a curve from `edge-risk surface build`, `offset_m` left of the lane's centre.

    Where the surface has not `covered` an entry, the figures err towards warning.
    """
    if road_state not in ROAD_STATES or vehicle not in VEHICLE_CLASSES:
        raise ValueError(f"road_state must be one of {ROAD_STATES}, and vehicle one of {VEHICLE_CLASSES}")
    surface = load_surface(Path(file))
    given = {
        "speed_mps": _given.finite("speed_mps", speed_mps),
        "offset_m": _given.finite("offset_m", offset_m),
    }
    shape = _given.common_shape(given)
    risks = [
        surface.look_up(float(mps), float(y_m), road_state, vehicle)
        for mps, y_m in np.broadcast(*given.values())
    ]
    return CurveRisk(
        *(np.reshape([getattr(risk, name) for risk in risks], shape) for name in CurveRisk._fields)
    )
