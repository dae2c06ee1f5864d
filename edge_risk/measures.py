"""Score your own trajectories: arrays in, arrays out. This is edge-risk's only public Python API.

Units are SI, with x along the road, y to the left and angles anticlockwise. `own` has a body for each
instant, and `others` that shape or one more axis, of objects. See docs/python-api.md.
"""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_risk import measure_inputs as _given
from edge_risk.models import drf, drf_costs, kinematics, pdrf_multi_step, ttr
from edge_risk.models import pdrf as _pdrf
from edge_risk.models.bodies import BODY, Bodies, Floats
from edge_risk.models.drf_sectors import fit_logistic, risky_shares, sector_maxima
from edge_risk.models.pdrf_lattice import STEPS
from edge_risk.models.ttr import TtrSettings
from edge_risk.surfaces.file import load_surface
from edge_risk.surfaces.site import ROAD_STATES, VEHICLE_CLASSES
from edge_risk.vehicle.driver_inputs import load_driver_inputs

__all__ = [
    "TtrSettings",
    "bodies",
    "boundary_risk_j",
    "curve_risk",
    "fit_logistic",
    "headway_s",
    "multi_step_pdrf",
    "pdrf",
    "peak_pdrf",
    "perceived_risk",
    "required_deceleration_mps2",
    "risk_potentials",
    "risky_shares",
    "sector_maxima",
    "time_to_collision_s",
    "ttr_risk",
    "with_driver_inputs",
]

_CAR = dict.fromkeys(_given.FIELDS, 0.0) | {
    "length_m": 4.5,
    "width_m": 1.8,
    "mass_kg": 1500.0,
    "accel_sigma_mps2": 0.7,
    "lateral_accel_sigma_mps2": 0.2,
    "yaw_rate_sigma_radps": 0.02,
}
_LIMITS_MPS2 = (-8.0, 3.0, 3.0)
_LONGEST_HORIZON_S = 60.0
Areas = Iterable[tuple[float, ArrayLike]]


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


class TtrRisk(NamedTuple):
    dependent: Floats
    independent: Floats
    per_object: Floats
    shortest_ttr_s: Floats


class Potentials(NamedTuple):
    steering: Floats
    speed: Floats


class CurveRisk(NamedTuple):
    p_departure: Floats
    p_lateral_accel: Floats
    p_rollover: Floats
    covered: NDArray[np.bool_]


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


def time_to_collision_s(
    gap_m: ArrayLike, closing_mps: ArrayLike, closing_accel_mps2: ArrayLike = 0
) -> Floats:
    """From bumper to bumper; inf where there is no collision."""
    return _each(
        kinematics.time_to_collision_s,
        gap_m=gap_m,
        closing_mps=closing_mps,
        closing_accel_mps2=closing_accel_mps2,
    )


def headway_s(gap_m: ArrayLike, speed_mps: ArrayLike) -> Floats:
    """Gap over own speed; inf when standing."""
    return _each(kinematics.headway_s, gap_m=gap_m, speed_mps=speed_mps)


