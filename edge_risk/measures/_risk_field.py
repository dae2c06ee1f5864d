"""The driver's risk field over a cost map."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_risk.measures import _given
from edge_risk.models import drf, drf_costs, drf_sectors
from edge_risk.models.bodies import BODY, Bodies, Floats

Areas = Iterable[tuple[float, ArrayLike]]


class Potentials(NamedTuple):
    steering: Floats
    speed: Floats


def perceived_risk(
    own: Bodies,
    steering_rad: ArrayLike = 0,
    others: Bodies | None = None,
    *,
    road_edges_m: tuple[float, float] = (-math.inf, math.inf),
    areas: Areas = (),
    wheelbase_m: float = drf.WHEELBASE_M,
) -> Floats:
    """The driver's risk field times the cost map, for each instant. Steering is the road wheels' angle.

    The map costs 500 outside the two y of `road_edges_m`. Over that go `areas`, which are pairs of a cost
    and a polygon's (x_m, y_m) corners, and then `others` at 5000.
    """
    scenes = _given.Scenes(own, np.empty((*np.shape(own), 0), BODY) if others is None else others)
    angles_rad = _given.finite("steering_rad", steering_rad, scenes.instants)
    _given.require("steering_rad", angles_rad, abs(angles_rad) < math.pi / 2, "the road wheels', in radians")
    edges_m = _given.floats("road_edges_m", road_edges_m)
    if edges_m.shape != (2,) or not edges_m[0] < edges_m[1]:
        raise ValueError(f"road_edges_m is {road_edges_m}; it must be the right edge's y, then the left's")
    lane, fixed = drf_costs.Lane(left_m=edges_m[1], right_m=-edges_m[0]), list(areas)
    wheelbase_m, risks = _given.positive("wheelbase_m", wheelbase_m), []
    for ((subject,), objects), angle_rad in zip(scenes, angles_rad.flat, strict=True):
        boxes_m = drf_costs.vehicle_areas(objects[np.isfinite(objects["x_m"])]).corners_m.reshape(-1, 4, 2)
        painted = drf_costs.areas_of([*fixed, *((drf_costs.CAR_COST, box_m) for box_m in boxes_m)])
        pose = drf.Pose(subject["x_m"], subject["y_m"], subject["heading_rad"])
        field = drf.field_of(subject["speed_mps"], angle_rad, wheelbase_m)
        risks.append(drf.risk_estimate(field, drf_costs.CostMap(lane, painted), pose))
    return scenes.per_instant(risks)


def risk_potentials(
    own: Bodies,
    steering_rad: ArrayLike,
    top_speed_mps: float,
    others: Bodies | None = None,
    *,
    road_edges_m: tuple[float, float] = (-math.inf, math.inf),
    areas: Areas = (),
    wheelbase_m: float = drf.WHEELBASE_M,
) -> Potentials:
    """The perceived risk that steering, and that slowing from the top speed, each take away."""
    fastest, fixed = _given.checked("own", own).copy(), list(areas)
    fastest["speed_mps"] = fastest["speed_mps"] * 0 + _given.positive("top_speed_mps", top_speed_mps)
    uncorrected, steered, slowed = (
        perceived_risk(body, angle, others, road_edges_m=road_edges_m, areas=fixed, wheelbase_m=wheelbase_m)
        for body, angle in ((fastest, 0), (fastest, steering_rad), (own, 0))
    )
    return Potentials(uncorrected - steered, uncorrected - slowed)


def risky_shares(maxima: ArrayLike, is_risky: ArrayLike, bin_width: float = 250.0) -> tuple[Floats, Floats]:
    """The middle of each bin that holds a sector, and the share of its sectors that felt risky."""
    risks = _given.floats("maxima", maxima)
    felt = _given.finite("is_risky", is_risky, risks.shape)
    _given.require("is_risky", felt, (felt >= 0) & (felt <= 1), "true, false or a share from 0 to 1")
    return drf_sectors.risky_shares(risks, felt, _given.positive("bin_width", bin_width))
