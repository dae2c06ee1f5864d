"""Checksums by name. Each gives the value that a frame's last byte must have."""

from collections.abc import Callable
from functools import reduce
from operator import xor

Checksum = Callable[[int, bytes], int]

J1850_POLYNOMIAL = 0x1D


def _toyota(can_id: int, data: bytes) -> int:
    return ((can_id >> 8) + can_id + len(data) + sum(data[:-1])) & 0xFF


def _sum8(_can_id: int, data: bytes) -> int:
    return sum(data[:-1]) & 0xFF


def _xor8(_can_id: int, data: bytes) -> int:
    return reduce(xor, data[:-1], 0)


def _crc8_j1850(_can_id: int, data: bytes) -> int:
    crc = 0xFF
    for byte in data[:-1]:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (J1850_POLYNOMIAL if crc & 0x80 else 0)) & 0xFF
    return crc ^ 0xFF


CHECKSUMS: dict[str, Checksum] = {"toyota": _toyota, "sum8": _sum8, "xor8": _xor8, "crc8-j1850": _crc8_j1850}
