"""Logging that cannot hold up the lights."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from firmware_bridge.lights.console import STDERR, Console


class _ConsoleHandler(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(self.format(record))


@contextmanager
def logging_to_stderr(level: int = logging.INFO) -> Iterator[None]:
    """Our own records from `level` up, and the warnings of libraries."""
    with Console(STDERR) as console:
        handler = _ConsoleHandler(console)
        logging.getLogger("edge_risk").setLevel(level)
        logging.getLogger().addHandler(handler)
        logging.captureWarnings(True)
        try:
            yield
        finally:
            logging.captureWarnings(False)
            logging.getLogger().removeHandler(handler)
