"""The cost map of Kolekar et al. 2021, section 2.1.1, held as outlines so that its edges are exact."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_risk.models.bodies import Bodies, Floats
from edge_risk.models.jit import kernel, kernel_part

ROAD_COST, ONCOMING_LANE_COST, OFF_ROAD_COST, CAR_COST = 0.0, 250.0, 500.0, 5000.0
"""Table 1."""
STRAIGHT_PER_M = 1e-9

Indices = NDArray[np.int64]


class Lane(NamedTuple):
    """Two edges, `left_m` and `right_m` either side of an arc through the origin. Infinite for no edge."""

    left_m: float = math.inf
    right_m: float = math.inf
    heading_rad: float = 0.0
    curvature_per_m: float = 0.0
    left_cost: float = OFF_ROAD_COST
    right_cost: float = OFF_ROAD_COST
    cost: float = ROAD_COST


NO_LANE = Lane()


class Areas(NamedTuple):
    """Polygons, each painted over those before it. Polygon i is `corners_m[starts[i]:starts[i + 1]]`."""

    corners_m: Floats
    starts: Indices
    costs: Floats


def areas_of(polygons: Iterable[tuple[float, ArrayLike]]) -> Areas:
    """From pairs of a cost and its (x_m, y_m) corners."""
    costs, outlines = [], [np.empty((0, 2))]
    for cost, corners_m in polygons:
        outline = np.asarray(corners_m, dtype=float)
        if outline.ndim != 2 or outline.shape[1] != 2 or len(outline) < 3:
            raise ValueError("an area needs three or more corners; give each as [x_m, y_m]")
        if not (np.isfinite(outline).all() and math.isfinite(cost)):
            raise ValueError("an area's cost or corner is not finite; write plain numbers")
        costs.append(cost)
        outlines.append(outline)
    starts = np.cumsum([len(outline) for outline in outlines], dtype=np.int64)
    return Areas(np.concatenate(outlines), starts, np.array(costs, dtype=float))


NO_AREAS = areas_of(())


class CostMap(NamedTuple):
    """A lane, with areas painted over it. A lane without edges is a plain background of its `cost`."""

    lane: Lane = NO_LANE
    areas: Areas = NO_AREAS


def vehicle_areas(bodies: Bodies, path_curvature_per_m: float = 0.0) -> Areas:
    """Each body as a box of CAR_COST. Given a curvature, bodies' x runs along that arc and y across it."""
    return Areas(*_boxes(bodies, float(path_curvature_per_m)))


@kernel
def arc_point(curvature_per_m: float, along_m: float) -> tuple[float, float, float, float]:
    """x, y, and the heading's cosine and sine, on an arc that leaves the origin along x."""
    if abs(curvature_per_m) < STRAIGHT_PER_M:
        return along_m, 0.0, 1.0, 0.0
    half_rad = 0.5 * curvature_per_m * along_m
    cos, sin = math.cos(half_rad), math.sin(half_rad)
    chord_m = 2.0 * sin / curvature_per_m
    return chord_m * cos, chord_m * sin, 1.0 - 2.0 * sin * sin, 2.0 * sin * cos


@kernel_part
def arc_length_m(curvature_per_m: float, x_m: float, y_m: float) -> float:
    """How far along that arc a point lies: within one whole turn, or negative behind a straight line."""
    bend = abs(curvature_per_m)
    if bend < STRAIGHT_PER_M:
        return x_m
    return math.atan2(bend * x_m, 1.0 - curvature_per_m * y_m) % (2.0 * math.pi) / bend


@kernel
def _boxes(bodies: Bodies, curvature_per_m: float) -> tuple[Floats, Indices, Floats]:
    count = len(bodies)
    corners_m, starts, costs = np.empty((4 * count, 2)), np.empty(count + 1, np.int64), np.empty(count)
    starts[0] = 0
    for index in range(count):
        body = bodies[index]
        x_m, y_m, cos, sin = arc_point(curvature_per_m, body["x_m"])
        x_m, y_m = x_m - sin * body["y_m"], y_m + cos * body["y_m"]
        heading_rad = body["heading_rad"] + curvature_per_m * body["x_m"]
        cos, sin = math.cos(heading_rad), math.sin(heading_rad)
        for corner in range(4):
            ahead_m = body["length_m"] * (0.5 if corner < 2 else -0.5)
            left_m = body["width_m"] * (0.5 if 0 < corner < 3 else -0.5)
            corners_m[4 * index + corner, 0] = x_m + ahead_m * cos - left_m * sin
            corners_m[4 * index + corner, 1] = y_m + ahead_m * sin + left_m * cos
        starts[index + 1], costs[index] = 4 * index + 4, CAR_COST
    return corners_m, starts, costs
