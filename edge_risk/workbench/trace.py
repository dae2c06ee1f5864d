"""A CSV row for every tick."""

from typing import TextIO

from edge_risk.daemon.pipeline import Step
from firmware_bridge.files.table import TableWriter


class TraceWriter:
    def __init__(self, out: TextIO) -> None:
        self._out = out
        self._table: TableWriter | None = None

    def write(self, step: Step, source: str) -> None:
        if not step.measures:
            return
        if self._table is None:
            self._table = TableWriter(self._out, ["time_s", *step.measures, "source"])
        self._table.write([step.time_s, *step.measures.values(), source])
