"""What surrounds us at one tick, laid out along our predicted path as if the road were straight."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from edge_risk.models.bodies import BODY, Bodies
from edge_risk.vehicle.own_motion import OwnState
from edge_risk.vehicle.settings import VehicleSettings
from edge_risk.vehicle.track import Track
from firmware_bridge.readings import Lanes

UNSEEN_LIMIT_S = 0.55
"""A track missing for longer is kept only so that it can be recognised again."""
OTHER_MASS_KG = 1500.0
LEAST_ACCEL_SIGMA_MPS2 = 0.4
LATERAL_ACCEL_SIGMA_MPS2 = 0.2
YAW_RATE_SIGMA_RADPS = 0.02
STEEPEST_DRIFT = 0.17
ONCOMING_MPS = -2.5
PATH_HALF_WIDTH_M = 1.5


class Scene(Struct):
    time_s: float
    own: OwnState
    tracks: Sequence[Track]
    own_body: Bodies
    bodies: Bodies
    """One for each track. The origin is our centre."""
    lanes: Lanes | None
    vehicle: VehicleSettings
    lead: Track | None = None
    """The nearest object in our path."""


def build_scene(
    time_s: float, own: OwnState, tracks: Sequence[Track], lanes: Lanes | None, vehicle: VehicleSettings
) -> Scene:
    present = [
        track for track in tracks if time_s - track.seen_s <= UNSEEN_LIMIT_S and track.gap_m > -track.length_m
    ]
    size = (vehicle.length_m, vehicle.width_m, vehicle.mass_kg)
    own_body = np.array([(0, 0, 0, own.speed_mps, min(own.accel_mps2, 0.0), 0, *size, 0, 0, 0)], dtype=BODY)
    bodies = np.array([_body(track, vehicle.length_m) for track in present], dtype=BODY)
    in_path = (t for t in present if abs(t.offset_m) < PATH_HALF_WIDTH_M and t.speed_mps > ONCOMING_MPS)
    lead = min(in_path, key=lambda track: track.gap_m, default=None)
    return Scene(time_s, own, present, own_body, bodies, lanes, vehicle, lead)


def _body(track: Track, own_length_m: float) -> tuple[float, ...]:
    if track.speed_mps < ONCOMING_MPS:
        heading_rad, speed_mps, accel_mps2 = math.pi, -track.speed_mps, 0.0
    else:
        speed_mps, accel_mps2 = max(track.speed_mps, 0.0), track.accel_mps2 * (track.moving_s > 0)
        heading_rad = min(max(track.drift_mps / max(speed_mps, 5.0), -STEEPEST_DRIFT), STEEPEST_DRIFT)
    return (
        track.gap_m + (own_length_m + track.length_m) / 2,
        track.offset_m,
        heading_rad,
        speed_mps,
        accel_mps2,
        0.0,
        track.length_m,
        track.width_m,
        OTHER_MASS_KG,
        max(track.accel_sigma_mps2, LEAST_ACCEL_SIGMA_MPS2),
        LATERAL_ACCEL_SIGMA_MPS2,
        YAW_RATE_SIGMA_RADPS,
    )
