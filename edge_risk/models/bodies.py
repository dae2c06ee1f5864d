"""Road users as the kernels take them: one record each, in a frame fixed to the ground."""

import numpy as np
from numpy.typing import NDArray

BODY = np.dtype(
    [
        ("x_m", "f8"),  # of the centre
        ("y_m", "f8"),
        ("heading_rad", "f8"),
        ("speed_mps", "f8"),  # along the heading, never negative
        ("accel_mps2", "f8"),  # expected, along the heading
        ("yaw_rate_radps", "f8"),
        ("length_m", "f8"),
        ("width_m", "f8"),
        ("mass_kg", "f8"),
        ("accel_sigma_mps2", "f8"),
        ("lateral_accel_sigma_mps2", "f8"),
        ("yaw_rate_sigma_radps", "f8"),
    ]
)
Bodies = NDArray[np.void]
Floats = NDArray[np.float64]
