"""Labelled cases, wherever they came from, and folds that keep each group whole."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_risk.models.vprs import Codes, Floats

FOLDS = 5
Mask = NDArray[np.bool_]


class Cases(NamedTuple):
    columns: dict[str, Floats]
    """Each attribute's unbinned values by name."""
    decision_names: tuple[str, ...]
    decisions: Codes
    groups: Codes
    """Cases of one group, such as a vehicle, are never on both sides of a fold."""

    def values(self, names: Sequence[str]) -> Floats:
        return np.stack([self.columns[name] for name in names], axis=1)

    def where(self, chosen: Mask) -> "Cases":
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return Cases(columns, self.decision_names, self.decisions[chosen], self.groups[chosen])


def held_out(groups: Codes) -> Iterator[Mask]:
    """Each fold's test cases: the groups are dealt out, largest first. One group gives no folds."""
    _, members, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    count = min(FOLDS, len(sizes))
    folds = np.argsort(np.argsort(-sizes, kind="stable"))[members] % count
    return (folds == fold for fold in range(count if count > 1 else 0))
