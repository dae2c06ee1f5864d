"""Turns signals into requests that a loop can honour in its own time."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self


class _Stopped(KeyboardInterrupt):
    """Libraries let a KeyboardInterrupt pass."""


class Stop:
    """A context manager for the main thread. Any thread may read or set `requested`."""

    def __init__(self, *, reloads: bool = False) -> None:
        """If it `reloads`, SIGHUP sets `wants_reload` instead, unless the terminal has really hung up."""
        self.requested = self.wants_reload = False
        self._reloads = reloads
        self._is_impatient = False

    def __enter__(self) -> Self:
        numbers = [signal.SIGTERM, signal.SIGINT]
        # Closing the terminal must not leave the buzzer on; but nohup means what it says.
        is_under_nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
        self._terminals = [] if is_under_nohup else list(filter(os.isatty, range(3)))
        if self._reloads or not is_under_nohup:
            numbers.append(signal.SIGHUP)
        self._old_handlers = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        for number, handler in self._old_handlers.items():
            signal.signal(number, handler)
        return isinstance(error, _Stopped)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Around slow work that cannot look at `requested`, such as compiling: a signal abandons it."""
        self._is_impatient = True
        try:
            yield
        finally:
            self._is_impatient = False

    def _handle(self, number: int, _frame: object) -> None:
        if number == signal.SIGHUP and self._reloads and all(map(os.isatty, self._terminals)):
            self.wants_reload = True
            return
        self.requested = True
        if self._is_impatient:
            self._is_impatient = False
            raise _Stopped
