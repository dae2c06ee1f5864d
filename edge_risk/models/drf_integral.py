"""The field times the cost map, integrated: exactly across the path with erf, by Gauss-Legendre along it.

Everything is in the car's frame. A station is a point of the path with its heading: (x, y, cos, sin).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_risk.models.bodies import Floats
from edge_risk.models.drf_costs import Indices, arc_length_m, arc_point
from edge_risk.models.jit import inline_kernel, kernel, kernel_part
from edge_risk.models.normal import TAIL_SIGMAS, normal_tail

PIECES = 16
GAUSS_NODES = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
GAUSS_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)
SPANS_PER_LOOK = 7
"""Between two looks for the edges nearby. No span is over 1/16 of a turn, so these are under half a turn."""
SIDE_SLACK_M = 1e-6
NO_AREA = -1

Station = tuple[float, float, float, float]
PAINT = np.dtype([("layer", "i8"), ("is_inside", "i8"), ("depth", "i8")])
"""Successive areas of one cost are a layer, named by the first. Its depth is how many of them we are in."""
Paint = NDArray[Any]


@kernel
def integral(
    field: tuple[float, ...],
    lane: tuple[float, ...],
    pose: tuple[float, ...],
    corners_m: Floats,
    starts: Indices,
    costs: Floats,
) -> float:
    """`field` is a `drf.Field`, `lane` a `drf_costs.Lane` and `pose` a `drf.Pose`, as plain tuples."""
    curvature_per_m, look_ahead_m, steepness, width_m, left_slope, right_slope = field
    length_m = min(look_ahead_m, 2.0 * math.pi / abs(curvature_per_m))
    if not length_m > 0.0:
        return 0.0
    reach_m = TAIL_SIGMAS * (width_m + max(left_slope, right_slope, 0.0) * length_m)
    edges_m, owners = _edges_near(corners_m, starts, pose, _window(curvature_per_m, length_m, reach_m))
    cuts_m = _cuts(edges_m, curvature_per_m, length_m)
    order, nearby = _right_to_left(edges_m, curvature_per_m), np.empty(len(owners), np.int64)
    crossings_m, crossed = np.empty(len(owners) + 6), np.empty(len(owners) + 6, np.int64)
    paint = _unpainted(costs)
    lane_frame = _in_lane_frame(lane[2], pose)
    total, near = 0.0, 0
    for piece in range(len(cuts_m) - 1):
        if piece % SPANS_PER_LOOK == 0:
            stretch_m = cuts_m[piece], cuts_m[min(piece + SPANS_PER_LOOK, len(cuts_m) - 1)]
            near = _edges_across(edges_m, order, curvature_per_m, stretch_m, nearby)
        span_m = cuts_m[piece + 1] - cuts_m[piece]
        for node in range(len(GAUSS_NODES) if span_m > 1e-9 else 0):
            along_m = cuts_m[piece] + GAUSS_NODES[node] * span_m
            station = arc_point(curvature_per_m, along_m)
            on_lane = _moved(station, lane_frame)
            count = _cross_areas(station, edges_m, owners, nearby[:near], crossings_m, crossed)
            count = _cross_lane(on_lane, lane[3], lane[0], crossings_m, crossed, count)
            count = _cross_lane(on_lane, lane[3], -lane[1], crossings_m, crossed, count)
            sigmas_m = (width_m + left_slope * along_m, width_m + right_slope * along_m)
            across = _across(
                crossings_m[:count], crossed, paint, costs, lane, on_lane, sigmas_m, curvature_per_m
            )
            total += GAUSS_WEIGHTS[node] * span_m * steepness * (along_m - look_ahead_m) ** 2 * across
    return total


@kernel_part
def _window(curvature_per_m: float, length_m: float, reach_m: float) -> Station:
    """Least and greatest x, then y, that the field reaches."""
    end_x_m, end_y_m, _, _ = arc_point(curvature_per_m, length_m)
    if abs(curvature_per_m) * length_m > 0.5 * math.pi:
        return -length_m - reach_m, length_m + reach_m, -length_m - reach_m, length_m + reach_m
    return -reach_m, end_x_m + reach_m, min(end_y_m, 0.0) - reach_m, max(end_y_m, 0.0) + reach_m


@kernel_part
def _edges_near(
    corners_m: Floats, starts: Indices, pose: tuple[float, ...], window: Station
) -> tuple[Floats, Indices]:
    """Rows of (x0, y0, x1, y1), and the area of each. Runs of corners beyond one side become one edge."""
    edges_m, owners = np.empty((len(corners_m), 4)), np.empty(len(corners_m), np.int64)
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    count = 0
    for area in range(len(starts) - 1):
        first, shared_sides, last_sides, sides_before = count, 15, 0, 0
        for corner in range(starts[area], starts[area + 1]):
            dx_m, dy_m = corners_m[corner, 0] - pose[0], corners_m[corner, 1] - pose[1]
            x_m, y_m = dx_m * cos + dy_m * sin, dy_m * cos - dx_m * sin
            sides = (x_m < window[0]) + 2 * (x_m > window[1]) + 4 * (y_m < window[2]) + 8 * (y_m > window[3])
            if sides & last_sides & sides_before:
                count -= 1
            else:
                sides_before = last_sides
            last_sides, shared_sides = sides, shared_sides & sides
            edges_m[count, 0], edges_m[count, 1], owners[count] = x_m, y_m, area
            count += 1
        if shared_sides:
            count = first
        for edge in range(first, count):
            following = edge + 1 if edge + 1 < count else first
            edges_m[edge, 2], edges_m[edge, 3] = edges_m[following, 0], edges_m[following, 1]
    return edges_m[:count], owners[:count]


@kernel_part
def _right_to_left(edges_m: Floats, curvature_per_m: float) -> Indices:
    """The edges in about the order in which a line across the path meets them, which spares sorting."""
    keys, order = np.empty(len(edges_m)), np.empty(len(edges_m), np.int64)
    for edge in range(len(edges_m)):
        x_m, y_m = 0.5 * (edges_m[edge, 0] + edges_m[edge, 2]), 0.5 * (edges_m[edge, 1] + edges_m[edge, 3])
        _insert(keys, order, edge, -_right_of(curvature_per_m, 0.0, x_m, y_m), edge)
    return order


@kernel_part
def _edges_across(
    edges_m: Floats, order: Indices, curvature_per_m: float, stretch_m: tuple[float, float], nearby: Indices
) -> int:
    """Fill `nearby` with the edges that a line across this stretch of the path may meet, and count them.

    In under half a turn that line passes a point at most once. So an edge whose ends are both ahead of it,
    or both behind, at the start and at the end of the stretch, is so throughout.
    """
    first, last, count = arc_point(curvature_per_m, stretch_m[0]), arc_point(curvature_per_m, stretch_m[1]), 0
    for edge in order:
        x0_m, y0_m, x1_m, y1_m = edges_m[edge, 0], edges_m[edge, 1], edges_m[edge, 2], edges_m[edge, 3]
        a_m, b_m = _ahead_m(first, x0_m, y0_m), _ahead_m(first, x1_m, y1_m)
        c_m, d_m = _ahead_m(last, x0_m, y0_m), _ahead_m(last, x1_m, y1_m)
        nearby[count] = edge
        count += (min(a_m, b_m, c_m, d_m) <= SIDE_SLACK_M) & (max(a_m, b_m, c_m, d_m) >= -SIDE_SLACK_M)
    return count


@kernel_part
def _ahead_m(station: Station, x_m: float, y_m: float) -> float:
    return (x_m - station[0]) * station[2] + (y_m - station[1]) * station[3]


@kernel_part
def _cuts(edges_m: Floats, curvature_per_m: float, length_m: float) -> Floats:
    """Even pieces, cut again at each corner, where the cost across the path jumps or kinks."""
    cuts_m = np.empty(PIECES + 1 + len(edges_m))
    for piece in range(PIECES + 1):
        cuts_m[piece] = length_m * piece / PIECES
    count = PIECES + 1
    for edge in range(len(edges_m)):
        along_m = arc_length_m(curvature_per_m, edges_m[edge, 0], edges_m[edge, 1])
        if 0.0 < along_m < length_m:
            at = count
            while cuts_m[at - 1] > along_m:
                cuts_m[at] = cuts_m[at - 1]
                at -= 1
            cuts_m[at] = along_m
            count += 1
    return cuts_m[:count]


@kernel_part
def _in_lane_frame(lane_heading_rad: float, pose: tuple[float, ...]) -> Station:
    car = (pose[0], pose[1], math.cos(pose[2]), math.sin(pose[2]))
    return _moved(car, (0.0, 0.0, math.cos(lane_heading_rad), -math.sin(lane_heading_rad)))


@kernel_part
def _moved(station: Station, frame: Station) -> Station:
    x_m, y_m, cos, sin = station
    return (
        frame[0] + x_m * frame[2] - y_m * frame[3],
        frame[1] + x_m * frame[3] + y_m * frame[2],
        cos * frame[2] - sin * frame[3],
        sin * frame[2] + cos * frame[3],
    )


@inline_kernel
def _insert(crossings_m: Floats, crossed: Indices, count: int, across_m: float, area: int) -> int:
    at = count
    while at > 0 and crossings_m[at - 1] > across_m:
        crossings_m[at], crossed[at] = crossings_m[at - 1], crossed[at - 1]
        at -= 1
    crossings_m[at], crossed[at] = across_m, area
    return count + 1


@inline_kernel
def _cross_areas(
    station: Station, edges_m: Floats, owners: Indices, nearby: Indices, crossings_m: Floats, crossed: Indices
) -> int:
    """List, from right to left, where the line across the path meets an edge. Infinity ends the list."""
    x_m, y_m, cos, sin = station
    crossings_m[0], crossed[0], count = math.inf, NO_AREA, 1
    for edge in nearby:
        x0_m, y0_m = edges_m[edge, 0] - x_m, edges_m[edge, 1] - y_m
        x1_m, y1_m = edges_m[edge, 2] - x_m, edges_m[edge, 3] - y_m
        from_m, to_m = x0_m * cos + y0_m * sin, x1_m * cos + y1_m * sin
        if (from_m > 0.0) != (to_m > 0.0):
            across_m = (to_m * (y0_m * cos - x0_m * sin) - from_m * (y1_m * cos - x1_m * sin)) / (
                to_m - from_m
            )
            count = _insert(crossings_m, crossed, count, across_m, owners[edge])
    return count


@kernel_part
def _right_of(curvature_per_m: float, offset_m: float, x_m: float, y_m: float) -> float:
    """Zero on the lane's edge at this offset, and positive to the right of it. Smooth at zero curvature."""
    return curvature_per_m * (x_m * x_m + y_m * y_m - offset_m * offset_m) + 2.0 * (offset_m - y_m)


