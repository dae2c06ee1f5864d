"""Decides which detection continues which track, whatever ids the sensor gives them."""

from collections.abc import Sequence

from edge_risk.vehicle.own_motion import OwnState
from edge_risk.vehicle.track import Track
from firmware_bridge.readings import Detection

DROPOUT_S = 1.5
"""A track unseen for this long is forgotten."""
FARTHEST_M = 300.0
FASTEST_MPS = 120.0
MOST_TRACKS = 512
SAME_ID_GATE = 4.0
"""The sensor's word counts for this many times the gate that a new id must pass."""


def _is_plausible(seen: Detection) -> bool:
    return (
        seen.y_m is not None
        and abs(seen.x_m) < FARTHEST_M
        and abs(seen.y_m) < FARTHEST_M
        and abs(seen.rel_speed_mps or 0.0) < FASTEST_MPS
    )


def _mismatch(track: Track, seen: Detection, time_s: float) -> float:
    """Below 1 where the detection could be this track."""
    unseen_s = time_s - track.seen_s
    along = (seen.x_m - track.x_m) / (3.0 + 0.05 * abs(track.x_m) + 2.0 * unseen_s)
    across = ((seen.y_m or 0.0) - track.y_m) / (1.3 + 0.01 * abs(track.x_m) + 0.5 * unseen_s)
    if seen.rel_speed_mps is None:
        return along * along + across * across
    rate = (seen.rel_speed_mps - track.rel_speed_mps) / (2.5 + 3.0 * unseen_s)
    return along * along + across * across + rate * rate


class Tracker:
    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._started = 0

    def advance(self, time_s: float, step_s: float, own: OwnState, detections: Sequence[Detection]) -> None:
        self.tracks = [track for track in self.tracks if time_s - track.seen_s <= DROPOUT_S][-MOST_TRACKS:]
        for track in self.tracks:
            track.predict(step_s, own)
        by_id = {track.sensor_id: track for track in self.tracks}
        free = dict.fromkeys(self.tracks)
        strangers = []
        for seen in filter(_is_plausible, detections):
            known = None if seen.is_new else by_id.pop(seen.id, None)
            if known is not None and _mismatch(known, seen, time_s) < SAME_ID_GATE:
                known.correct(time_s, seen, own)
                del free[known]
            else:
                strangers.append(seen)
        for seen in strangers:
            nearest = min(free, key=lambda track: _mismatch(track, seen, time_s), default=None)
            if nearest is not None and _mismatch(nearest, seen, time_s) < 1:
                nearest.correct(time_s, seen, own)
                del free[nearest]
            else:
                self._started += 1
                self.tracks.append(Track(self._started, time_s, seen, own))
