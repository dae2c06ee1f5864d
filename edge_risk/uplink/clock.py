"""Wall time, given only when the kernel vouches for it. A board without a battery starts in 1970."""

import ctypes
import time
from datetime import UTC, datetime

TIME_ERROR = 5
TIMEX_BYTES = 512
"""More than `struct timex` takes on any platform."""

_libc = ctypes.CDLL(None)


def is_synchronised() -> bool:
    # A zeroed timex has no mode bits, so the call only reads, and needs no privilege.
    state: int = _libc.ntp_adjtime(ctypes.create_string_buffer(TIMEX_BYTES))
    return 0 <= state < TIME_ERROR


def utc_at(monotonic_s: float) -> str | None:
    """The ISO 8601 time of a recent moment on `time.monotonic()`."""
    if not is_synchronised():
        return None
    moment = datetime.fromtimestamp(time.time() - (time.monotonic() - monotonic_s), UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
