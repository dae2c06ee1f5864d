"""The road's state, as a weather station or an operator publishes it to a pole."""

import time
from datetime import datetime
from typing import Annotated

from msgspec import DecodeError, Meta, Struct, json

from edge_risk.surfaces.site import ROAD_STATES
from edge_risk.uplink.clock import is_synchronised
from firmware_bridge.readings import RoadState

MAX_BYTES = 1024
USUAL_VALIDITY_S = 3600.0
LONGEST_VALIDITY_S = 86_400.0


class _Message(Struct, forbid_unknown_fields=True):
    state: str
    valid_for_s: Annotated[float, Meta(gt=0, le=LONGEST_VALIDITY_S)] | None = None
    until: Annotated[datetime, Meta(tz=True)] | None = None
    version: Annotated[int, Meta(ge=1, le=1)] = 1


def still_in_force(road: RoadState, time_s: float) -> RoadState | None:
    """The same state as if it were told at this later time."""
    left_s = road.time_s + road.valid_for_s - time_s
    return RoadState(time_s, road.source, road.state, left_s) if left_s > 0 else None


def road_state_of(payload: bytes, *, is_retained: bool, time_s: float) -> RoadState:
    """Raises ValueError with the reason for refusing it."""
    if len(payload) > MAX_BYTES:
        raise ValueError(f"it is longer than {MAX_BYTES} bytes")
    try:
        text = payload.decode("utf-8-sig").strip()
        message = json.decode(text, type=_Message) if text.startswith("{") else _Message(text.strip('"'))
    except (DecodeError, UnicodeDecodeError) as error:
        raise ValueError(str(error)) from None
    state = message.state.strip().lower()
    if state not in ROAD_STATES:
        raise ValueError(f"the state must be one of {', '.join(ROAD_STATES)}")
    if message.until is None:
        if is_retained:  # or each reconnection would make last winter's message new again
            raise ValueError("a retained message needs `until`, because its age is unknown")
        return RoadState(time_s, "road", state, message.valid_for_s or USUAL_VALIDITY_S)
    if not is_synchronised():
        raise ValueError("`until` needs a synchronised clock, and this board's is not")
    left_s = message.until.timestamp() - time.time()
    if left_s <= 0:
        raise ValueError("it has expired")
    return RoadState(time_s, "road", state, min(left_s, message.valid_for_s or LONGEST_VALIDITY_S))
