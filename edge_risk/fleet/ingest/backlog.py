"""What has arrived and is not yet committed."""

import time
from collections import deque
from itertools import islice

from msgspec import Struct
from paho.mqtt.client import MQTTMessage

from edge_risk.fleet.ingest.parsing import MAX_PAYLOAD_BYTES, parse
from edge_risk.fleet.messages import Message, Refusal
from edge_risk.fleet.times import now_ms

LIMIT_BYTES = 256 * 2**20
OVERHEAD_BYTES = 300


class Arrival(Struct):
    """Kept as bytes, which take a fraction of the room of a parsed message."""

    topic: str
    payload: bytes
    size_bytes: int
    is_retained: bool
    received_ms: int
    connection_number: int
    mid: int
    qos: int

    def parsed(self) -> Message | Refusal | None:
        item = parse(self.topic, self.payload, self.received_ms, is_retained=self.is_retained)
        if isinstance(item, Refusal):
            item.size_bytes = self.size_bytes
        return item


class Backlog:
    """Past the limit it drops telemetry, which the broker would not send again anyway."""

    def __init__(self, limit_bytes: int = LIMIT_BYTES) -> None:
        self._limit_bytes, self._bytes = limit_bytes, 0
        self._arrivals: deque[Arrival] = deque()
        self.dropped = self.unacknowledged = 0
        self.since_s = 0.0
        """When it was last empty, on the monotonic clock."""

    def __len__(self) -> int:
        return len(self._arrivals)

    @property
    def is_full(self) -> bool:
        """Even for alerts, which must now wait at the broker."""
        return self._bytes > 2 * self._limit_bytes

    def add(self, message: MQTTMessage, connection_number: int) -> None:
        if message.qos == 0 and self._bytes > self._limit_bytes:
            self.dropped += 1
            return
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "(not UTF-8)"
        if not self._arrivals:
            self.since_s = time.monotonic()
        payload, size_bytes = bytes(message.payload[: MAX_PAYLOAD_BYTES + 1]), len(message.payload)
        receipt = connection_number, message.mid, message.qos
        self._arrivals.append(Arrival(topic, payload, size_bytes, bool(message.retain), now_ms(), *receipt))
        self._bytes += len(payload) + len(topic) + OVERHEAD_BYTES
        self.unacknowledged += message.qos > 0

    def oldest(self, count: int) -> list[Arrival]:
        return list(islice(self._arrivals, count))

    def pop(self) -> Arrival:
        arrival = self._arrivals.popleft()
        self._bytes -= len(arrival.payload) + len(arrival.topic) + OVERHEAD_BYTES
        self.unacknowledged -= arrival.qos > 0
        return arrival
