"""The operator's verdict on an alert."""

from sqlalchemy import Connection, update

from edge_risk.fleet.store.tables import alerts
from edge_risk.fleet.times import now_ms


def set_mark(connection: Connection, number: int, mark: bool | None) -> bool:
    """None takes the mark away. Return whether there is such an alert."""
    change = update(alerts).values(mark=mark, marked_ms=None if mark is None else now_ms())
    return connection.execute(change.where(alerts.c.number == number)).rowcount > 0
