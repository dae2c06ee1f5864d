"""Turns SIGTERM and SIGINT into a request that a loop can honour in its own time."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self


class _Stopped(KeyboardInterrupt):
    """Libraries let a KeyboardInterrupt pass."""


class Stop:
    """A context manager for the main thread. Any thread may read or set `requested`."""

    def __init__(self) -> None:
        self.requested = False
        self._is_impatient = False

    def __enter__(self) -> Self:
        numbers = [signal.SIGTERM, signal.SIGINT]
        # Closing the terminal must not leave the buzzer on; but nohup means what it says.
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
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

    def _handle(self, *_: object) -> None:
        self.requested = True
        if self._is_impatient:
            self._is_impatient = False
            raise _Stopped
