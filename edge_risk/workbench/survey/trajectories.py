"""The trajectory that a driver who enters at some offset means to follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_risk.models.departure.dynamics import Floats
from edge_risk.models.departure.manoeuvre import Trajectory

_KEPT_OUTWARD = 0.6
_SHORTEST_DRIFT_M = 100.0


class DriverClass(NamedTuple):
    trajectory: Trajectory
    passes: int

    @property
    def entry_m(self) -> float:
        return float(self.trajectory.offset_m[0])


def default_trajectory(along_m: Floats, entry_m: float, outward_sign: int) -> Trajectory:
    """At a steady speed, easing from the inside to the lane's centre, or from the outside part of the way."""
    done = along_m / max(along_m[-1], _SHORTEST_DRIFT_M)
    eased = done**3 * (10 - 15 * done + 6 * done**2)
    kept = _KEPT_OUTWARD if entry_m * outward_sign > 0 else 0.0
    return Trajectory(entry_m * (1 - (1 - kept) * eased), np.ones_like(along_m))


def learnt_trajectory(classes: Sequence[DriverClass], entry_m: float) -> Trajectory:
    """A blend of the two nearest classes; beyond the last class, its trajectory moved sideways."""
    entries_m = [one.entry_m for one in classes]
    weights = [float(np.interp(entry_m, entries_m, only)) for only in np.eye(len(classes))]
    offset_m = np.average([one.trajectory.offset_m for one in classes], axis=0, weights=weights)
    speed_share = np.average([one.trajectory.speed_share for one in classes], axis=0, weights=weights)
    return Trajectory(offset_m + entry_m - offset_m[0], speed_share)
