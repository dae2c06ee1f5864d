"""Numbers as they go into evidence, traces and telemetry."""

import math

DECIMALS = 3


def figure(value: float | None, decimals: int = DECIMALS) -> float | None:
    """Rounded, and None for what JSON cannot hold."""
    return round(value, decimals) + 0.0 if value is not None and math.isfinite(value) else None
