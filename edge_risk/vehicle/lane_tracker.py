"""The lane that we are in, as far as its markings can be believed."""

import math

from msgspec import Struct

from edge_risk.vehicle.marking import Marking
from firmware_bridge.readings import Lanes

NARROWEST_LANE_M, WIDEST_LANE_M = 2.3, 5.2
USUAL_LANE_M = 3.5
FARTHEST_MARKING_M = 6.0
UNSURE_FOR_S = 0.25
"""A camera that has said "unsure" for this long is not just dropping a frame."""


class Edge(Struct, frozen=True):
    distance_m: float
    """From our centre line, positive inside the lane."""
    approach_mps: float


class TrackedLane(Struct, frozen=True):
    left: Edge | None = None
    right: Edge | None = None
    curvature_per_m: float | None = None

    @property
    def edges(self) -> list[Edge]:
        return [edge for edge in (self.left, self.right) if edge]

    @property
    def width_m(self) -> float:
        return self.left.distance_m + self.right.distance_m if self.left and self.right else USUAL_LANE_M

    @property
    def drift_mps(self) -> float:
        """Our speed across the lane, positive left."""
        if self.left and self.right:
            return (self.left.approach_mps - self.right.approach_mps) / 2
        return self.left.approach_mps if self.left else -self.right.approach_mps if self.right else 0.0


UNSEEN = TrackedLane()


class LaneTracker:
    def __init__(self) -> None:
        self._markings = (Marking(), Marking())
        self._given_s = [-math.inf, -math.inf]
        self._latest: Lanes | None = None

    def hear(self, lanes: Lanes) -> None:
        self._latest = lanes
        for side, distance_m in enumerate((lanes.left_m, lanes.right_m)):
            if distance_m is not None and abs(distance_m) < FARTHEST_MARKING_M:
                self._markings[side].hear(lanes.time_s, distance_m)
                self._given_s[side] = lanes.time_s

    def at(self, time_s: float) -> TrackedLane:
        if (latest := self._latest) is None:
            return UNSEEN
        left, right = (
            Edge(marking.distance_m(time_s), marking.approach_mps)
            if marking.is_sure(time_s) and latest.time_s - given_s < UNSURE_FOR_S
            else None
            for marking, given_s in zip(self._markings, self._given_s, strict=True)
        )
        lane = TrackedLane(left, right, latest.curvature_per_m)
        # With an impossible width, one of the two is a shadow or a seam, and nothing says which.
        return lane if (left or right) and NARROWEST_LANE_M <= lane.width_m <= WIDEST_LANE_M else UNSEEN
