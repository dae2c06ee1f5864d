"""A date and a time of day, as spreadsheets and loggers write them. Without a zone it is taken as UTC."""

import re
from datetime import UTC, datetime

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK = r",?[ T]+(?P<hour>\d\d?)(?P<rest>:\d\d\S*?) ?(?P<half>[AP]M)?"
_NAME = r"(?P<month>[A-Z]{3,9})\.?"
_FORMS = [
    re.compile(date + _CLOCK, re.IGNORECASE)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",  # Whoever writes dots puts the day first.
        rf"(?P<day>\d\d?)\.?[- ]{_NAME}[- ](?P<year>\d{{4}})",
        rf"{_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]


def seconds_of(text: str) -> float:
    """Since 1970. Raises ValueError unless it can be read only one way, which 01/03/2026 cannot."""
    text = " ".join(text.split())
    if found := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None):
        hour = int(found["hour"])
        if found["half"]:
            if not 1 <= hour <= 12:
                raise ValueError(text)
            hour = hour % 12 + 12 * (found["half"].upper() == "PM")
        text = f"{found['year']}-{_month(found['month']):02}-{int(found['day']):02} {hour:02}{found['rest']}"
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return [name[: len(text)] for name in MONTHS].index(text.lower()) + 1
