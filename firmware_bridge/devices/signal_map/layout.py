"""A signal map once it has been checked against its DBC files."""

from msgspec import Struct

from firmware_bridge.devices.contract import IdFilter, Setup
from firmware_bridge.devices.signal_map.bits import Bits
from firmware_bridge.devices.signal_map.checksums import Checksum
from firmware_bridge.devices.signal_map.fields import Field, Flag
from firmware_bridge.readings import Stream

Fields = dict[str, Field]
"""By the name of the reading's attribute."""


class FrameLayout(Struct, frozen=True):
    id: IdFilter
    length: int
    checksum: Checksum | None


class Source(Struct, frozen=True):
    bus: str
    timing: Stream

    def stream(self, setup: Setup) -> Stream:
        return Stream(f"{setup.name}/{self.timing.name}", self.timing.period_s, self.timing.timeout_s)


class MessageLayout(Source, frozen=True):
    frame: FrameLayout
    motion: Fields
    lanes: Fields


class SlotLayout(Struct, frozen=True):
    """Its fields read from the slot's frames laid end to end; each counter reads from its own frame."""

    number: int
    frames: list[FrameLayout]
    counters: list[Bits | None]
    valid: Flag | None
    fields: Fields


class RadarLayout(Source, frozen=True):
    slots: list[SlotLayout]


class Layout(Struct, frozen=True):
    messages: list[MessageLayout]
    radars: list[RadarLayout]
    namesakes: list[tuple[str, FrameLayout]]
    """Unmapped messages, with their buses, that have the id of a message mapped on another bus."""

    def fitted(self, setup: Setup) -> "Layout":
        """Without the buses that are not connected."""
        return Layout(
            [message for message in self.messages if message.bus in setup.links],
            [radar for radar in self.radars if radar.bus in setup.links],
            [(bus, frame) for bus, frame in self.namesakes if bus in setup.links],
        )
