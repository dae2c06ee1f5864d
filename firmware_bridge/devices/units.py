"""Factors to SI, and rounding for what has been multiplied by one."""

KMH_MPS = 1 / 3.6
MPH_MPS = 0.44704
KNOT_MPS = 1852 / 3600
DECIMALS = 9


def tidy(value: float) -> float:
    """Without the noise of binary arithmetic, as in 2.7600000000000002 and -0.0."""
    return round(value, DECIMALS) + 0.0
