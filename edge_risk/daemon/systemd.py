"""Tells systemd how a Type=notify service is doing, as sd_notify(3) describes. Never waits or raises."""

import os
import socket
import time
from contextlib import suppress

FEEDS_A_TIMEOUT = 4
MAX_STATUS_LENGTH = 200


class Notifier:
    """Does nothing outside systemd."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._feed_period_s = _watchdog_timeout_s() / FEEDS_A_TIMEOUT
        self._feed_due_s = 0.0

    def ready(self) -> None:
        """After starting, and after each reload, whether or not it was accepted."""
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        """The line that `systemctl status` shows."""
        self._send(f"STATUS={' '.join(text.split())[:MAX_STATUS_LENGTH]}")

    def progress(self) -> None:
        """Feeds the watchdog when that is due. Call it from the loop itself, each time it has done a turn."""
        now_s = time.monotonic()
        if self._feed_period_s and now_s >= self._feed_due_s and self._send("WATCHDOG=1"):
            self._feed_due_s = now_s + self._feed_period_s

    def _send(self, message: str) -> bool:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
                return True
        return False


def _watchdog_timeout_s() -> float:
    """Zero if there is no watchdog, or if it watches another process."""
    microseconds, own_id = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    is_ours = microseconds.isdecimal() and os.environ.get("WATCHDOG_PID", own_id) == own_id
    return int(microseconds) / 1e6 if is_ours else 0.0
