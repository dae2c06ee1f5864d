"""The [mqtt] table."""

from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta, Struct

MQTT_PORT = 1883


def broker_address(url: str) -> tuple[str, int]:
    """Host and port. The error never repeats the URL, which might hold a password."""
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise ValueError("the broker's URL has a malformed host or port") from None
    if parts.username is not None:
        raise ValueError("the broker's URL must not hold a user name or password")
    has_more = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme != "mqtt" or not host or " " in host or port == 0 or has_more:
        raise ValueError("the broker's URL must look like mqtt://HOST or mqtt://HOST:PORT")
    return host, port or MQTT_PORT


class MqttConfig(Struct, frozen=True, forbid_unknown_fields=True):
    url: str | None = None
    """Without one, nothing is published."""
    telemetry_period_s: Annotated[float, Meta(ge=0.05, le=3600)] = 1.0
    health_period_s: Annotated[float, Meta(ge=1, le=3600)] = 10.0

    def __post_init__(self) -> None:
        if self.url is not None:
            broker_address(self.url)
