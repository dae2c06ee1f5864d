"""A serial port through pyserial."""

import select
import time
from collections import Counter

import serial

from firmware_bridge.links.causes import SERIAL_CAUSES, likely_cause
from firmware_bridge.links.link import SEND_TIMEOUT_S
from firmware_bridge.raw import Chunk, Raw

MAX_CHUNK_BYTES = 4096


class SerialPort:
    may_send = True
    _serial: serial.Serial

    def __init__(self, name: str, baud: int) -> None:
        self.name, self._baud = name, baud
        self.counters: Counter[str] = Counter()

    def open(self) -> None:
        # Exclusive, because two readers would each get half of the bytes.
        self._serial = serial.Serial(
            self.name, self._baud, timeout=0, write_timeout=SEND_TIMEOUT_S, exclusive=True
        )

    def receive(self, timeout_s: float) -> list[Chunk]:
        if not select.select([self._serial], [], [], timeout_s)[0]:
            return []
        data = self._serial.read(MAX_CHUNK_BYTES)
        return [Chunk(time.monotonic(), self.name, data)] if data else []

    def send(self, raw: Raw) -> None:
        # On a full buffer pyserial would spin until its timeout, and a hung device would cost a whole core.
        if not select.select([], [self._serial], [], SEND_TIMEOUT_S)[1]:
            raise serial.SerialTimeoutException("it takes no data")
        self._serial.write(raw.data)

    def close(self) -> None:
        self._serial.close()

    def explain(self, error: Exception) -> str:
        return likely_cause(error, SERIAL_CAUSES) or f"failed ({error}): check whether it was unplugged"
