"""Road users, as every measure of a scene takes them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge_risk.measures import _given
from edge_risk.models.bodies import BODY, Bodies

_CAR = dict.fromkeys(_given.FIELDS, 0.0) | {
    "length_m": 4.5,
    "width_m": 1.8,
    "mass_kg": 1500.0,
    "accel_sigma_mps2": 0.7,
    "lateral_accel_sigma_mps2": 0.2,
    "yaw_rate_sigma_radps": 0.02,
}


def bodies(*, present: ArrayLike = True, **fields: ArrayLike) -> Bodies:
    """Road users, from arrays that broadcast together. A field left out is that of a car standing at (0, 0).

    The fields are x_m, y_m (of the centre), heading_rad, speed_mps, accel_mps2, yaw_rate_radps, length_m,
    width_m, mass_kg, accel_sigma_mps2, lateral_accel_sigma_mps2 and yaw_rate_sigma_radps. Where `present`
    is false they may be NaN, and that body's results are NaN.
    """
    if unknown := sorted(fields.keys() - _CAR.keys()):
        raise TypeError(f"a body has no field {unknown[0]}; its fields are {', '.join(_CAR)}")
    arrays = {name: _given.floats(name, values) for name, values in (_CAR | fields).items()}
    is_absent = _given.finite("present", present) == 0
    made = np.empty(_given.common_shape(arrays | {"present": np.asarray(is_absent)}), BODY)
    for name, values in arrays.items():
        made[name] = np.where(is_absent, math.nan, values)
    _given.check_fields("", made, is_absent)
    return made
