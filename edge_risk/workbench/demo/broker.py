"""An MQTT broker inside this process, so that none need be installed."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from amqtt.broker import Broker

HOST = "127.0.0.1"
TIMEOUT_S = 10.0


async def _start(port: int) -> Broker:
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    return broker


def _pardon_hang_ups(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """amqtt fails to close a connection that its client closed first."""
    if not isinstance(context.get("exception"), OSError):
        loop.default_exception_handler(context)


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Give the URL of a broker on a free loopback port."""
    # It knows only MQTT 3.1.1, and would complain of every client that tries 5 first.
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(_pardon_hang_ups)
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        broker = asyncio.run_coroutine_threadsafe(_start(port), loop).result(TIMEOUT_S)
        try:
            yield f"mqtt://{HOST}:{port}"
        finally:
            asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(TIMEOUT_S)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
