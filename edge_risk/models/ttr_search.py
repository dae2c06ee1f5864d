"""The time to react to each predicted path of one object (Wagner et al. 2018, sections II-B to III-B)."""

import numpy as np
from numpy.typing import NDArray

from edge_risk.models.jit import kernel
from edge_risk.models.ttr_paths import (
    MOTION,
    PATHS,
    SLIDES,
    STEPS,
    Bundle,
    HalfSize,
    advance,
    collide,
    slide_of,
    start_motion,
)

GRID_SIGMAS = np.linspace(-3.0, 3.0, 10)
GRID_PATHS = len(GRID_SIGMAS) ** 2
_DENSITY = np.exp(-0.5 * GRID_SIGMAS**2)
GRID_PROBABILITY = np.outer(_DENSITY, _DENSITY).ravel() / _DENSITY.sum() ** 2  # Eq. 4

# In our own bundle, path MANOEUVRES * step + manoeuvre begins that manoeuvre at that step.
MANOEUVRES = 4
BRAKE, KICK_DOWN, STEER_LEFT, STEER_RIGHT = range(MANOEUVRES)
UNCHANGED = MANOEUVRES * STEPS
NEVER = STEPS  # in place of a step

Steps = NDArray[np.int64]


@kernel
def own_paths(
    own: np.void, brake_mps2: float, kick_down_mps2: float, lateral_mps2: float, min_turn_radius_m: float
) -> Bundle:
    """Our predicted path and every evasion from it. They do not depend on the object."""
    motions = np.empty(1, MOTION)
    bundle = np.empty(STEPS, SLIDES)
    motion = motions[0]
    start_motion(motion, own, min_turn_radius_m)
    for step in range(STEPS):
        first = MANOEUVRES * step
        speed_mps = max(motion["speed_mps"][UNCHANGED], 1e-9)
        motion["accel_mps2"][first + BRAKE] = min(-brake_mps2, own["accel_mps2"])
        # Braking holds the wheel still; holding the yaw rate would tighten the bend as the speed falls.
        curvature_pm = abs(own["yaw_rate_radps"]) / speed_mps
        motion["max_curvature_pm"][first + BRAKE] = min(curvature_pm, 1.0 / min_turn_radius_m)
        motion["accel_mps2"][first + KICK_DOWN] = max(kick_down_mps2, own["accel_mps2"])
        motion["accel_mps2"][first + STEER_LEFT] = motion["accel_mps2"][first + STEER_RIGHT] = 0.0
        motion["yaw_rate_radps"][first + STEER_LEFT] = lateral_mps2 / speed_mps
        motion["yaw_rate_radps"][first + STEER_RIGHT] = -lateral_mps2 / speed_mps
        advance(motion, bundle[step], PATHS)
    return bundle


@kernel
def predict(other: np.void, min_turn_radius_m: float, motion: np.void, fan: Bundle) -> None:
    """Fill `fan` with the object's paths: the full factorial grid of accelerations and yaw rates."""
    start_motion(motion, other, min_turn_radius_m)
    path = 0
    for accel_sigmas in GRID_SIGMAS:
        for yaw_rate_sigmas in GRID_SIGMAS:
            motion["accel_mps2"][path] += accel_sigmas * other["accel_sigma_mps2"]
            motion["yaw_rate_radps"][path] += yaw_rate_sigmas * other["yaw_rate_sigma_radps"]
            path += 1
    for step in range(STEPS):
        advance(motion, fan[step], GRID_PATHS)


@kernel
def reaction_steps(ours: Bundle, own_size: HalfSize, fan: Bundle, size: HalfSize, latest: Steps) -> None:
    """Fill `latest` with the last step at which each path can be evaded: NEVER if it misses us, 0 if none."""
    for path in range(GRID_PATHS):
        latest[path] = NEVER
    for step in range(STEPS - 1, -1, -1):
        own_slide, slides = slide_of(ours[step], UNCHANGED), fan[step]
        for path in range(GRID_PATHS):
            hit = collide(own_slide, own_size, slide_of(slides, path), size)
            latest[path] = step if hit else latest[path]
    witness = np.full(PATHS, STEPS - 1)
    for path in range(GRID_PATHS):
        impact = latest[path]
        if impact == NEVER:
            continue
        latest[path] = 0
        for evasion in range(MANOEUVRES * (impact + 1) - 1, MANOEUVRES - 1, -1):
            step = witness[evasion]
            if collide(slide_of(ours[step], evasion), own_size, slide_of(fan[step], path), size):
                continue
            for step in range(evasion // MANOEUVRES, STEPS):
                if collide(slide_of(ours[step], evasion), own_size, slide_of(fan[step], path), size):
                    witness[evasion] = step
                    break
            else:
                latest[path] = evasion // MANOEUVRES
                break
