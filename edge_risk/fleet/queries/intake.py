"""What ingest has taken and refused."""

from sqlalchemy import Connection, func, select

from edge_risk.fleet.store.tables import counters, set_aside
from edge_risk.fleet.store.upserts import Row, rows_of
from edge_risk.fleet.times import iso


def totals(connection: Connection) -> dict[str, int]:
    """Over every worker, since the database was made. An absent counter is zero."""
    query = select(counters.c.name, func.sum(counters.c.total)).group_by(counters.c.name).order_by("name")
    return {name: int(total) for name, total in connection.execute(query)}


def list_set_aside(connection: Connection, limit: int, offset: int = 0) -> Row:
    rows = rows_of(
        connection, select(set_aside).order_by(set_aside.c.number.desc()).limit(limit).offset(offset)
    )
    total = connection.scalar(select(func.count()).select_from(set_aside))
    return {"total": total, "items": [{"received": iso(row.pop("received_ms")), **row} for row in rows]}
