"""The API's parameters, each checked and described once."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import Depends, Path, Query, Request

from edge_risk.alerts.alert import Kind, Level
from edge_risk.fleet.queries.alerts import AlertFilter
from edge_risk.fleet.queries.curves import PassageFilter
from edge_risk.fleet.queries.paging import CURSOR_PATTERN
from edge_risk.fleet.queries.units import State, UnitFilter
from edge_risk.fleet.store.database import Database
from edge_risk.fleet.store.housekeeping import ROLL_UPS_KEPT_DAYS
from edge_risk.fleet.times import ms_of

LONGEST_PAGE = 10_000
_TEXT = r"^[^\x00]{0,128}$"

Text = Annotated[str | None, Query(pattern=_TEXT)]
Unit = Annotated[str, Query(pattern=_TEXT, description="The unit's name")]
Days = Annotated[int, Query(ge=1, le=ROLL_UPS_KEPT_DAYS, description="UTC days, ending with today")]
Offset = Annotated[int, Query(ge=0, le=2**31, description="How many to skip")]
Cursor = Annotated[str | None, Query(pattern=CURSOR_PATTERN, description="`next` of the page before")]
Number = Annotated[int, Path(ge=1, lt=2**63, description="The `number` in the alert's note")]
Moment = Annotated[datetime | None, Query(description="ISO 8601; UTC unless it has a zone")]


def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


Store = Annotated[Database, Depends(_database)]


def _limit(
    limit: Annotated[int, Query(ge=0, description=f"A page holds at most {LONGEST_PAGE}")] = 100,
) -> int:
    return min(limit, LONGEST_PAGE)


def _alert_filter(
    unit: Text = None,
    id: Text = None,
    kind: Kind | None = None,
    level: Level | None = None,
    state: Literal["raised", "cleared"] | None = None,
    mark: Literal["true", "false", "any", "none"] | None = None,
    since: Moment = None,
    until: Moment = None,
) -> AlertFilter:
    since_ms, until_ms = (None if moment is None else ms_of(moment) for moment in (since, until))
    return AlertFilter(unit, id, kind, level, state, mark, since_ms, until_ms)


def _passage_filter(
    unit: Unit, days: Days = 7, vehicle_class: Text = None, road_state: Text = None
) -> PassageFilter:
    return PassageFilter(unit, days, vehicle_class, road_state)


def _unit_filter(
    days: Days = 7,
    role: Literal["vehicle", "pole"] | None = None,
    state: State | None = None,
    search: Text = None,
    order: Literal["attention", "rate"] = "attention",
) -> UnitFilter:
    return UnitFilter(days, role, state, search, order)


Limit = Annotated[int, Depends(_limit)]
WantedAlerts = Annotated[AlertFilter, Depends(_alert_filter)]
WantedPassages = Annotated[PassageFilter, Depends(_passage_filter)]
WantedUnits = Annotated[UnitFilter, Depends(_unit_filter)]