@inline_kernel
def _cross_lane(
    station: Station,
    curvature_per_m: float,
    offset_m: float,
    crossings_m: Floats,
    crossed: Indices,
    count: int,
) -> int:
    if math.isinf(offset_m):
        return count
    x_m, y_m, cos, sin = station
    half_linear = curvature_per_m * (y_m * cos - x_m * sin) - cos
    constant = _right_of(curvature_per_m, offset_m, x_m, y_m)
    discriminant = half_linear * half_linear - curvature_per_m * constant
    if discriminant > 0.0:
        root = -half_linear - math.copysign(math.sqrt(discriminant), half_linear)
        count = _insert(crossings_m, crossed, count, constant / root, NO_AREA)
        if curvature_per_m != 0.0:
            count = _insert(crossings_m, crossed, count, root / curvature_per_m, NO_AREA)
    return count


@kernel_part
def _lane_cost(lane: tuple[float, ...], station: Station, across_m: float) -> float:
    left_m, right_m, _, curvature_per_m, left_cost, right_cost, cost = lane
    x_m, y_m = station[0] - station[3] * across_m, station[1] + station[2] * across_m
    if left_m < math.inf and _right_of(curvature_per_m, left_m, x_m, y_m) < 0.0:
        return left_cost
    if right_m < math.inf and _right_of(curvature_per_m, -right_m, x_m, y_m) > 0.0:
        return right_cost
    return cost


