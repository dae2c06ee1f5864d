"""One object followed over time."""

import math

from edge_risk.vehicle.own_motion import OwnState
from edge_risk.vehicle.smoothing import gain
from firmware_bridge.readings import Detection

RANGE_NOISE_M2 = 0.5
RATE_NOISE_PRIOR_M2PS2 = 0.04
LEAST_RATE_NOISE_M2PS2 = 0.002
RATE_NOISE_MEMORY_S = 1.5
JERK_NOISE_M2PS5 = 5.0
ACCEL_PRIOR_MPS2 = 1.0
OFFSET_SMOOTHING_S = 0.1
DRIFT_SMOOTHING_S = 0.5
MOVING_MPS = 1.5
HAS_MOVED_S = 0.25
SPEED_ERROR_SHARE = 0.15
"""A fixed object seems to move by as much as our own speed is wrong."""
HARDEST_ACCEL_CHANGE_MPS2 = 10.0
OFFSET_MEMORY_S = 0.5
FORMER_MEMORY_S = 1.0
NOISE_MEMORY_S = 5.0
"""The sampling time T of Mullakkal-Babu et al. 2020, Eq. 5."""
NOISE_PRIOR_MPS2 = 0.7
FROZEN_AFTER_S = 0.35
LIVELY_JITTER = 0.25
JITTER_MEMORY_S = 2.0
CAR_LENGTH_M, CAR_WIDTH_M = 4.5, 1.8