def required_deceleration_mps2(
    gap_m: ArrayLike,
    speed_mps: ArrayLike,
    lead_speed_mps: ArrayLike,
    *,
    accel_mps2: ArrayLike = 0,
    lead_accel_mps2: ArrayLike = 0,
    reaction_s: ArrayLike = 1,
) -> Floats:
    """The gentlest braking that avoids contact after the reaction time; inf where contact comes first."""
    reaction_s = _given.finite("reaction_s", reaction_s)
    _given.require("reaction_s", reaction_s, reaction_s >= 0, "zero or more")
    return _each(
        kinematics.required_deceleration_mps2,
        gap_m=gap_m,
        speed_mps=speed_mps,
        accel_mps2=accel_mps2,
        lead_speed_mps=lead_speed_mps,
        lead_accel_mps2=lead_accel_mps2,
        reaction_s=reaction_s,
    )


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
    return _each(
        _pdrf.boundary_risk_j,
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
    scenes, settings = _given.Scenes(own, others), (_given.positive("tau_s", tau_s), *_limits(limits_mps2))
    rows = [_pdrf.single_step_risk(*scene, *settings) for scene in scenes]
    return Pdrf(*_columns(scenes.per_object(rows, 2)))


def peak_pdrf(own: Bodies, others: Bodies, horizon_s: float = 3.0) -> PeakPdrf:
    """The largest PDRF up to the horizon, as the live warnings use it."""
    scenes, horizon_s = _given.Scenes(own, others), _given.positive("horizon_s", horizon_s)
    if horizon_s > _LONGEST_HORIZON_S:
        raise ValueError(f"horizon_s is {horizon_s}; it must be at most {_LONGEST_HORIZON_S:g}")
    return PeakPdrf(*_columns(scenes.per_object([_pdrf.peak_risk(*scene, horizon_s) for scene in scenes], 3)))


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
    scenes, limits = _given.Scenes(own, others), _limits(limits_mps2)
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


def with_driver_inputs(others: Bodies, file: Path | str | None = None) -> Bodies:
    """A copy with the accelerations, yaw rates and sigmas that real drivers show in the next second.

    `file` is from `edge-risk fit-inputs`; by default, the shipped fit.
    """
    others = _given.checked("others", others)
    inputs = load_driver_inputs(Path(file) if file else None)
    return inputs.applied_to(others.flatten()).reshape(others.shape)


def ttr_risk(own: Bodies, others: Bodies, settings: TtrSettings = ttr.DEFAULTS) -> TtrRisk:
    """The time-to-react risk, from 0 to 1: of each instant's whole scene, and of each object."""
    scenes = _given.Scenes(own, others)
    risks = [ttr.scene_risk(*scene, settings) for scene in scenes]
    return TtrRisk(
        scenes.per_instant([risk.dependent for risk in risks]),
        scenes.per_instant([risk.independent for risk in risks]),
        scenes.per_object([risk.per_object for risk in risks]),
        scenes.per_object([risk.shortest_ttr_s for risk in risks]),
    )


def perceived_risk(
    own: Bodies,
    steering_rad: ArrayLike = 0,
    others: Bodies | None = None,
    *,
    road_edges_m: tuple[float, float] = (-math.inf, math.inf),
    areas: Areas = (),
    wheelbase_m: float = drf.WHEELBASE_M,
) -> Floats:
    """The driver's risk field times the cost map, for each instant. Steering is the road wheels' angle.

    The map costs 500 outside the two y of `road_edges_m`. Over that go `areas`, which are pairs of a cost
    and a polygon's (x_m, y_m) corners, and then `others` at 5000.
    """
    scenes = _given.Scenes(own, np.empty((*np.shape(own), 0), BODY) if others is None else others)
    angles_rad = _given.finite("steering_rad", steering_rad, scenes.instants)
    _given.require("steering_rad", angles_rad, abs(angles_rad) < math.pi / 2, "the road wheels', in radians")
    edges_m = _given.floats("road_edges_m", road_edges_m)
    if edges_m.shape != (2,) or not edges_m[0] < edges_m[1]:
        raise ValueError(f"road_edges_m is {road_edges_m}; it must be the right edge's y, then the left's")
    lane, fixed = drf_costs.Lane(left_m=edges_m[1], right_m=-edges_m[0]), list(areas)
    wheelbase_m, risks = _given.positive("wheelbase_m", wheelbase_m), []
    for ((subject,), objects), angle_rad in zip(scenes, angles_rad.flat, strict=True):
        boxes_m = drf_costs.vehicle_areas(objects[np.isfinite(objects["x_m"])]).corners_m.reshape(-1, 4, 2)
        painted = drf_costs.areas_of([*fixed, *((drf_costs.CAR_COST, box_m) for box_m in boxes_m)])
        pose = drf.Pose(subject["x_m"], subject["y_m"], subject["heading_rad"])
        field = drf.field_of(subject["speed_mps"], angle_rad, wheelbase_m)
        risks.append(drf.risk_estimate(field, drf_costs.CostMap(lane, painted), pose))
    return scenes.per_instant(risks)


def risk_potentials(
    own: Bodies,
    steering_rad: ArrayLike,
    top_speed_mps: float,
    others: Bodies | None = None,
    *,
    road_edges_m: tuple[float, float] = (-math.inf, math.inf),
    areas: Areas = (),
    wheelbase_m: float = drf.WHEELBASE_M,
) -> Potentials:
    """The perceived risk that steering, and that slowing from the top speed, each take away."""
    fastest, fixed = _given.checked("own", own).copy(), list(areas)
    fastest["speed_mps"] = fastest["speed_mps"] * 0 + _given.positive("top_speed_mps", top_speed_mps)
    uncorrected, steered, slowed = (
        perceived_risk(body, angle, others, road_edges_m=road_edges_m, areas=fixed, wheelbase_m=wheelbase_m)
        for body, angle in ((fastest, 0), (fastest, steering_rad), (own, 0))
    )
    return Potentials(uncorrected - steered, uncorrected - slowed)


def curve_risk(
    file: Path | str,
    speed_mps: ArrayLike,
    offset_m: ArrayLike,
    *,
    road_state: str = "dry",
    vehicle: str = "car",
) -> CurveRisk:
    """For entries to a curve from `edge-risk surface build`, `offset_m` left of the lane's centre.

    Where the surface has not `covered` an entry, the figures err towards warning.
    """
    if road_state not in ROAD_STATES or vehicle not in VEHICLE_CLASSES:
        raise ValueError(f"road_state must be one of {ROAD_STATES}, and vehicle one of {VEHICLE_CLASSES}")
    surface = load_surface(Path(file))
    given = {
        "speed_mps": _given.finite("speed_mps", speed_mps),
        "offset_m": _given.finite("offset_m", offset_m),
    }
    shape = _given.common_shape(given)
    risks = [
        surface.look_up(float(mps), float(y_m), road_state, vehicle)
        for mps, y_m in np.broadcast(*given.values())
    ]
    return CurveRisk(
        *(np.reshape([getattr(risk, name) for risk in risks], shape) for name in CurveRisk._fields)
    )


def _each(measure: Callable[..., float], **arguments: ArrayLike) -> Floats:
    arrays = {name: _given.finite(name, values) for name, values in arguments.items()}
    _given.common_shape(arrays)
    with np.errstate(all="ignore"):  # a kernel may divide by zero on a branch that it then discards
        return np.asarray(np.vectorize(measure, otypes=[float])(*arrays.values()))


def _limits(limits_mps2: ArrayLike) -> tuple[float, float, float]:
    least, greatest, sideways = _given.finite("limits_mps2", limits_mps2, (3,)).tolist()
    if not (least < greatest and sideways >= 0):
        raise ValueError(f"limits_mps2 is {limits_mps2!r}; it must be (least ax, greatest ax, greatest |ay|)")
    return least, greatest, sideways


def _columns(rows: Floats) -> list[Floats]:
    return [rows[..., column] for column in range(rows.shape[-1])]