@inline_kernel
def _across(
    crossings_m: Floats,
    crossed: Indices,
    paint: Paint,
    costs: Floats,
    lane: tuple[float, ...],
    on_lane: Station,
    sigmas_m: tuple[float, float],
    curvature_per_m: float,
) -> float:
    """Cost times the Gaussian of Eq. 2, over the line across the path as far as the turning centre."""
    from_m, last_m = -TAIL_SIGMAS * max(sigmas_m[1], 0.0), TAIL_SIGMAS * max(sigmas_m[0], 0.0)
    if curvature_per_m > 0.0:
        last_m = min(last_m, 1.0 / curvature_per_m)
    elif curvature_per_m < 0.0:
        from_m = max(from_m, 1.0 / curvature_per_m)
    total, top, cost_before = 0.0, NO_AREA, 0.0
    for index in range(len(crossings_m)):
        to_m = min(crossings_m[index], last_m)
        if to_m > from_m:
            cost = _lane_cost(lane, on_lane, 0.5 * (from_m + to_m)) if top == NO_AREA else costs[top]
            if cost != cost_before:  # summed by parts, so that only a change of cost takes work
                total += (cost_before - cost) * _swept(from_m, sigmas_m, curvature_per_m)
            from_m, cost_before = to_m, cost
        if crossed[index] != NO_AREA:
            top = _cross_into(paint, crossed[index], top)
    return total + cost_before * _swept(from_m, sigmas_m, curvature_per_m)


@kernel_part
def _unpainted(costs: Floats) -> Paint:
    """Outside every area, as a line is again once it has crossed them all."""
    paint = np.empty(len(costs), PAINT)
    for area in range(len(costs)):
        paint[area].layer = paint[area - 1].layer if area and costs[area] == costs[area - 1] else area
        paint[area].is_inside = paint[area].depth = 0
    return paint


@inline_kernel
def _cross_into(paint: Paint, area: int, top: int) -> int:
    """Enter or leave an area, and return the highest layer that we are then in."""
    layer = paint[area].layer
    paint[area].is_inside ^= 1
    paint[layer].depth += 1 if paint[area].is_inside else -1
    top = max(top, layer)
    while top != NO_AREA and not paint[top].depth:
        top = paint[top - 1].layer if top else NO_AREA
    return top


@kernel_part
def _swept(across_m: float, sigmas_m: tuple[float, float], curvature_per_m: float) -> float:
    """The Gaussian's integral from the path out to here. Ground inside a turn is shorter than the path."""
    if across_m == 0.0:
        return 0.0
    sigma_m = sigmas_m[0] if across_m > 0.0 else sigmas_m[1]
    z, share, height = across_m / sigma_m, 1.0, 0.0
    if abs(across_m) < TAIL_SIGMAS * sigma_m:
        share, height = 1.0 - 2.0 * normal_tail(z), math.exp(-0.5 * z * z)
    return sigma_m * (
        math.sqrt(0.5 * math.pi) * math.copysign(share, z) - curvature_per_m * sigma_m * (1.0 - height)
    )