class Track:
    """A Kalman filter over range, range rate and the object's own acceleration, and what its past says."""

    def __init__(self, number: int, time_s: float, seen: Detection, own: OwnState) -> None:
        self.number = number
        self.sensor_id = seen.id
        self.born_s = self.seen_s = time_s
        self.x_m, self.y_m = seen.x_m, seen.y_m or 0.0
        self.rel_speed_mps = seen.rel_speed_mps or 0.0
        self.accel_mps2 = 0.0
        self.speed_mps = own.speed_mps + self.rel_speed_mps
        self.length_m, self.width_m = seen.length_m or CAR_LENGTH_M, seen.width_m or CAR_WIDTH_M
        self.gap_m, self.offset_m = own.along_and_across_m(self.x_m, self.y_m)
        self.drift_mps = 0.0
        """Across our path, positive left."""
        self.moving_s = 0.0
        """For how long it has been seen driving our way."""
        self.mean_offset_m = self.former_offset_m = self.offset_m
        """Well smoothed: where it is across our path, and where it was about a second before."""
        self.is_coasting, self.is_recognised = seen.is_coasted, seen.is_recognised
        self._mean_accel_mps2, self._accel_variance = 0.0, NOISE_PRIOR_MPS2**2
        self._last_rate_mps, self._last_change_mps = seen.rel_speed_mps, 0.0
        self._jitter = self._frozen_s = 0.0
        self._rate_noise_m2ps2 = RATE_NOISE_PRIOR_M2PS2
        # The covariance of range (x), rate (r) and acceleration (a).
        self._xx, self._aa = RANGE_NOISE_M2, ACCEL_PRIOR_MPS2**2
        self._rr = 15.0**2 if seen.rel_speed_mps is None else RATE_NOISE_PRIOR_M2PS2
        self._xr = self._xa = self._ra = 0.0

    @property
    def accel_sigma_mps2(self) -> float:
        return math.sqrt(self._accel_variance)

    @property
    def has_moved(self) -> bool:
        return self.moving_s > HAS_MOVED_S

    def predict(self, step_s: float, own: OwnState) -> None:
        if self.speed_mps < 0.5 and self.accel_mps2 < 0:  # a braking vehicle stops; it does not reverse
            self.accel_mps2 *= 1 - gain(step_s, 0.2)
        change_mps = (self.accel_mps2 - own.accel_mps2) * step_s
        self.x_m += (self.rel_speed_mps + change_mps / 2) * step_s
        self.rel_speed_mps += change_mps
        self.y_m -= own.yaw_rate_radps * self.x_m * step_s * (self.moving_s == 0)
        self._xx += step_s * (2 * self._xr + step_s * self._rr + 0.1)
        self._xr += step_s * (self._rr + self._xa + step_s * self._ra)
        self._xa += step_s * self._ra
        self._rr += step_s * (2 * self._ra + step_s * self._aa)
        self._ra += step_s * self._aa
        self._aa += step_s * JERK_NOISE_M2PS5
        self.speed_mps = own.speed_mps + self.rel_speed_mps
        self.gap_m += self.rel_speed_mps * step_s

    def correct(self, time_s: float, seen: Detection, own: OwnState) -> None:
        step_s = time_s - self.seen_s
        if self._is_other_echo(step_s, seen):
            self._xx, self._rr = self._xx + 4 * RANGE_NOISE_M2, self._rr + 4.0
        self.seen_s, self.sensor_id = time_s, seen.id
        self.is_coasting = self._rate_is_frozen(step_s, seen.rel_speed_mps) or seen.is_coasted
        self.is_recognised |= seen.is_recognised
        self._correct_range(seen.x_m)
        if seen.rel_speed_mps is not None:
            self._correct_rate(seen.rel_speed_mps)
        self.speed_mps = own.speed_mps + self.rel_speed_mps
        self.length_m, self.width_m = seen.length_m or self.length_m, seen.width_m or self.width_m
        self.y_m = seen.y_m or 0.0
        self.gap_m, offset_m = own.along_and_across_m(self.x_m, self.y_m)
        if step_s > 0:
            moved_m = gain(step_s, OFFSET_SMOOTHING_S) * (offset_m - self.offset_m)
            self.offset_m += moved_m
            self.drift_mps += gain(step_s, DRIFT_SMOOTHING_S) * (moved_m / step_s - self.drift_mps)
            age_s = time_s - self.born_s
            self.mean_offset_m += gain(step_s, min(age_s, OFFSET_MEMORY_S)) * (offset_m - self.mean_offset_m)
            self.former_offset_m += gain(step_s, min(age_s, FORMER_MEMORY_S)) * (
                self.mean_offset_m - self.former_offset_m
            )
        if self.speed_mps > MOVING_MPS + SPEED_ERROR_SHARE * own.speed_mps and not self.is_coasting:
            self.moving_s += step_s
            self._learn_noise(step_s)

    def _is_other_echo(self, step_s: float, seen: Detection) -> bool:
        """A new id or a leap in range rate is another point of the object, not a sudden acceleration."""
        leap_mps = 0.0 if seen.rel_speed_mps is None else abs(seen.rel_speed_mps - self.rel_speed_mps)
        return leap_mps > (0.5 if seen.id != self.sensor_id else 0.5 + HARDEST_ACCEL_CHANGE_MPS2 * step_s)

    def _correct_range(self, x_m: float) -> None:
        self._apply(self._xx, self._xr, self._xa, self._xx + RANGE_NOISE_M2, x_m - self.x_m)

    def _correct_rate(self, rate_mps: float) -> None:
        spread = self._rr + max(self._rate_noise_m2ps2, LEAST_RATE_NOISE_M2PS2)
        self._apply(self._xr, self._rr, self._ra, spread, rate_mps - self.rel_speed_mps)

    def _apply(self, x: float, r: float, a: float, spread: float, surprise: float) -> None:
        """One scalar Kalman update, given each state's covariance with the measurement."""
        self.x_m += x / spread * surprise
        self.rel_speed_mps += r / spread * surprise
        self.accel_mps2 = min(max(self.accel_mps2 + a / spread * surprise, -10.0), 5.0)
        self._xx -= x * x / spread
        self._xr -= x * r / spread
        self._xa -= x * a / spread
        self._rr -= r * r / spread
        self._ra -= r * a / spread
        self._aa -= a * a / spread

    def _learn_noise(self, step_s: float) -> None:
        """Mullakkal-Babu et al. 2020, Eq. 5, with fading weights, and only while the object moves."""
        share = gain(step_s, NOISE_MEMORY_S)
        deviation_mps2 = self.accel_mps2 - self._mean_accel_mps2
        self._mean_accel_mps2 += share * deviation_mps2
        self._accel_variance = (1 - share) * (self._accel_variance + share * deviation_mps2**2)

    def _rate_is_frozen(self, step_s: float, rate_mps: float | None) -> bool:
        """A radar that has lost an object repeats its last range rate, where a live one jitters.

        Only a rate that used to jitter can be called frozen: a coarse or noiseless sensor repeats itself too.
        """
        last_mps, self._last_rate_mps = self._last_rate_mps, rate_mps
        if rate_mps is None or last_mps is None:
            return False
        change_mps = rate_mps - last_mps
        bend_m2ps2 = min((change_mps - self._last_change_mps) ** 2 / 6, 4 * self._rate_noise_m2ps2 + 0.01)
        self._rate_noise_m2ps2 += gain(step_s, RATE_NOISE_MEMORY_S) * (bend_m2ps2 - self._rate_noise_m2ps2)
        if change_mps == 0:
            self._last_change_mps = 0.0
            self._frozen_s += step_s
            return self._frozen_s > FROZEN_AFTER_S and self._jitter > LIVELY_JITTER
        reversed_at_once = self._frozen_s == 0 and change_mps * self._last_change_mps < 0
        self._jitter += gain(step_s + self._frozen_s, JITTER_MEMORY_S) * (reversed_at_once - self._jitter)
        self._last_change_mps, self._frozen_s = change_mps, 0.0
        return False
