"""The thread that empties the outbox into the broker, and reconnects for as long as it takes."""

import logging
import random
import threading
import time
import uuid
from collections import deque

from msgspec import json
from paho.mqtt.client import MQTTMessage, MQTTMessageInfo

from edge_risk.uplink.clock import utc_at
from edge_risk.uplink.connection import ANSWER_TIMEOUT_S, Connection
from edge_risk.uplink.messages import Status
from edge_risk.uplink.outbox import Envelope, Outbox
from edge_risk.uplink.topics import Channel, topic

MAX_IN_FLIGHT = 16
MAX_UNREAD = 16
FIRST_RETRY_S = 0.5
LAST_RETRY_S = 30.0
STEADY_AFTER_S = 10.0
"""Only a connection that lasted this long resets the back-off, so two units of one name do not race."""

log = logging.getLogger(__name__)


class Publisher:
    def __init__(
        self, url: str, outbox: Outbox, *, unit: str, run_id: str, is_live: bool, hears: Channel | None = None
    ) -> None:
        """Only a live unit has a status. A replay must not displace the unit whose name it borrows."""
        self.failure: str | None = None
        """Why the last connection failed, until another succeeds."""
        self.failing_since_s = 0.0
        self.retained: dict[Channel, bytes] = {}
        """The latest only. Each is sent when it changes, and on each connection."""
        self.inbox: deque[MQTTMessage] = deque(maxlen=MAX_UNREAD)
        """What has come on the channel that it `hears`."""
        self._hears = hears
        self._url, self._outbox, self._unit, self._run_id, self._is_live = url, outbox, unit, run_id, is_live
        self._closing = threading.Event()
        self._abandoned = False
        self._thread = threading.Thread(target=self._keep_connected, name="uplink", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self, timeout_s: float) -> None:
        """Send what is left, with one more try at connecting if need be."""
        self._closing.set()
        self._thread.join(timeout_s)
        self._abandoned = True
        if self._thread.is_alive():
            self._fail(f"no answer in {timeout_s:g} s")

    def _keep_connected(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._abandoned:
            began_s, is_last_try = time.monotonic(), self._closing.is_set()
            try:
                self._connect_and_send()
                return
            except OSError as error:
                self._fail(error.strerror or str(error))
            except Exception as error:
                # paho raises what it likes at a peer that is no broker. The thread must outlive that.
                log.debug("the connection to the broker broke", exc_info=True)
                self._fail(f"unexpected {type(error).__name__}")
            self._outbox.recall()
            if is_last_try:
                return
            if self.failing_since_s - began_s > STEADY_AFTER_S:
                retry_s = FIRST_RETRY_S
            # The jitter keeps a whole fleet from returning in the same instant.
            self._closing.wait(retry_s * random.uniform(0.5, 1))
            retry_s = min(2 * retry_s, LAST_RETRY_S)

    def _fail(self, cause: str) -> None:
        if self.failure is None:
            self.failing_since_s = time.monotonic()
        self.failure = f"Cannot publish to {self._url}: {cause[:1].lower()}{cause[1:]}."

    def _connect_and_send(self) -> None:
        if not self._is_live:
            with Connection(self._url, f"edge-risk-replay-{uuid.uuid4().hex}") as connection:
                self._send_until_closed(connection)
                connection.disconnect()
            return

        status_topic = topic(self._unit, "status")
        will = Status(
            unit=self._unit, run_id=self._run_id, state="offline", reason="connection lost", utc=None
        )
        # A fixed id ends the unit's half-dead earlier connection now, so its will cannot follow "online".
        with Connection(
            self._url, f"edge-risk-{self._unit}", (status_topic, json.encode(will))
        ) as connection:
            if self._hears:
                connection.subscribe(topic(self._unit, self._hears), self.inbox.append)
            self._announce(connection, is_online=True)
            self._send_until_closed(connection)
            self._announce(connection, is_online=False)
            connection.disconnect()

    def _announce(self, connection: Connection, *, is_online: bool) -> None:
        status = Status(
            unit=self._unit,
            run_id=self._run_id,
            state="online" if is_online else "offline",
            reason="connected" if is_online else "stopped",
            utc=utc_at(time.monotonic()),
        )
        receipt = connection.publish(topic(self._unit, "status"), json.encode(status), qos=1, retain=True)
        connection.poll_until(receipt.is_published)

    def _send_until_closed(self, connection: Connection) -> None:
        self.failure = None
        in_flight: dict[Envelope, tuple[MQTTMessageInfo, float]] = {}
        sent: dict[Channel, bytes] = {}
        while not self._abandoned:
            is_closing = self._closing.is_set()
            for channel, payload in self.retained.copy().items():
                if payload is not sent.get(channel):
                    receipt = connection.publish(topic(self._unit, channel), payload, qos=1, retain=True)
                    connection.poll_until(receipt.is_published)
                    sent[channel] = payload
            while len(in_flight) < MAX_IN_FLIGHT and (envelope := self._outbox.take()) is not None:
                qos = 0 if envelope.is_expendable else 1
                receipt = connection.publish(topic(self._unit, envelope.channel), envelope.payload, qos=qos)
                in_flight[envelope] = receipt, time.monotonic()
            if is_closing and not in_flight:
                return
            if not self._settle(in_flight):
                connection.poll()

    def _settle(self, in_flight: dict[Envelope, tuple[MQTTMessageInfo, float]]) -> bool:
        """Release what the broker has acknowledged (at QoS 0, what was written), and say if there was any."""
        before = len(in_flight)
        for envelope, (receipt, sent_s) in list(in_flight.items()):
            if receipt.is_published():
                self._outbox.acknowledge(envelope)
                del in_flight[envelope]
            elif time.monotonic() - sent_s > ANSWER_TIMEOUT_S:
                raise TimeoutError(f"no answer in {ANSWER_TIMEOUT_S:g} s")
        return len(in_flight) < before
