"""A run's way to the broker."""

import time
from collections.abc import Iterator, Sequence
from typing import Self

from msgspec import Struct, json, structs
from paho.mqtt.client import MQTTMessage

from edge_risk.alerts.verdict import Crossing, CurveOutline
from edge_risk.uplink.clock import utc_at
from edge_risk.uplink.config import MqttConfig
from edge_risk.uplink.messages import Curve, Health, Passage
from edge_risk.uplink.outbox import Envelope, Outbox
from edge_risk.uplink.publisher import Publisher
from edge_risk.uplink.telemetry import TelemetrySampler, Tick
from edge_risk.uplink.topics import Channel

FLUSH_TIMEOUT_S = 5.0
BLIP_S = 3.0
"""A live unit that reconnects within this time has had no fault."""
REPLAY_BACKLOG = 200
REPLAY_WAIT_S = 0.002


class Uplink:
    """Live, no call but the exit waits. A replay names its `source`, and keeps pace with a working broker."""

    def __init__(
        self,
        config: MqttConfig,
        *,
        unit: str,
        run_id: str,
        source: str | None = None,
        curve: CurveOutline | None = None,
    ) -> None:
        """With a `curve` it is a pole's: it publishes the curve, and listens for the road's state."""
        if config.url is None:
            raise ValueError("an uplink needs the broker's URL")
        self.outbox = Outbox()
        self._is_live = source is None
        self._sampler = TelemetrySampler(config.telemetry_period_s, unit=unit, run_id=run_id, source=source)
        self._publisher = Publisher(
            config.url,
            self.outbox,
            unit=unit,
            run_id=run_id,
            is_live=self._is_live,
            hears="road" if curve else None,
        )
        self._unit, self._run_id, self._source = unit, run_id, source
        if curve is not None:
            message = Curve(**structs.asdict(curve), unit=unit, source=source, run_id=run_id)
            if self._is_live:
                self._publisher.retained["curve"] = json.encode(message)
            else:
                self._put("curve", message)

    def __enter__(self) -> Self:
        self._publisher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._put("telemetry", self._sampler.flush())
        self._publisher.close(FLUSH_TIMEOUT_S)

    @property
    def fault(self) -> str | None:
        """A sentence, while the broker cannot be reached."""
        failure = self._publisher.failure
        is_blip = self._is_live and time.monotonic() - self._publisher.failing_since_s < BLIP_S
        return None if is_blip else failure

    @property
    def undelivered_alerts(self) -> int:
        return self.outbox.depth("alert") + self.outbox.dropped()["alert"]

    def publish(self, tick: Tick) -> None:
        for alert in tick.alerts:
            self._put("alert", alert)
        if tick.measures:
            self._put("telemetry", self._sampler.add(tick))

    def publish_passages(self, crossings: Sequence[Crossing]) -> None:
        for crossing in crossings:
            passage = Passage(
                **structs.asdict(crossing),
                id=f"{self._run_id}-p{crossing.number}",
                unit=self._unit,
                source=self._source,
                run_id=self._run_id,
                utc=utc_at(crossing.time_s) if self._is_live else None,
            )
            self._put("passage", passage)

    def publish_health(self, health: Health) -> None:
        self._publisher.retained["health"] = json.encode(health)

    def received(self) -> Iterator[MQTTMessage]:
        while self._publisher.inbox:
            yield self._publisher.inbox.popleft()

    def _put(self, channel: Channel, message: Struct | None) -> None:
        if message is None:
            return
        while not self._is_live and self.outbox.depth() >= REPLAY_BACKLOG and self.fault is None:
            time.sleep(REPLAY_WAIT_S)
        self.outbox.put(Envelope(channel, json.encode(message)))
