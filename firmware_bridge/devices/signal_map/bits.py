"""One DBC signal's place in a frame.

cantools parses the DBC, but decodes every signal of a frame, where a map needs one or two.
"""

import struct

from cantools.database.can import Message, Signal

from firmware_bridge.devices.bit_fields import BitField

FLOAT_FORMATS = {16: ">e", 32: ">f", 64: ">d"}


class Bits:
    def __init__(self, signal: Signal, message: Message, frame_offset: int = 0) -> None:
        """`frame_offset` is where the message starts, in bytes, when several are laid end to end."""
        self._field = BitField(
            "big" if signal.byte_order == "big_endian" else "little",
            signal.start + 8 * frame_offset,
            signal.length,
            signal.scale,
            signal.offset,
            signed=signal.is_signed,
        )
        self.fits = self._field.end <= frame_offset + message.length
        self.count: int = 1 << signal.length
        """How many different values the signal can hold."""
        self._float = struct.Struct(FLOAT_FORMATS[signal.length]) if signal.is_float else None
        self._pages = signal.multiplexer_ids or []
        self._selector = None
        if signal.multiplexer_signal and self._pages:
            self._selector = Bits(
                message.get_signal_by_name(signal.multiplexer_signal), message, frame_offset
            )

    def read(self, data: bytes) -> float | None:
        """The scaled value; None when the frame's multiplexer selects other signals."""
        if self._selector and self._selector.read(data) not in self._pages:
            return None
        field = self._field
        if not self._float:
            return field.value(data)
        unscaled: float = self._float.unpack(field.raw(data).to_bytes(self._float.size))[0]
        return unscaled * field.scale + field.offset

    def write(self, data: bytearray, value: float) -> float:
        """Store the nearest value that the signal can hold, and return it."""
        if self._selector:
            self._selector.write(data, self._pages[0])
        field = self._field
        if self._float:
            unscaled = (value - field.offset) / (field.scale or 1)
            field.write_raw(data, int.from_bytes(self._float.pack(unscaled)))
        else:
            field.write(data, value)
        return self.read(bytes(data)) or 0.0

    def next_above(self, value: float) -> float:
        return value + abs(self._field.scale)
