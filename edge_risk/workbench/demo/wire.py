"""A serial line between an emulated device and the daemon."""

import os
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def serial_line() -> Iterator[tuple[str, Callable[[bytes], None]]]:
    """Give the port's name, and a function that sends to it. Like a wire, it loses what nobody reads."""
    device, host = os.openpty()

    def send(data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(device, data)

    try:
        tty.setraw(host)
        os.set_blocking(device, False)
        yield os.ttyname(host), send
    finally:
        os.close(device)
        os.close(host)
