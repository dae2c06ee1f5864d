"""Where the strips lie: A and C square across the lane, and B diagonally between them."""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct

A, B, C = range(3)


class Layout(Struct, frozen=True, forbid_unknown_fields=True):
    spacing_m: Annotated[float, Meta(ge=1, le=8)] = 4.0
    """From A to C."""
    diagonal_start_m: Annotated[float, Meta(ge=0, le=4)] = 0.2
    """From A to B, at the lane's edge where they are nearest."""
    diagonal_deg: Annotated[float, Meta(ge=15, le=60)] = 45.0
    """Between A and B."""
    near_edge: Literal["left", "right"] = "right"
    """That edge, as a driver sees it."""
    centre_m: Annotated[float, Meta(ge=1, le=3)] = 1.75
    """From that edge to the lane's centre."""

    def __post_init__(self) -> None:
        if self.along_m(2 * self.centre_m) > self.spacing_m:
            raise ValueError("the diagonal would cross strip C inside the lane: measure the layout again")

    def along_m(self, across_m: float) -> float:
        """How far past A a wheel meets B, if it runs `across_m` from the near edge."""
        return self.diagonal_start_m + across_m * math.tan(math.radians(self.diagonal_deg))

    def across_m(self, along_m: float) -> float:
        return (along_m - self.diagonal_start_m) / math.tan(math.radians(self.diagonal_deg))

    @property
    def leftward(self) -> int:
        """1 if moving away from the near edge is moving left, or else -1."""
        return 1 if self.near_edge == "right" else -1
