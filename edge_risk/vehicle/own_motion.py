"""Our own vehicle's state, and the path that it is about to drive."""

from collections.abc import Sequence

from msgspec import Struct

from edge_risk.vehicle.own_signals import SignalBoard
from edge_risk.vehicle.speed_filter import SpeedFilter
from edge_risk.vehicle.yaw_filter import YawFilter
from firmware_bridge.readings import Motion, Stream, TurnSignal

SLOWEST_FOR_CURVATURE_MPS = 3.0


class OwnState(Struct, frozen=True):
    speed_mps: float
    accel_mps2: float
    yaw_rate_radps: float
    curvature_per_m: float
    brake: bool | None = None
    accelerator: bool | None = None
    turn_signal: TurnSignal | None = None
    braking_s: float = 0.0
    """For how long the brake pedal has been down."""


class OwnMotion:
    def __init__(self, streams: Sequence[Stream], wheelbase_m: float) -> None:
        self._board = SignalBoard(streams)
        self.speed = SpeedFilter()
        self.yaw = YawFilter(wheelbase_m)
        self._braking_s = 0.0

    def hear(self, motion: Motion) -> None:
        self._board.hear(motion)

    def advance(self, time_s: float, step_s: float) -> OwnState | None:
        """Return None while our speed is unknown."""
        signals = self._board.at(time_s)
        self.speed.update(step_s, signals.speed_mps, signals.accel_mps2)
        speed_mps = self.speed.speed_mps
        if speed_mps is None:
            return None
        self.yaw.update(step_s, speed_mps, signals)
        self._braking_s = self._braking_s + step_s if signals.brake else 0.0
        return OwnState(
            speed_mps=speed_mps,
            accel_mps2=self.speed.accel_mps2,
            yaw_rate_radps=self.yaw.yaw_rate_radps,
            curvature_per_m=self.yaw.yaw_rate_radps / max(speed_mps, SLOWEST_FOR_CURVATURE_MPS),
            brake=signals.brake,
            accelerator=signals.accelerator,
            turn_signal=signals.turn_signal,
            braking_s=self._braking_s,
        )
