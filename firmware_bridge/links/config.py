"""How a CAN bus is opened."""

from typing import Annotated

from msgspec import Meta, Struct


class CanBusConfig(Struct, frozen=True, forbid_unknown_fields=True):
    """One [can.NAME] table. The channel is NAME unless given."""

    interface: str = "socketcan"
    channel: str | int | None = None
    bitrate: Annotated[int, Meta(gt=0)] | None = None
    transmit: bool = False
