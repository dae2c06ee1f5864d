"""One line of a candump, ASC or TRC log.

python-can's readers of these end at the first bad line, are several times slower, and take an ASC file's
relative times for absolute ones. A parser gives None for a line with no data frame, and raises ValueError
or LookupError for a bad one.
"""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from itertools import pairwise

from firmware_bridge.raw import Frame

LineParser = Callable[[str], Frame | None]

CANDUMP_LINE = re.compile(r"\s*\([\d:. -]+\)\s+\S+\s+([0-9A-Fa-f]+#|.*\[\d+\])")
UNSTAMPED_CANDUMP_LINE = re.compile(r"\s*\S+\s+[0-9A-Fa-f]{3,8}\s+\[\d+\]")
ERROR_FRAME_FLAG = 0x20000000
STANDARD_ID_DIGITS = 3
MAX_STANDARD_ID = 0x7FF
MAX_BACKWARD_SHARE = 0.2
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_SCREEN_LINE = re.compile(r"\s*\((.+?)\)\s+(\S+)\s+(?:[RT]X \S \S\s+)?(\w+)\s+\[(\d+)\](.*)")
_SMALL_STAMP = re.compile(r"\s*\((\d{1,3}\.\d+)\)")
_TRC_COLUMNS = {"1.0": "NOIlD", "1.1": "NOTIlD", "1.2": "NOBTIlD", "1.3": "NOBTIRlD", "2.0": "NOTIdlD"}
_TRC_DATA_TYPES = {"Rx", "Tx", "DT", "FD", "FB", "FE", "BI"}
_DAYS_FROM_1899_TO_1970 = 25569


class BusError(Exception):
    """The line records an error frame."""


def payload(cells: Sequence[str], length: int, base: int = 16) -> bytes:
    if not 0 <= length <= len(cells):
        raise ValueError("cut short")
    return bytes.fromhex(" ".join(cells[:length])) if base == 16 else bytes(map(int, cells[:length]))


def looks_like_a_clock(stamps: Sequence[float]) -> bool:
    return sum(later < earlier for earlier, later in pairwise(stamps)) <= MAX_BACKWARD_SHARE * len(stamps)


def candump_parser(head: Sequence[str]) -> LineParser:
    """`candump -td` prints gaps in the form in which `-tz` prints times, but gaps shrink as often as grow."""
    stamps = [float(found[1]) for line in head if "#" not in line and (found := _SMALL_STAMP.match(line))]
    if looks_like_a_clock(stamps):
        return _candump_line
    time_s = 0.0

    def add_up(line: str) -> Frame | None:
        nonlocal time_s
        if gap := _SMALL_STAMP.match(line):
            time_s += float(gap[1])
        frame = _candump_line(line)
        return frame and Frame(round(time_s, 6), frame.link, frame.can_id, frame.data, frame.is_extended)

    return add_up


def _candump_line(line: str) -> Frame | None:
    stamp, channel, body = line.split()[:3]
    id_text, hash_sign, data = body.partition("#")
    if not hash_sign:
        return _candump_screen_line(line)
    can_id = int(id_text, 16)
    if stamp[0] != "(" or stamp[-1] != ")":
        raise ValueError(line)
    if can_id & ERROR_FRAME_FLAG:
        raise BusError
    try:
        content = bytes.fromhex(data)
    except ValueError:
        if data[0] in "Rr":
            return None
        # CAN FD has ##flags before its data, and a classic frame may have _DLC after it.
        content = bytes.fromhex(data[2:] if data[0] == "#" else data.partition("_")[0])
    return Frame(float(stamp[1:-1]), channel, can_id, content, len(id_text) > STANDARD_ID_DIGITS)


def _candump_screen_line(line: str) -> Frame | None:
    found = _SCREEN_LINE.match(line)
    if not found:
        raise ValueError(line)
    stamp, channel, id_text, length, rest = found.groups()
    can_id = int(id_text, 16)
    if can_id & ERROR_FRAME_FLAG:
        raise BusError
    if "remote request" in rest:
        return None
    time_s = datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp() if ":" in stamp else float(stamp)
    data = payload(rest.split(), int(length))
    return Frame(time_s, channel, can_id, data, len(id_text) > STANDARD_ID_DIGITS)


class AscParser:
    """Vector's text format. Its lines of statistics, status and comment are no bad lines."""

    def __init__(self) -> None:
        self._base, self._is_relative, self._time_s = 16, False, 0.0

    def __call__(self, line: str) -> Frame | None:
        cells = line.split()
        if not cells[0][0].isdigit():
            if cells[0].lower() == "base":
                self._base = 10 if cells[1].lower() == "dec" else 16
                self._is_relative = "relative" in line.lower()
            return None
        stamp_s = float(cells[0])
        self._time_s = round(self._time_s + stamp_s, 9) if self._is_relative else stamp_s
        if "ErrorFrame" in cells[2:5]:
            raise BusError
        if cells[1] == "CANFD":
            rest = cells[5:] if cells[5].isdigit() else cells[6:]  # The message's name is optional.
            length = int(rest[3])
            return self._frame(cells[2], cells[4], rest[4:], length) if length else None
        if cells[1].isdigit() and cells[3] in ("Rx", "Tx") and cells[4].lower() == "d":
            return self._frame(cells[1], cells[2], cells[6:], min(8, int(cells[5], self._base)))
        return None

    def _frame(self, channel: str, id_text: str, cells: list[str], length: int) -> Frame:
        can_id = int(id_text.rstrip("xX"), self._base)
        return Frame(self._time_s, channel, can_id, payload(cells, length, self._base), id_text[-1] in "xX")


class TrcParser:
    """PEAK's trace format, versions 1.0 to 2.1. The letters are those of its $COLUMNS line."""

    def __init__(self) -> None:
        self._columns, self._start_s = _TRC_COLUMNS["1.0"], 0.0

    def __call__(self, line: str) -> Frame | None:
        cells = line.split()
        if cells[0][0] == ";":
            self._note(*line.strip().partition("=")[::2])
            return None
        row = dict(zip(self._columns, cells, strict=False))
        kind, data = row.get("T", "DT"), cells[len(self._columns) - 1 :]
        if kind in ("ER", "Error"):
            raise BusError
        if kind not in _TRC_DATA_TYPES or row["I"] == "FFFFFFFF" or data[:1] == ["RTR"]:
            return None
        length = int(row.get("l") or row["L"])
        if "l" not in row:
            # L is a code, but python-can writes a length there.
            length = min(length, 8) if kind == "DT" and len(data) <= 8 else _fd_length(length, len(data))
        time_s = self._start_s + float(row["O"]) / 1000
        return Frame(time_s, row.get("B", "1"), int(row["I"], 16), payload(data, length), len(row["I"]) > 4)

    def _note(self, key: str, value: str) -> None:
        if key == ";$FILEVERSION":
            self._columns = _TRC_COLUMNS.get(value, self._columns)
        elif key == ";$COLUMNS":
            self._columns = value.replace(",", "")
        elif key == ";$STARTTIME":
            self._start_s = (float(value) - _DAYS_FROM_1899_TO_1970) * 86400


def _fd_length(code: int, present: int) -> int:
    return code if code == present else FD_LENGTHS[code]
