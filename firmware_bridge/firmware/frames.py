"""The framing that board and host share (docs/strip-protocol.md): $K,sequence,number,...*CRC"""

VERSION = 1
HIT, HEARTBEAT, LAMPS = "H", "T", "L"
STRIPS = "ABC"
LAMP_BITS = ("caution", "warning", "buzzer", "fault")
"""Of a lamp command's mask, lowest bit first."""
SEQUENCE_PERIOD = 256
TICKS_PERIOD = 1 << 30
"""MicroPython's microsecond counter wraps here, about every 18 minutes."""
HEARTBEAT_US = 100_000
MAX_FRAME_BYTES = 80


def _crc_of_byte(byte: int) -> int:
    crc = byte << 8
    for _ in range(8):
        crc = ((crc << 1) ^ 0x1021 if crc & 0x8000 else crc << 1) & 0xFFFF
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def checksum(body: bytes) -> bytes:
    """CRC-16/CCITT-FALSE as four hexadecimal digits. MicroPython's binascii has no 16-bit CRC."""
    crc = 0xFFFF
    for byte in body:
        crc = ((crc << 8) & 0xFFFF) ^ _CRC_TABLE[(crc >> 8) ^ byte]
    return f"{crc:04X}".encode()


def ticks_between(earlier_us: int, later_us: int) -> int:
    """Right across a wrap, and negative if `later_us` is in fact the earlier."""
    half = TICKS_PERIOD // 2
    return (later_us - earlier_us + half) % TICKS_PERIOD - half


class FrameWriter:
    def __init__(self) -> None:
        self._sequence = 0

    def frame(self, kind: str, *numbers: int) -> bytes:
        body = ",".join([kind, str(self._sequence)] + [str(number) for number in numbers]).encode()
        self._sequence = (self._sequence + 1) % SEQUENCE_PERIOD
        return b"$" + body + b"*" + checksum(body) + b"\n"


class FrameReader:
    """Takes bytes however they are cut. A $ always starts afresh, so noise costs only what it touches."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._unfinished = b""

    def feed(self, data: bytes) -> list[tuple[str, list[int]]]:
        """Each frame's kind and numbers. The first number is the sequence number."""
        lines = (self._unfinished + data).split(b"\n")
        self._unfinished = lines.pop()[-MAX_FRAME_BYTES:]
        frames = []
        for line in lines:
            frame = _parse(line[-MAX_FRAME_BYTES:])
            if frame is not None:
                frames.append(frame)
            else:
                self.bad_frames += 1
        return frames


def _parse(line: bytes) -> tuple[str, list[int]] | None:
    start = line.rfind(b"$")
    parts = line[start + 1 :].rstrip(b"\r").split(b"*")
    if start < 0 or len(parts) != 2 or checksum(parts[0]) != parts[1]:
        return None
    fields = parts[0].split(b",")
    if len(fields) < 2 or not fields[0].isalpha() or not all(field.isdigit() for field in fields[1:]):
        return None
    return fields[0].decode(), [int(field.decode()) for field in fields[1:]]
