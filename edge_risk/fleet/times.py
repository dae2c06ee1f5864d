"""The fleet keeps wall time as whole milliseconds since 1970, and days as whole UTC days since then."""

import time
from datetime import UTC, datetime, timedelta

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST_MS = (datetime(2010, 1, 1, tzinfo=UTC) - EPOCH).days * DAY_MS
"""An earlier time is a clock that was never set: a board without a battery starts in 1970 or 2000."""


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def ms_of(moment: datetime) -> int:
    """A time without a zone is UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // timedelta(milliseconds=1)


def iso(at_ms: int | None) -> str | None:
    if at_ms is None:
        return None
    return (EPOCH + timedelta(milliseconds=at_ms)).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def first_day(days: int) -> int:
    """Of a period that ends with today."""
    return now_ms() // DAY_MS - days + 1
