"""Bulk writes that read the same on SQLite and PostgreSQL."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, case
from sqlalchemy.dialects import postgresql, sqlite

Row = dict[str, Any]
Merge = Callable[[str, ColumnElement[Any], ColumnElement[Any]], ColumnElement[Any]]
"""From a column's name, its stored value and its new one, to the value that is kept."""


def insert_new(connection: Connection, table: Table, rows: Sequence[Row], *returning: str) -> list[Row]:
    """Skip the rows that are there already, and return these columns of the others."""
    if not rows:
        return []
    statement = _insert(connection, table).on_conflict_do_nothing()
    if not returning:
        connection.execute(statement, rows)
        return []
    return rows_of(connection, statement.returning(*(table.c[name] for name in returning)), rows)


def upsert(
    connection: Connection, table: Table, rows: Iterable[Row], merge: Merge = lambda _name, _old, new: new
) -> None:
    """In key order, so that two workers cannot each hold what the other needs."""
    keys = table.primary_key.columns.keys()
    if ordered := sorted(rows, key=lambda row: [row[key] for key in keys]):
        statement = _insert(connection, table)
        merged = {c.name: merge(c.name, c, statement.excluded[c.name]) for c in table.c if not c.primary_key}
        connection.execute(statement.on_conflict_do_update(index_elements=keys, set_=merged), ordered)


def rows_of(connection: Connection, statement: Any, parameters: Sequence[Row] | None = None) -> list[Row]:
    result = connection.execute(statement, parameters)
    names = [str(name) for name in result.keys()]  # noqa: SIM118 (not a dict)
    return [dict(zip(names, row, strict=True)) for row in result.all()]


def greater(old: ColumnElement[Any], new: ColumnElement[Any]) -> ColumnElement[Any]:
    """Unknown loses to any value, as it does in `lesser`."""
    return case((old.is_(None) | (new > old), new), else_=old)


def lesser(old: ColumnElement[Any], new: ColumnElement[Any]) -> ColumnElement[Any]:
    return case((old.is_(None) | (new < old), new), else_=old)


def _insert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)
