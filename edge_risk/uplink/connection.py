"""One connection to the broker. Each has a new paho client, so paho hoards nothing through an outage."""

import time
from collections.abc import Callable
from typing import Self

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo, error_string
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from edge_risk.uplink.config import broker_address

KEEPALIVE_S = 15
ANSWER_TIMEOUT_S = 10.0
POLL_S = 0.02


class Connection:
    """For use by one thread. Every failure is an OSError."""

    def __init__(self, url: str, client_id: str, will: tuple[str, bytes] | None = None) -> None:
        self._address = broker_address(url)
        self._answer: ReasonCode | None = None
        self._client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self._client.on_connect = self._note_answer
        if will is not None:
            self._client.will_set(*will, qos=1, retain=True)

    def __enter__(self) -> Self:
        try:
            self._client.connect(*self._address, keepalive=KEEPALIVE_S)
            self.poll_until(self._client.is_connected)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        """Without an earlier `disconnect`, this makes the broker publish the will."""
        self._client.on_connect = None
        if (socket := self._client.socket()) is not None:
            socket.close()

    def publish(self, topic: str, payload: bytes, *, qos: int, retain: bool = False) -> MQTTMessageInfo:
        receipt = self._client.publish(topic, payload, qos, retain)
        self._check(receipt.rc)
        return receipt

    def subscribe(self, topic: str, on_message: Callable[[MQTTMessage], None]) -> None:
        """`on_message` is called from within `poll`."""
        # By topic, because amqtt also hands a new client the retained messages that others subscribed to.
        self._client.message_callback_add(topic, lambda _client, _data, message: on_message(message))
        self._check(self._client.subscribe(topic, qos=1)[0])

    def poll(self) -> None:
        """Read and write what the socket allows, waiting at most POLL_S."""
        self._check(self._client.loop(POLL_S))

    def poll_until(self, is_done: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + ANSWER_TIMEOUT_S
        while not is_done():
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"no answer in {ANSWER_TIMEOUT_S:g} s")
            self.poll()

    def disconnect(self) -> None:
        self._client.disconnect()

    def _note_answer(
        self, _client: Client, _data: object, _flags: object, answer: ReasonCode, _: object
    ) -> None:
        self._answer = answer

    def _check(self, code: MQTTErrorCode) -> None:
        if self._answer is not None and self._answer.is_failure:
            raise ConnectionError(f"it refused this unit ({self._answer})")
        if code != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise ConnectionError(error_string(code).rstrip("."))
