"""One DBC signal's place in a frame.

cantools parses the DBC, but decodes every signal of a frame, where a map needs one or two.
"""

import struct
from typing import Literal

from cantools.database.can import Message, Signal

FLOAT_FORMATS = {16: ">e", 32: ">f", 64: ">d"}


class Bits:
    def __init__(self, signal: Signal, message: Message, frame_offset: int = 0) -> None:
        """`frame_offset` is where the message starts, in bytes, when several are laid end to end."""
        self._order: Literal["big", "little"] = "big" if signal.byte_order == "big_endian" else "little"
        bit = signal.start % 8
        span = signal.length + (7 - bit if self._order == "big" else bit)
        self._shift = -span % 8 if self._order == "big" else bit
        first, size = signal.start // 8, (span + 7) // 8
        self.fits = first + size <= message.length
        self._bytes = slice(frame_offset + first, frame_offset + first + size)
        self._mask = (1 << signal.length) - 1
        self._sign_bit = 1 << signal.length - 1 if signal.is_signed else 0
        self._float = struct.Struct(FLOAT_FORMATS[signal.length]) if signal.is_float else None
        self._scale: float = signal.scale
        self._offset: float = signal.offset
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
        raw = int.from_bytes(data[self._bytes], self._order) >> self._shift & self._mask
        if self._float:
            raw = self._float.unpack(raw.to_bytes(self._float.size))[0]
        elif raw & self._sign_bit:
            raw -= self._mask + 1
        return raw * self._scale + self._offset

    def write(self, data: bytearray, value: float) -> float:
        """Store the nearest value that the signal can hold, and return it."""
        if self._selector:
            self._selector.write(data, self._pages[0])
        exact = (value - self._offset) / (self._scale or 1)
        if self._float:
            raw = int.from_bytes(self._float.pack(exact))
        else:
            lowest, highest = -self._sign_bit, self._mask - self._sign_bit
            raw = min(highest, round(min(max(exact, lowest), highest)))
        held = data[self._bytes]
        others = int.from_bytes(held, self._order) & ~(self._mask << self._shift)
        data[self._bytes] = (others | (raw & self._mask) << self._shift).to_bytes(len(held), self._order)
        return self.read(bytes(data)) or 0.0

    def next_above(self, value: float) -> float:
        return value + abs(self._scale)

    @property
    def count(self) -> int:
        """How many different values the signal can hold."""
        return self._mask + 1
