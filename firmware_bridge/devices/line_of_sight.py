"""Between a speed along a radar's line of sight and one along the road."""

import math

LEAST_COSINE = 0.5
"""Far to the side, the line of sight says little about speed along the road."""


def cosine(x_m: float, y_m: float) -> float:
    """The share of a speed along the road that shows as Doppler, for an object at this place."""
    return max(math.cos(math.atan2(y_m, x_m)), LEAST_COSINE)
