"""The random numbers of a build, and where to aim them."""

import math
from statistics import NormalDist

import numpy as np

from edge_risk.models.departure.dynamics import Floats
from edge_risk.models.departure.manoeuvre import TRUNCATED_VARIABLES, TRUNCATION
from edge_risk.models.jit import kernel

REPLICATES = 8
MOST_POINTS = 4096
KEPT_MASS = math.erf(TRUNCATION / math.sqrt(2))
_GOLDEN_5D = 1.1347241384015194
"""The root of x**6 = x + 1, whose powers spread points evenly in five dimensions."""


class Draws:
    """Independent random shifts of one evenly spread sequence, indexed [point, replicate].

    Every cell of a surface uses the same draws, so that neighbours differ by physics and not by chance.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        shifts = np.random.default_rng(seed).random((REPLICATES, 1 + TRUNCATED_VARIABLES))
        strides = _GOLDEN_5D ** -np.arange(1.0, 2 + TRUNCATED_VARIABLES)
        uniform = (np.arange(MOST_POINTS)[:, None, None] * strides + shifts) % 1
        self.choices: Floats = uniform[..., 0]
        self._scores: Floats = np.vectorize(NormalDist().inv_cdf)(uniform[..., 1:].clip(1e-12, 1 - 1e-12))

    def scores(self, start: int, stop: int, dimensions: int) -> Floats:
        """Standard normal rows. The steering error's many columns are plainly random."""
        even = self._scores[start:stop].reshape(-1, TRUNCATED_VARIABLES)
        plain = np.random.default_rng([self._seed, start]).standard_normal(
            (len(even), dimensions - even.shape[1])
        )
        return np.hstack([even, plain])


@kernel
def design_point(gradient: Floats, bounds: Floats, margin: float) -> Floats:
    """The likeliest scores, each within its bound, that use up a linear limit state's margin.

    If none can, the scores that come nearest.
    """
    point = np.zeros(len(gradient))
    scale = 0.0
    for _ in range(TRUNCATED_VARIABLES + 3):  # Newton's method on a concave broken line: one kink a step.
        left, free = margin, 0.0
        for i in range(len(gradient)):
            point[i] = min(max(scale * gradient[i], -bounds[i]), bounds[i])
            left -= point[i] * gradient[i]
            free += gradient[i] ** 2 if abs(point[i]) < bounds[i] else 0.0
        if left <= 0 or free < 1e-18:
            break
        scale += left / free
    return point


@kernel
def design_points(gradients: Floats, bounds: Floats, margins: Floats) -> Floats:
    points = np.zeros(gradients.shape)
    for state in range(len(margins)):
        point = design_point(gradients[state], bounds, margins[state])
        for i in range(len(point)):
            points[state, i] = point[i]
    return points


@kernel
def leaving_chances(outcomes: Floats, offset_effect: Floats, half_width_m: float) -> Floats:
    """For each row, the chance of an entry offset that takes the vehicle out of its lane at some station.

    The offsets that stay inside are one interval, because each station moves by `offset_effect` a score.
    """
    chances = np.ones(len(outcomes))
    per_effect = 1 / offset_effect
    for row in range(len(outcomes)):
        least, most = -TRUNCATION, TRUNCATION
        for station in range(len(per_effect)):
            centre, reach = (
                -outcomes[row, station] * per_effect[station],
                half_width_m * abs(per_effect[station]),
            )
            least, most = max(least, centre - reach), min(most, centre + reach)
        if least < most:
            tails = math.erfc(-least / math.sqrt(2)) + math.erfc(most / math.sqrt(2))
            chances[row] = (tails - 2 * math.erfc(TRUNCATION / math.sqrt(2))) / 2 / KEPT_MASS
    return chances
