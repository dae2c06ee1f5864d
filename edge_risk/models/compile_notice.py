"""Tells a person who is waiting for kernels to compile that nothing has hung."""

import logging
import os
from contextlib import AbstractContextManager

from numba.core import event

STDERR = 2

log = logging.getLogger(__name__)


class _Notice(event.Listener):
    is_given = False

    def on_start(self, _: object) -> None:
        if not _Notice.is_given and os.isatty(STDERR):
            _Notice.is_given = True
            log.warning("Compiling the kernels. Only the first start takes this long.")

    def on_end(self, _: object) -> None:
        """There is nothing more to say."""


def noticing_compilation() -> AbstractContextManager[object]:
    """Silent when the kernels come from the cache, and when no terminal is there."""
    listening: AbstractContextManager[object] = event.install_listener("numba:compile", _Notice())
    return listening
