"""One lane marking followed over time, from its distance alone."""

import math

from edge_risk.vehicle.smoothing import gain

LEAST_NOISE_M, NOISE_PRIOR_M = 0.04, 0.07
NOISE_MEMORY_S = 2.0
SWAY_M2PS3 = 0.08
"""How freely the sideways speed may change."""
RATE_PRIOR_MPS = 0.5
JUMP_M, JUMP_SIGMAS = 0.25, 3.0
"""A reading beyond both is an outlier. If the next one is too, it is another marking."""
SWERVE_MPS = 0.8
"""Widens the gate by what a sudden swerve moves us between two readings."""
LOST_AFTER_S = 0.55
SURE_AFTER_S, SURE_AFTER_JUMP_S = 0.75, 2.0
NOISIEST_M = 0.2


class Marking:
    """A Kalman filter over the distance from our centre line, and its rate."""

    def __init__(self) -> None:
        self._start(-math.inf, 0.0, math.inf)

    def _start(self, time_s: float, distance_m: float, sure_s: float) -> None:
        self._seen_s, self._sure_s = time_s, sure_s
        self._distance_m, self.approach_mps = distance_m, 0.0
        self._noise_m2, self._has_jumped = NOISE_PRIOR_M**2, False
        # The covariance of distance (d) and approach speed (a).
        self._dd, self._da, self._aa = self._noise_m2, 0.0, RATE_PRIOR_MPS**2

    def distance_m(self, time_s: float) -> float:
        return self._distance_m - self.approach_mps * (time_s - self._seen_s)

    def is_sure(self, time_s: float) -> bool:
        is_fresh = time_s - self._seen_s <= LOST_AFTER_S
        return is_fresh and self._seen_s >= self._sure_s and self._noise_m2 < NOISIEST_M**2

    def hear(self, time_s: float, distance_m: float) -> None:
        step_s = time_s - self._seen_s
        if step_s <= 0:
            return
        if step_s > LOST_AFTER_S:
            self._start(time_s, distance_m, time_s + SURE_AFTER_S)
        elif abs(distance_m - self.distance_m(time_s)) < self._gate_m(step_s):
            self._correct(time_s, step_s, distance_m)
        elif self._has_jumped:
            self._start(time_s, distance_m, time_s + SURE_AFTER_JUMP_S)
        else:
            self._has_jumped = True

    def _gate_m(self, step_s: float) -> float:
        sigma_m = math.sqrt(self._dd + step_s**2 * self._aa + self._noise_m2)
        return max(JUMP_M, JUMP_SIGMAS * sigma_m) + SWERVE_MPS * step_s

    def _correct(self, time_s: float, step_s: float, distance_m: float) -> None:
        sway = SWAY_M2PS3 * step_s
        dd = self._dd - 2 * step_s * self._da + step_s**2 * (self._aa + sway / 3)
        da = self._da - step_s * (self._aa + sway / 2)
        expected_m = self.distance_m(time_s)
        surprise_m, spread_m2 = distance_m - expected_m, dd + max(self._noise_m2, LEAST_NOISE_M**2)
        kept = 1 - dd / spread_m2
        self._distance_m = distance_m - kept * surprise_m
        self.approach_mps += da / spread_m2 * surprise_m
        self._dd, self._da, self._aa = dd * kept, da * kept, self._aa + sway - da * da / spread_m2
        self._noise_m2 += gain(step_s, NOISE_MEMORY_S) * (kept * surprise_m**2 - self._noise_m2)
        self._seen_s, self._has_jumped = time_s, False
