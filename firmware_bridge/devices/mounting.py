"""Moves objects from a sensor's own axes to the vehicle's."""

import math

from msgspec.structs import replace

from firmware_bridge.readings import Detection, ObjectList


class Mounting:
    """The sensor sits at (x_m, y_m) from the middle of the front bumper, turned yaw_deg to the left."""

    def __init__(self, x_m: float, y_m: float, yaw_deg: float) -> None:
        self._x_m, self._y_m = x_m, y_m
        self._cos, self._sin = math.cos(math.radians(yaw_deg)), math.sin(math.radians(yaw_deg))

    def apply(self, seen: ObjectList) -> ObjectList:
        return replace(seen, objects=tuple(map(self._to_vehicle, seen.objects)))

    def undo(self, actual: ObjectList) -> ObjectList:
        return replace(actual, objects=tuple(map(self._to_sensor, actual.objects)))

    # The relative speed is left alone: only one of its components is known, so it cannot be turned.
    def _to_vehicle(self, seen: Detection) -> Detection:
        x_m = self._x_m + self._cos * seen.x_m - self._sin * (seen.y_m or 0.0)
        y_m = None if seen.y_m is None else self._y_m + self._sin * seen.x_m + self._cos * seen.y_m
        return replace(seen, x_m=x_m, y_m=y_m)

    def _to_sensor(self, actual: Detection) -> Detection:
        ahead_m, left_m = actual.x_m - self._x_m, 0.0 if actual.y_m is None else actual.y_m - self._y_m
        y_m = None if actual.y_m is None else self._cos * left_m - self._sin * ahead_m
        return replace(actual, x_m=self._cos * ahead_m + self._sin * left_m, y_m=y_m)
