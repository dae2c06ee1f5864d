"""Messages that wait for the broker, in bounded memory."""

import threading
from collections import Counter, deque

from msgspec import Struct

from edge_risk.uplink.topics import Channel

CAPACITY = 5000
"""Messages, of about a kilobyte each."""
RANKS: dict[Channel, int] = {"passage": 1, "telemetry": 2}
"""The rest rank 0. A higher rank is sent later, and dropped sooner at the limit."""


class Envelope(Struct, frozen=True, eq=False):
    channel: Channel
    payload: bytes

    @property
    def is_expendable(self) -> bool:
        """Sent at QoS 0."""
        return self.channel == "telemetry"


class Outbox:
    """One thread puts. Another takes, and then acknowledges or recalls what it took."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._queues: list[deque[Envelope]] = [deque(), deque(), deque()]
        self._taken: list[Envelope] = []
        self._held: Counter[Channel] = Counter()
        self._dropped: Counter[Channel] = Counter()
        self._lock = threading.Lock()

    def depth(self, channel: Channel | None = None) -> int:
        """How many are not yet acknowledged."""
        with self._lock:
            return self._held[channel] if channel else self._held.total()

    def dropped(self) -> Counter[Channel]:
        with self._lock:
            return self._dropped.copy()

    def put(self, envelope: Envelope) -> None:
        with self._lock:
            self._queue_of(envelope).append(envelope)
            self._held[envelope.channel] += 1
            if self._held.total() > self._capacity:
                oldest = next(queue for queue in reversed(self._queues) if queue).popleft()
                self._held[oldest.channel] -= 1
                self._dropped[oldest.channel] += 1

    def take(self) -> Envelope | None:
        """The next to send. It stays in the outbox until it is acknowledged."""
        with self._lock:
            waiting = next((queue for queue in self._queues if queue), None)
            if not waiting:
                return None
            self._taken.append(waiting.popleft())
            return self._taken[-1]

    def acknowledge(self, envelope: Envelope) -> None:
        with self._lock:
            self._taken.remove(envelope)
            self._held[envelope.channel] -= 1

    def recall(self) -> None:
        """The connection is gone: what was taken and not acknowledged is next again, in its old order."""
        with self._lock:
            while self._taken:
                envelope = self._taken.pop()
                self._queue_of(envelope).appendleft(envelope)

    def _queue_of(self, envelope: Envelope) -> deque[Envelope]:
        return self._queues[RANKS.get(envelope.channel, 0)]
