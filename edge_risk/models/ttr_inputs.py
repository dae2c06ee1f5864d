"""What drivers do in the next second, given what they do now (Wagner et al. 2018, Eq. 2-3).

A surface is a tuple: rising speeds, rising present inputs, and for each pair of them the expected change
of the input and its sigma. The input is the acceleration or the yaw rate.
"""

import math

import numpy as np

from edge_risk.models.bodies import Bodies, Floats
from edge_risk.models.jit import inline_kernel, kernel

Surface = tuple[Floats, Floats, Floats, Floats]


@kernel
def with_expected_inputs(bodies: Bodies, accel: Surface, yaw_rate: Surface) -> Bodies:
    """A copy whose accelerations, yaw rates and their sigmas are those of Eq. 2."""
    expected = bodies.copy()
    for index in range(len(expected)):
        body = expected[index]
        speed_mps = body["speed_mps"]
        body["accel_mps2"], body["accel_sigma_mps2"] = _distribution(accel, speed_mps, body["accel_mps2"])
        body["yaw_rate_radps"], body["yaw_rate_sigma_radps"] = _distribution(
            yaw_rate, speed_mps, body["yaw_rate_radps"]
        )
    return expected


@inline_kernel
def _distribution(surface: Surface, speed_mps: float, present: float) -> tuple[float, float]:
    """Mean and sigma: bilinear between the nodes, and with the edge's change and sigma beyond them."""
    if not math.isfinite(speed_mps + present):
        return math.nan, math.nan
    speeds_mps, inputs, changes, sigmas = surface
    row, down = _cell(speeds_mps, speed_mps)
    column, across = _cell(inputs, present)
    mean, sigma = present, 0.0
    for below in range(2):
        for beside in range(2):
            weight = (down if below else 1.0 - down) * (across if beside else 1.0 - across)
            mean += weight * changes[row + below, column + beside]
            sigma += weight * sigmas[row + below, column + beside]
    return mean, sigma


@inline_kernel
def _cell(nodes: Floats, value: float) -> tuple[int, float]:
    """The node before a value, and the share of the way to the next."""
    index = 0
    while index < len(nodes) - 2 and value > nodes[index + 1]:
        index += 1
    return index, min(max((value - nodes[index]) / (nodes[index + 1] - nodes[index]), 0.0), 1.0)


def fit_surface(samples: Floats, speeds_mps: Floats, inputs: Floats, fewest: int) -> tuple[Surface, int]:
    """Eq. 3's maximum likelihood at each node, from rows of (speed, input, its mean over the next second).

    A node takes the samples nearer to it than to any other. With under `fewest` of them it takes the
    `fewest` nearest instead. Also returns how many nodes had enough of their own.
    """
    rows = np.interp(samples[:, 0], speeds_mps, np.arange(len(speeds_mps)))
    columns = np.interp(samples[:, 1], inputs, np.arange(len(inputs)))
    observed = samples[:, 2] - samples[:, 1]
    changes, sigmas = np.empty((2, len(speeds_mps), len(inputs)))
    covered = 0
    for row, column in np.ndindex(changes.shape):
        distance = np.maximum(np.abs(rows - row), np.abs(columns - column))
        margin = max(0.5, np.partition(distance, fewest - 1)[fewest - 1])
        covered += bool(margin == 0.5)
        near = observed[distance <= margin]
        changes[row, column], sigmas[row, column] = near.mean(), near.std()
    return (speeds_mps, inputs, changes, sigmas), covered
