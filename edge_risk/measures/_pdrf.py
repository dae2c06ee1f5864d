"""The probabilistic driving risk field: of a barrier, at one instant, and over several steps."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_risk.measures import _given
from edge_risk.models import pdrf as single_step
from edge_risk.models import pdrf_multi_step
from edge_risk.models.bodies import Bodies, Floats
from edge_risk.models.pdrf_lattice import STEPS

_LIMITS_MPS2 = (-8.0, 3.0, 3.0)
_LONGEST_HORIZON_S = 60.0
_WIDEST_HEADING_DEG = 45


class Pdrf(NamedTuple):
    risk_j: Floats
    probability: Floats


class PeakPdrf(NamedTuple):
    risk_j: Floats
    probability: Floats
    tau_s: Floats


class MultiStepPdrf(NamedTuple):
    risk_j: Floats
    probability: Floats
    generalised_ttc_s: Floats


def boundary_risk_j(
    distance_m: ArrayLike,
    approach_mps: ArrayLike,
    *,
    lane_centre_m: float = 1.75,
    mass_kg: float = 1500.0,
    rigidity: float = 0.61,
) -> Floats:
    """The PDRF of a barrier that is `distance_m` from our centre and `lane_centre_m` from the lane's."""
    share = _given.finite("rigidity", rigidity)
    _given.require("rigidity", share, (share >= 0) & (share <= 1), "from 0 to 1")
    return _given.each(
        single_step.boundary_risk_j,
        mass_kg=_given.positive("mass_kg", mass_kg),
        approach_mps=approach_mps,
        distance_m=distance_m,
        lane_centre_m=_given.positive("lane_centre_m", lane_centre_m),
        rigidity=share,
    )


def pdrf(own: Bodies, others: Bodies, tau_s: float = 3.0, *, limits_mps2: ArrayLike = _LIMITS_MPS2) -> Pdrf:
    """The paper's single-step PDRF, which looks only at the instant `tau_s` ahead.

    `limits_mps2` are the others' least and greatest forward acceleration, and their greatest sideways one.
    """
    scenes, settings = _along_x(own, others), (_given.positive("tau_s", tau_s), *_limits(limits_mps2))
    rows = [single_step.single_step_risk(*scene, *settings) for scene in scenes]
    return Pdrf(*_columns(scenes.per_object(rows, 2)))


def peak_pdrf(own: Bodies, others: Bodies, horizon_s: float = 3.0) -> PeakPdrf:
    """The largest PDRF up to the horizon, as the live warnings use it."""
    scenes, horizon_s = _given.Scenes(own, others), _given.positive("horizon_s", horizon_s)
    if horizon_s > _LONGEST_HORIZON_S:
        raise ValueError(f"horizon_s is {horizon_s}; it must be at most {_LONGEST_HORIZON_S:g}")
    rows = [single_step.peak_risk(*scene, horizon_s) for scene in scenes]
    return PeakPdrf(*_columns(scenes.per_object(rows, 3)))


def multi_step_pdrf(
    own: Bodies,
    own_path: ArrayLike,
    others: Bodies,
    accel_plans_mps2: ArrayLike | None = None,
    *,
    limits_mps2: ArrayLike = _LIMITS_MPS2,
) -> MultiStepPdrf:
    """The paper's multi-step PDRF at 1, 2, 3 and 4 s (the last axis), and its generalised TTC.

    `own_path[..., step]` is our planned (x_m, y_m, vx_mps, vy_mps). `accel_plans_mps2[..., step]` is each
    other's expected (ax, ay) during that second; by default it keeps `accel_mps2` along its heading.
    """
    scenes, limits = _along_x(own, others), _limits(limits_mps2)
    paths = _given.finite("own_path", own_path)
    if paths.shape[-2:] != (STEPS, 4):
        raise ValueError(f"own_path has shape {paths.shape}; it must end in {STEPS} steps of (x, y, vx, vy)")
    paths = _given.fitted("own_path", paths, (*scenes.instants, STEPS, 4)).reshape(-1, STEPS, 4)
    if accel_plans_mps2 is None:
        kept = scenes.others["accel_mps2"] * np.exp(1j * scenes.others["heading_rad"])
        plans = np.stack([kept.real, kept.imag], axis=-1)[:, :, None].repeat(STEPS, axis=2)
    else:
        plans = _given.finite("accel_plans_mps2", accel_plans_mps2, (*scenes.shape, STEPS, 2))
        plans = plans.reshape(*scenes.others.shape, STEPS, 2)
    rows = [
        pdrf_multi_step.multi_step_risk(subject, path, objects, plan, limits)
        for (subject, objects), path, plan in zip(scenes, paths, plans, strict=True)
    ]
    risk_j, probability = _columns(scenes.per_object(rows, STEPS, 2))
    return MultiStepPdrf(risk_j, probability, pdrf_multi_step.generalised_ttc_s(probability))


def _along_x(own: Bodies, others: Bodies) -> _given.Scenes:
    """The paper's road is one-way along +x. Any other traffic would score zero, as if it were safe."""
    scenes = _given.Scenes(own, others)
    rule = f"within {_WIDEST_HEADING_DEG} degrees of +x: turn the frame to the road, or use peak_pdrf"
    for name, bodies in (("own", np.asarray(own)), ("others", np.asarray(others))):
        heading_rad, is_moving = bodies["heading_rad"], bodies["speed_mps"] > 0
        is_astray = is_moving & (np.cos(heading_rad) < math.cos(math.radians(_WIDEST_HEADING_DEG)))
        _given.require(f"{name}.heading_rad", heading_rad, ~is_astray, rule)
    return scenes


def _limits(limits_mps2: ArrayLike) -> tuple[float, float, float]:
    least, greatest, sideways = _given.finite("limits_mps2", limits_mps2, (3,)).tolist()
    if not (least < greatest and sideways >= 0):
        raise ValueError(f"limits_mps2 is {limits_mps2!r}; it must be (least ax, greatest ax, greatest |ay|)")
    return least, greatest, sideways


def _columns(rows: Floats) -> list[Floats]:
    return [rows[..., column] for column in range(rows.shape[-1])]
