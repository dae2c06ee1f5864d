"""Decides which detection continues which track, whatever ids the sensor gives them."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from edge_risk.models.jit import kernel, kernel_part
from edge_risk.vehicle.own_motion import OwnState
from edge_risk.vehicle.own_path import OwnPath, path_of
from edge_risk.vehicle.track import SEEN, TRACK, Records, Seen, Track, copies_of, correct, predict, start
from firmware_bridge.readings import Detection

DROPOUT_S = 1.5
"""A track unseen for this long is forgotten."""
FARTHEST_M = 300.0
FASTEST_MPS = 120.0
MOST_TRACKS = 512
SAME_ID_GATE = 4.0
"""The sensor's word counts for this many times the gate that a new id must pass."""
NONE = -1
FREE, ASKED_FOR, TAKEN = range(3)


class Tracker:
    def __init__(self) -> None:
        self.records: Records = np.empty(0, TRACK)
        self._started = 0

    @property
    def tracks(self) -> list[Track]:
        return copies_of(self.records)

    def advance(self, time_s: float, step_s: float, own: OwnState, detections: Sequence[Detection]) -> None:
        seen = _plausible(_with_sides(detections, own.curvature_per_m))
        self.records, self._started = _advanced(
            self.records, self._started, float(time_s), float(step_s), path_of(own), seen
        )


def _with_sides(detections: Sequence[Detection], curvature_per_m: float) -> Sequence[Detection]:
    """A sensor that gives range alone is taken to see along our path. Otherwise no y is a bad measurement."""
    if any(seen.y_m is not None or seen.is_recognised for seen in detections):
        return detections
    return [replace(seen, y_m=curvature_per_m * seen.x_m * seen.x_m / 2) for seen in detections]


def _plausible(detections: Sequence[Detection]) -> Records:
    rows = [
        (
            hash(str(seen.id)),  # as text, because -1 and -2 have the same hash
            seen.x_m,
            seen.y_m,
            math.nan if seen.rel_speed_mps is None else seen.rel_speed_mps,
            seen.length_m or 0.0,
            seen.width_m or 0.0,
            seen.is_new,
            seen.is_coasted,
            seen.is_recognised,
        )
        for seen in detections
        if seen.y_m is not None
        and abs(seen.x_m) < FARTHEST_M
        and abs(seen.y_m) < FARTHEST_M
        and abs(seen.rel_speed_mps or 0.0) < FASTEST_MPS
    ]
    return np.array(rows, SEEN)


@kernel
def _advanced(
    before: Records, started: int, time_s: float, step_s: float, own: OwnPath, detections: Records
) -> tuple[Records, int]:
    """The tracks after one cycle, oldest first, and how many have ever been started."""
    tracks = np.empty(len(before) + len(detections), TRACK)
    count = _carry_over(before, tracks, time_s)
    states, is_stranger = np.empty(count, np.int64), np.empty(len(detections), np.int64)
    for index in range(count):
        predict(tracks[index], step_s, own)
        states[index] = FREE
    for place, seen in enumerate(detections):
        known = NONE if seen.is_new else _same_id(tracks, states, seen)
        is_stranger[place] = known == NONE or not _mismatch(tracks[known], seen, time_s) < SAME_ID_GATE
        if not is_stranger[place]:
            correct(tracks[known], time_s, seen, own)
            states[known] = TAKEN
    for place, seen in enumerate(detections):
        if not is_stranger[place]:
            continue
        nearest = _nearest(tracks, states, seen, time_s)
        if nearest != NONE:
            correct(tracks[nearest], time_s, seen, own)
            states[nearest] = TAKEN
        else:
            start(tracks[count], started + 1, time_s, seen, own)
            count, started = count + 1, started + 1
    return tracks[:count], started


@kernel_part
def _carry_over(before: Records, tracks: Records, time_s: float) -> int:
    """Copy the newest MOST_TRACKS of those that are not forgotten, and return how many."""
    surplus, count = -MOST_TRACKS, 0
    for track in before:
        surplus += time_s - track.seen_s <= DROPOUT_S
    for track in before:
        if time_s - track.seen_s <= DROPOUT_S:
            surplus -= 1
            if surplus < 0:
                tracks[count] = track
                count += 1
    return count


@kernel_part
def _same_id(tracks: Records, states: Records, seen: Seen) -> int:
    """The newest track with this id, for the first detection of a cycle that asks for it."""
    for index in range(len(states) - 1, -1, -1):
        if tracks[index].sensor_key == seen.sensor_key:
            if states[index] != FREE:
                break
            states[index] = ASKED_FOR
            return index
    return NONE


@kernel_part
def _nearest(tracks: Records, states: Records, seen: Seen, time_s: float) -> int:
    nearest, least = NONE, 1.0
    for index in range(len(states)):
        mismatch = math.inf if states[index] == TAKEN else _mismatch(tracks[index], seen, time_s)
        if mismatch < least:
            nearest, least = index, mismatch
    return nearest


@kernel_part
def _mismatch(track: Track, seen: Seen, time_s: float) -> float:
    """Below 1 where the detection could be this track."""
    unseen_s = time_s - track.seen_s
    along = (seen.x_m - track.x_m) / (3.0 + 0.05 * abs(track.x_m) + 2.0 * unseen_s)
    across = (seen.y_m - track.y_m) / (1.3 + 0.01 * abs(track.x_m) + 0.5 * unseen_s)
    if math.isnan(seen.rel_speed_mps):
        return along * along + across * across
    rate = (seen.rel_speed_mps - track.rel_speed_mps) / (2.5 + 3.0 * unseen_s)
    return along * along + across * across + rate * rate
