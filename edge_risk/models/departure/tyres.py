"""Pacejka's magic formula, scaled for load and friction by the similarity method of Radt and Milliken.

The trigonometry is in polynomials because library calls would keep loops from using vector instructions.
"""

import math

from edge_risk.models.departure.vehicles import Axle
from edge_risk.models.jit import inline_kernel

SHAPE = 1.3
_PEAK_SLIP = SHAPE * math.tan(math.pi / 2 / SHAPE)


@inline_kernel
def arctan(x: float) -> float:
    """Abramowitz and Stegun 4.4.49, within 2e-8."""
    size = abs(x)
    t = min(size, 1.0) / max(size, 1.0)
    q = t * t
    tail = -0.0752896400 + q * (0.0429096138 + q * (-0.0161657367 + q * 0.0028662257))
    angle = t + t * q * (
        -0.3333314528 + q * (0.1999355085 + q * (-0.1420889944 + q * (0.1065626393 + q * tail)))
    )
    return math.copysign(angle if size <= 1.0 else math.pi / 2 - angle, x)


@inline_kernel
def sine(x: float) -> float:
    """Within 2e-6 up to 2.05 rad, the most that the magic formula asks for."""
    q = x * x
    return x + x * q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880 - q * (1 / 39916800)))))


@inline_kernel
def cosine(x: float) -> float:
    """Within 3e-7 up to 1 rad."""
    q = x * x
    return 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320))))


@inline_kernel
def lateral_force_n(axle: Axle, slip_rad: float, load_n: float, friction: float) -> float:
    """One tyre, rolling freely."""
    peak = friction * axle.grip
    relative_load = load_n * (1 / axle.stiffest_load_n)
    scaled_slip = slip_rad * axle.stiffness_per_rad / ((1 + relative_load * relative_load) * SHAPE * peak)
    return peak * load_n * sine(SHAPE * arctan(scaled_slip))


@inline_kernel
def friction_circle(longitudinal_use: float) -> float:
    """What is left of the lateral force when this share of the grip drives or brakes."""
    return math.sqrt(max(1 - longitudinal_use * longitudinal_use, 0.0))


@inline_kernel
def peak_slip_rad(axle: Axle, friction: float) -> float:
    """Beyond about this angle, more slip gives no more force."""
    return 1.15 * _PEAK_SLIP * friction * axle.grip / axle.stiffness_per_rad
