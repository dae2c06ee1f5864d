"""Reads a centre line from GPX, GeoJSON or CSV."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from edge_risk.models.departure.dynamics import Floats
from edge_risk.workbench.survey.settings import MAX_BANKING_PERCENT
from firmware_bridge.errors import InputError
from firmware_bridge.files.numbers import parse_number
from firmware_bridge.files.table import Row, Table, open_table
from firmware_bridge.files.text import read_text
from firmware_bridge.files.wording import shown

MAX_BYTES = 32 << 20
MIN_POINTS = 4
_POSITIONS = (
    ("lat_deg", "lon_deg"),
    ("lat", "lon"),
    ("latitude", "longitude"),
    ("lat", "lng"),
    ("x_m", "y_m"),
)
POSITION_COLUMNS = tuple(name for pair in _POSITIONS for name in pair)
_HEIGHTS = ("elevation_m", "ele_m", "ele", "z_m")


class Points(NamedTuple):
    position: Floats
    """Latitude and longitude if `geographic`, otherwise x and y in metres."""
    elevation_m: Floats
    """NaN where unknown, as is the banking."""
    banking_percent: Floats
    geographic: bool


def read_points(path: Path) -> Points:
    """The kind of file is told from its first character, whatever its name."""
    text = read_text(path, MAX_BYTES).strip().rstrip("\0\x1a")
    geographic = True
    if text.startswith("<"):
        rows = _gpx_rows(path, text)
    elif text.startswith(("{", "[")):
        rows = _geojson_rows(path, text)
    else:
        rows, geographic = _csv_rows(path)
    if len(rows) < MIN_POINTS:
        raise InputError(path, f"holds a line of {len(rows)} points", f"a bend needs at least {MIN_POINTS}")
    table = np.array(rows)
    return Points(table[:, :2], table[:, 2], table[:, 3], geographic)


def position_columns(table: Table) -> tuple[tuple[str, str], bool]:
    """Their names, and whether they are latitude and longitude."""
    for pair in _POSITIONS:
        if all(name in table.columns for name in pair):
            return pair, pair != _POSITIONS[-1]
    raise table.error("no columns of positions", "the header must name lat_deg and lon_deg, or x_m and y_m")


def read_position(row: Row, columns: tuple[str, str], geographic: bool) -> tuple[float, float]:
    first, second = map(row.number, columns)
    if geographic and not _on_earth(first, second):
        raise row.error(
            columns[0], f"{first:g}, {second:g} is not on Earth", "write decimal degrees (WGS 84)"
        )
    return first, second


def _on_earth(lat_deg: float, lon_deg: float) -> bool:
    return abs(lat_deg) <= 90 and abs(lon_deg) <= 180


def _csv_rows(path: Path) -> tuple[list[list[float]], bool]:
    with open_table(path, optional=(*POSITION_COLUMNS, *_HEIGHTS, "banking_percent")) as table:
        columns, geographic = position_columns(table)
        height = next((name for name in _HEIGHTS if name in table.columns), _HEIGHTS[0])
        rows = []
        for row in table:
            extras = [row.optional_number(name) for name in (height, "banking_percent")]
            if abs(extras[1] or 0) > MAX_BANKING_PERCENT:
                raise row.error(
                    "banking_percent", f"{extras[1]:g} is too steep", f"keep within {MAX_BANKING_PERCENT}"
                )
            rows.append(
                [*read_position(row, columns, geographic), *(math.nan if e is None else e for e in extras)]
            )
    return rows, geographic


class _GpxReader:
    def __init__(self, path: Path) -> None:
        self.rows: dict[str, list[list[float]]] = {"trkpt": [], "rtept": []}
        self._path, self._text = path, ""
        self._point: list[float] | None = None
        self.parser = expat.ParserCreate("utf-8")  # The text is decoded already, whatever it declares.
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.EntityDeclHandler = self._refuse_entity

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._text = ""
        if (rows := self.rows.get(name.rpartition(":")[2])) is not None:
            lat_deg, lon_deg = (self._number(key, attributes.get(key, "")) for key in ("lat", "lon"))
            if not _on_earth(lat_deg, lon_deg):
                raise self._error(
                    f"{lat_deg:g}, {lon_deg:g} is not on Earth", "write decimal degrees (WGS 84)"
                )
            self._point = [lat_deg, lon_deg, math.nan, math.nan]
            rows.append(self._point)

    def _characters(self, text: str) -> None:
        self._text += text

    def _end(self, name: str) -> None:
        name = name.rpartition(":")[2]
        if name == "ele" and self._point and self._text.strip():
            self._point[2] = self._number("ele", self._text)
        elif name in self.rows:
            self._point = None

    def _number(self, name: str, text: str) -> float:
        try:
            if math.isfinite(value := parse_number(text, ".")):
                return value
        except ValueError:
            pass
        raise self._error(f"{name} is {shown(text)}, not a number", "correct or remove the point")

    def _refuse_entity(self, *_: object) -> None:
        raise self._error("declares an XML entity, which GPX never needs", "export the track again")

    def _error(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self._path}, line {self.parser.CurrentLineNumber}", cause, remedy)


def _gpx_rows(path: Path, text: str) -> list[list[float]]:
    reader = _GpxReader(path)
    try:
        reader.parser.Parse(text.encode(), True)
    except expat.ExpatError as error:
        raise InputError(path, f"is not valid XML ({error})", "export the track again as GPX") from error
    if rows := reader.rows["trkpt"] or reader.rows["rtept"]:
        return rows
    raise InputError(path, "holds no GPX track or route", "export the road as a GPX track, GeoJSON or CSV")


def _geojson_rows(path: Path, text: str) -> list[list[float]]:
    try:
        lines = [[_geojson_row(*position) for position in line] for line in _lines(json.loads(text)) if line]
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}"
        raise InputError(
            place, f"is not valid JSON ({error.msg})", "export the line again as GeoJSON"
        ) from error
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        cause = "holds a position that is not [longitude, latitude] in degrees"
        raise InputError(path, cause, "export the line in WGS 84 (EPSG:4326)") from error
    if not lines:
        raise InputError(path, "holds no LineString", "export the road's centre line as one")
    rows = lines[0]
    for line in lines[1:]:
        if line[0][:2] != rows[-1][:2]:
            raise InputError(
                path, f"holds {len(lines)} lines that do not join end to start", "keep only the road's"
            )
        rows += line[1:]
    return rows


def _geojson_row(lon_deg: float, lat_deg: float, elevation_m: float | None = None, *_: object) -> list[float]:
    if not _on_earth(lat_deg, lon_deg) or math.isinf(elevation_m or 0):
        raise ValueError
    return [lat_deg, lon_deg, math.nan if elevation_m is None else float(elevation_m), math.nan]


def _lines(node: Any) -> Iterator[Any]:
    if not isinstance(node, dict):
        return
    if node.get("type") == "LineString":
        yield node.get("coordinates")
    elif node.get("type") == "MultiLineString":
        yield from node.get("coordinates", ())
    for child in (node.get("geometry"), *node.get("features", ()), *node.get("geometries", ())):
        yield from _lines(child)
