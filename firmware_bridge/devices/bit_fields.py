"""A number's place in a frame. Start bits are numbered as in a DBC file."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Literal


class BitField:
    """The caller has checked that the frame is long enough."""

    def __init__(
        self,
        order: Literal["big", "little"],
        start: int,
        length: int,
        scale: float = 1,
        offset: float = 0,
        *,
        signed: bool = False,
        invalid: int | None = None,
        highest: int | None = None,
    ) -> None:
        """The raw code `invalid`, and all above `highest`, mean unknown."""
        first, bit = divmod(start, 8)
        span = length + (7 - bit if order == "big" else bit)
        self._order, self._shift = order, -span % 8 if order == "big" else bit
        self.end = first + (span + 7) // 8
        self._bytes = slice(first, self.end)
        self._mask = (1 << length) - 1
        self._sign_bit = 1 << length - 1 if signed else 0
        self._invalid, self._highest = invalid, self._mask if highest is None else highest
        self.scale, self.offset = scale, offset
        # Whole numbers until the one division, so that 69 times 0.04 is 2.76 and not 2.7600000000000002.
        exact_scale, exact_offset = Fraction(str(scale)), Fraction(str(offset))
        self._divisor = math.lcm(exact_scale.denominator, exact_offset.denominator)
        self._factor, self._addend = int(exact_scale * self._divisor), int(exact_offset * self._divisor)

    def raw(self, data: bytes) -> int:
        return int.from_bytes(data[self._bytes], self._order) >> self._shift & self._mask

    def value(self, data: bytes) -> float:
        raw = int.from_bytes(data[self._bytes], self._order) >> self._shift & self._mask
        return (((raw ^ self._sign_bit) - self._sign_bit) * self._factor + self._addend) / self._divisor

    def known(self, data: bytes) -> float | None:
        raw = self.raw(data)
        return None if raw == self._invalid or raw > self._highest else self.value(data)

    def write_raw(self, data: bytearray, raw: int) -> None:
        held = data[self._bytes]
        others = int.from_bytes(held, self._order) & ~(self._mask << self._shift)
        data[self._bytes] = (others | (raw & self._mask) << self._shift).to_bytes(len(held), self._order)

    def write(self, data: bytearray, value: float | None) -> None:
        """Store the nearest value that the field can hold. None is zero where no code means unknown."""
        if value is None and (self._invalid is not None or self._highest < self._mask):
            self.write_raw(data, self._mask if self._invalid is None else self._invalid)
            return
        lowest, highest = -self._sign_bit, self._highest - self._sign_bit
        exact = ((value or 0) - self.offset) / (self.scale or 1)
        raw = min(highest, round(min(max(exact, lowest), highest)))
        if raw & self._mask == self._invalid:
            raw += 1 if raw == lowest else -1
        self.write_raw(data, raw)


def packed(length: int, values: Mapping[BitField, float | None], *, fill: int = 0) -> bytes:
    data = bytearray([fill] * length)
    for field, value in values.items():
        field.write(data, value)
    return bytes(data)
