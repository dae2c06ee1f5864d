"""The driver's risk field of Kolekar et al. 2021: where a driver feels the car may go, times the cost there.

docs/risk-field.md maps the paper to this code.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_risk.models.bodies import Floats
from edge_risk.models.drf_costs import STRAIGHT_PER_M, CostMap
from edge_risk.models.drf_integral import integral

WHEELBASE_M = 2.7


class Driver(NamedTuple):
    """The field's parameters p, t_la, k1, k2, m and c. The defaults are Table 1."""

    steepness: float = 0.04
    look_ahead_s: float = 3.0
    inner_widening_per_rad: float = 0.02
    outer_widening_per_rad: float = 0.05
    widening: float = 0.0055
    width_m: float = 0.75


class Pose(NamedTuple):
    """Of the car's centre, on the cost map."""

    x_m: float = 0.0
    y_m: float = 0.0
    heading_rad: float = 0.0


TABLE_1, ORIGIN = Driver(), Pose()


class Field(NamedTuple):
    """The field at one instant, in the car's frame."""

    curvature_per_m: float
    look_ahead_m: float
    steepness: float
    width_m: float
    left_widening: float
    right_widening: float


def field_of(
    speed_mps: float, steering_rad: float, wheelbase_m: float = WHEELBASE_M, driver: Driver = TABLE_1
) -> Field:
    """Eq. 1, and the slopes of Eq. 4. Steering is the road wheels' angle, positive left."""
    inner = driver.widening + driver.inner_widening_per_rad * abs(steering_rad)
    outer = driver.widening + driver.outer_widening_per_rad * abs(steering_rad)
    left, right = (inner, outer) if steering_rad > 0 else (outer, inner)
    curvature_per_m = math.tan(steering_rad) / wheelbase_m
    return Field(
        curvature_per_m, speed_mps * driver.look_ahead_s, driver.steepness, driver.width_m, left, right
    )


def field_height(field: Field, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
    """Eq. 2-4 at points in the car's frame."""
    along_m, across_m = np.asarray(x_m, dtype=float), np.asarray(y_m, dtype=float)
    if (bend := abs(field.curvature_per_m)) >= STRAIGHT_PER_M:
        ahead, inward = bend * along_m, 1 - field.curvature_per_m * across_m
        along_m = np.arctan2(ahead, inward) % math.tau / bend
        across_m = (1 - np.hypot(ahead, inward)) / field.curvature_per_m
    sigma_m = field.width_m + np.where(across_m > 0, field.left_widening, field.right_widening) * along_m
    is_within = (along_m >= 0) & (along_m <= field.look_ahead_m) & (sigma_m > 0)
    spread = np.exp(-0.5 * (across_m / np.where(is_within, sigma_m, 1.0)) ** 2)
    return np.where(is_within, field.steepness * (along_m - field.look_ahead_m) ** 2 * spread, 0.0)


def risk_estimate(field: Field, cost_map: CostMap, pose: Pose = ORIGIN) -> float:
    """The paper's r-hat: field times cost, over the ground, in cost x m2. NaN if the motion is unknown."""
    if not math.isfinite(sum(field) + sum(pose)):
        return math.nan
    # Whole numbers would each have a kernel compiled for them.
    return integral(
        tuple(map(float, field)), tuple(map(float, cost_map.lane)), tuple(map(float, pose)), *cost_map.areas
    )


def risk_potentials(
    speed_mps: float,
    steering_rad: float,
    top_speed_mps: float,
    cost_map: CostMap,
    pose: Pose = ORIGIN,
    wheelbase_m: float = WHEELBASE_M,
    driver: Driver = TABLE_1,
) -> tuple[float, float]:
    """Section 3.1.2: the risk that steering, and that slowing from the top speed, each take away."""

    def risk(speed_mps: float, steering_rad: float) -> float:
        return risk_estimate(field_of(speed_mps, steering_rad, wheelbase_m, driver), cost_map, pose)

    uncorrected = risk(top_speed_mps, 0.0)
    return uncorrected - risk(top_speed_mps, steering_rad), uncorrected - risk(speed_mps, 0.0)
