"""Finds a CSV file's delimiter and header among its first lines."""

import csv
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from firmware_bridge.errors import InputError
from firmware_bridge.files.wording import nearest, shown

_DELIMITERS = "\t;,"


class Header(NamedTuple):
    line: int
    delimiter: str
    titles: list[str]


def column_name(title: str) -> str:
    """`Speed (mps)` and `speed_mps` are the same column."""
    return re.sub(r"[\W_]+", "_", title.casefold()).strip("_")


def find_header(lines: Sequence[str], known: Collection[str]) -> Header:
    """The first line that names the most `known` columns, or else the first of the fullest lines."""
    declared = re.fullmatch(r'"?sep=([^"\w])"?[,;\s]*', lines[0], re.IGNORECASE) if lines else None
    numbered = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip() and not (declared and number == 1)
    ]
    # A title may hold any sign, so the last lines show the delimiter best.
    last = [line for _, line in numbered[-5:]]
    usual = declared[1] if declared else max(_DELIMITERS, key=lambda d: _split_count(last, d))
    best, best_score = Header(0, usual, []), (0, False, 0)
    for number, line in numbered:
        for delimiter in usual if declared else _DELIMITERS:
            titles = _split(line, delimiter)
            named = len({column_name(title) for title in titles}.intersection(known))
            if named and named == len(known):
                return Header(number, delimiter if len(titles) > 1 else usual, titles)
            score = (named, delimiter == usual, 0 if named else sum(map(bool, titles)))
            if score > best_score:
                best, best_score = Header(number, delimiter, titles), score
    return best


def index_columns(
    path: object, header: Header, required: Collection[str], known: Collection[str]
) -> dict[str, int]:
    """Where each named column is. Refuses a missing column, and a wanted one that is there twice."""
    if not header.titles:
        raise InputError(path, "is empty", "check that it was saved or copied whole")
    place = f"{path}, line {header.line}"
    columns: dict[str, int] = {}
    for index, name in enumerate(map(column_name, header.titles)):
        if name in columns and (name in known or not known):
            raise InputError(place, f"there are two columns named {name}", "remove or rename one")
        if name:
            columns.setdefault(name, index)
    if missing := [name for name in required if name not in columns]:
        remedy = f"the header must name {', '.join(required)}"
        if slip := nearest(missing[0], set(columns).difference(known)):
            remedy = f"rename {shown(header.titles[columns[slip]])} if it holds {missing[0]}, in that unit"
        raise InputError(place, f"no column {' or '.join(missing)}", remedy)
    return columns


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _split_count(lines: list[str], delimiter: str) -> int:
    return sum(len(_split(line, delimiter)) > 1 for line in lines)
