"""The part of the departure probability that is known in closed form."""

import math
from typing import Annotated

from msgspec import Meta, Struct


class EntrySpread(Struct, frozen=True):
    """How far a vehicle may be from its measured offset as it enters: a truncated normal distribution."""

    sd_m: Annotated[float, Meta(gt=0)]
    truncation: Annotated[float, Meta(gt=0)]
    """In deviations."""
    clearances_m: tuple[float, ...]
    """From a central vehicle's side to the line, for each of the surface's vehicles."""

    def over_the_line(self, vehicle_index: int, offset_m: float) -> float:
        """The chance of being over the nearer line already. It sets in too abruptly to be interpolated."""
        score = (self.clearances_m[vehicle_index] - abs(offset_m)) / self.sd_m
        if score >= self.truncation:
            return 0.0
        kept = math.erf(self.truncation / math.sqrt(2))
        return min((1 - math.erf(score / math.sqrt(2)) / kept) / 2, 1.0)
