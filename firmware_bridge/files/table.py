"""CSV tables: read as people save them, written so that a spreadsheet runs none of their text.

with open_table(path, required=("x_m", "y_m"), optional=("name",)) as table:
    points = [(row.number("x_m"), row.number("y_m"), row.text("name")) for row in table]
"""

import csv
import math
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from firmware_bridge.errors import InputError
from firmware_bridge.files.header import find_header, index_columns
from firmware_bridge.files.numbers import AmbiguousNumberError, decimal_mark, parse_number
from firmware_bridge.files.text import open_text
from firmware_bridge.files.wording import shown

if TYPE_CHECKING:
    from _csv import Reader

MAX_LINE_CHARS = 65_536
HEADER_LINES = 50
"""The header must be among this many first lines."""
_SAMPLE_LINES = 150
"""The first lines, which settle the decimal mark."""
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_FORMULA = re.compile(r"'*[\s]*[=+\-@]")
_BLANK = " \t\n\0\x1a\xa0"  # With a power cut's zeros, and the end mark of DOS.


class Table:
    """Rows under a header, read once and in order. Columns go by `header.column_name`."""

    def __init__(
        self, path: Path | str, file: TextIO, required: Collection[str], optional: Collection[str]
    ) -> None:
        self.path = path
        self._file_ended = self._line_unfinished = False
        self.is_cut_off = False
        """The current row is the last, has no line end and is shorter than the one before."""
        lines = self._bounded_lines(file)
        first = list(islice(lines, _SAMPLE_LINES))
        known = {*required, *optional}
        header = find_header(first[:HEADER_LINES], known)
        self.titles = header.titles
        """The header's cells as they were typed."""
        self.columns = index_columns(path, header, required, known)
        self.line = header.line
        """Where the current row starts."""
        self._delimiter = header.delimiter
        sample = [next(self._reader([line])) for line in first[header.line :] if line.strip()]
        self.decimal_mark = decimal_mark(chain.from_iterable(sample), header.delimiter)
        # Some programs end every row, but not the header, with a delimiter.
        self._widest = max(len(self.titles), min(map(len, sample), default=0))
        self._lines = chain(first[header.line :], lines)

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, self.line, cells) for cells in self.cells())

    def cells(self) -> Iterator[list[str]]:
        """Each row that is not blank, unparsed and as wide as the header: for readers in a hurry."""
        reader = self._reader(self._watched_lines())
        width = previous_width = len(self.titles)
        header_line = end = self.line
        try:
            for cells in reader:
                self.line, end = end + 1, header_line + reader.line_num
                if not (cells and cells[0].strip(_BLANK)) and not "".join(cells).strip(_BLANK):
                    continue
                if self._file_ended and (end > self.line or not self._line_unfinished):
                    raise self.error("a quote is never closed", 'add or remove a "')
                if self._line_unfinished:
                    self.is_cut_off = self._file_ended or len(cells) < previous_width or "\0" in cells[-1]
                previous_width = len(cells)
                yield cells if previous_width == width else self._fitted(cells, width)
        except csv.Error as error:
            self.line = end + 1
            raise self.error("a quote is never closed", 'add or remove a "') from error

    @property
    def is_unfinished(self) -> bool:
        """The current row is the last and has no line end, so its last cell may be incomplete."""
        return self._line_unfinished

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}", cause, remedy)

    def _reader(self, lines: Iterable[str]) -> "Reader":
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)

    def _bounded_lines(self, file: TextIO) -> Iterator[str]:
        for number, line in enumerate(iter(partial(file.readline, MAX_LINE_CHARS + 1), ""), 1):
            if len(line) > MAX_LINE_CHARS and line[-1] != "\n":
                cause = f"the line is longer than {MAX_LINE_CHARS} characters"
                raise InputError(f"{self.path}, line {number}", cause, "check that this is a CSV file")
            yield line

    def _watched_lines(self) -> Iterator[str]:
        for line in self._lines:
            if line[-1] != "\n":
                self._line_unfinished = True
            yield line
        self._file_ended = True

    def _fitted(self, cells: list[str], width: int) -> list[str]:
        # Between commas, an unquoted 1,5 pushes later cells along, even if only an empty one falls off.
        shifted = self._delimiter == "," and len(cells) > self._widest
        if shifted or "".join(cells[width:]).strip():
            remedy = f"put cells that contain {shown(self._delimiter)} in quotes, and name every column"
            raise self.error(f"{len(cells)} cells under a header of {width}", remedy)
        return cells[:width] + [""] * (width - len(cells))


class Row:
    """One row's cells by column name. A column that the table lacks reads as empty."""

    def __init__(self, table: Table, line: int, cells: list[str]) -> None:
        self._table, self.line, self.cells = table, line, cells

    def text(self, column: str) -> str:
        """Without padding, and without the guard that `TableWriter` adds."""
        index = self._table.columns.get(column)
        text = "" if index is None else self.cells[index].strip()
        return text[1:] if text.startswith("'") and _FORMULA.match(text) else text

    def number(self, column: str) -> float:
        """A finite number that must be there."""
        value = self.optional_number(column)
        if value is None:
            raise self.error(column, "the cell is empty", "write a number")
        return value

    def optional_number(self, column: str, *, finite: bool = True) -> float | None:
        """None for an empty cell. With `finite=False`, NaN and infinity are left to the caller."""
        text = self.text(column)
        if not text:
            return None
        try:
            value = parse_number(text, self._table.decimal_mark)
        except AmbiguousNumberError:
            cause = f"{shown(text)} could have a decimal mark or a thousands separator"
            remedy = "save the file with one kind of decimal mark and no thousands separators"
            raise self.error(column, cause, remedy) from None
        except ValueError:
            raise self.error(column, f"{shown(text)} is not a number", "write digits, with no unit") from None
        if finite and not math.isfinite(value):
            raise self.error(column, f"{shown(text)} is not a usable number", "write a finite number")
        return value

    def flag(self, column: str) -> bool | None:
        """1, TRUE or yes; 0, FALSE or no; None for an empty cell."""
        text = self.text(column)
        flag = _FLAGS.get(re.sub(r"[.,]0+$", "", text.lower()))
        if text and flag is None:
            raise self.error(column, f"{shown(text)} is neither true nor false", "write 1 or 0")
        return flag

    def error(self, column: str, cause: str, remedy: str) -> InputError:
        return InputError(f"{self._table.path}, line {self.line}, column {column}", cause, remedy)


@contextmanager
def open_table(
    path: Path | str, required: Collection[str] = (), optional: Collection[str] = ()
) -> Iterator[Table]:
    """The names, in lower case with underscores, help to find the header. Other columns are allowed."""
    with open_text(path) as file:
        yield Table(path, file, required, optional)


class TableWriter:
    """Writes the header at once. None is an empty cell, a bool is 1 or 0, and floats keep every digit."""

    def __init__(self, out: TextIO, columns: Iterable[str]) -> None:
        self._writer = csv.writer(out, lineterminator="\n")
        self.write(columns)

    def write(self, row: Iterable[object]) -> None:
        self._writer.writerow([_guarded(v) if isinstance(v, str | bool) else v for v in row])


def _guarded(value: str | bool) -> str | int:
    if isinstance(value, bool):
        return int(value)
    # csv quotes only its own line end, and a bare \r would start a new row.
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return "'" + text if _FORMULA.match(text) else text
