"""Variable precision rough sets: Peng et al. 2019, Eq. 3-16."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.int64]
Floats = NDArray[np.float64]
Subset = tuple[int, ...]

SLACK = 1e-9
"""Shares that are equal as fractions may differ by rounding."""
MOST_SEARCHED = 12
"""With more attributes than this, one reduct is found by elimination instead of all by search."""


class DecisionTable(NamedTuple):
    """The classes of objects that the attributes cannot tell apart: U/IND(C)."""

    codes: Codes
    """A row for each class, a column for each attribute."""
    counts: Floats
    """How many objects of each class have each decision."""

    def only(self, attributes: Sequence[int]) -> "DecisionTable":
        return _merged(self.codes[:, list(attributes)], self.counts)

    def balanced(self) -> "DecisionTable":
        """As if the first decision were exactly as common as all the others together."""
        totals = self.counts.sum(axis=0)
        scale = np.full(len(totals), 1 / max(totals[1:].sum(), 1))
        scale[0] = 1 / max(totals[0], 1)
        return DecisionTable(self.codes, self.counts * scale)

    @property
    def inclusion(self) -> Floats:
        """Eq. 5: P(decision | class)."""
        return np.asarray(self.counts / self.counts.sum(axis=1, keepdims=True))


def decision_table(codes: Codes, decisions: Codes, decision_count: int) -> DecisionTable:
    """From a row for each object. Codes and decisions count from 0."""
    return _merged(codes, np.eye(decision_count)[decisions])


def _merged(codes: Codes, counts: Floats) -> DecisionTable:
    keys = np.zeros(len(codes), dtype=np.int64)
    for column in codes.T:
        if keys.max() > 2**40:  # renumber before it can overflow
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (column.max() + 1) + column
    _, first, members = np.unique(keys, return_index=True, return_inverse=True)
    return DecisionTable(codes[first], np.stack([np.bincount(members, c) for c in counts.T], axis=1))


def lower_approximation(table: DecisionTable, beta: float) -> NDArray[np.bool_]:
    """Eq. 4 and 6, by class and decision. A beta of 1 gives Eq. 3."""
    return table.inclusion >= beta - SLACK


def upper_approximation(table: DecisionTable, beta: float) -> NDArray[np.bool_]:
    return table.inclusion > 1 - beta + SLACK


def quality(table: DecisionTable, beta: float) -> float:
    """Eq. 7: the share of objects in a positive region."""
    return float(table.counts[lower_approximation(table, beta).any(axis=1)].sum() / table.counts.sum())


def accuracy(table: DecisionTable) -> float:
    """The share of objects that have their class's commonest decision."""
    return float(table.counts.max(axis=1).sum() / table.counts.sum())


def choose_beta(table: DecisionTable) -> float:
    """Eq. 8: the largest beta at which every class with a majority still has its decision."""
    inclusion = table.inclusion
    m1 = 1 - inclusion[inclusion < 0.5 - SLACK].max(initial=0.0)
    m2 = inclusion[inclusion > 0.5 + SLACK].min(initial=1.0)
    return float(min(m1, m2))


def reducts(table: DecisionTable, beta: float, tolerance: float) -> list[Subset]:
    """The least sets of attributes that classify as well as all do: smallest, then most informative, first.

    A tolerance of 0 is the paper's rule: equal quality. Merging classes can raise the quality while it
    spoils the decisions, so with a tolerance neither the quality nor the accuracy may fall by more.
    """
    whole_quality, whole_accuracy = quality(table, beta), accuracy(table)

    def suffices(subset: Subset) -> bool:
        part = table.only(subset)
        lost = whole_quality - quality(part, beta)
        if tolerance == 0:
            return abs(lost) < SLACK
        return max(lost, whole_accuracy - accuracy(part)) < tolerance + SLACK

    def doubt(subset: Subset) -> float:
        return round(conditional_entropy(table.only(subset)), 9)

    everything = tuple(range(table.codes.shape[1]))
    if len(everything) > MOST_SEARCHED:
        kept = everything
        while fewer := [s for s in combinations(kept, len(kept) - 1) if s and suffices(s)]:
            kept = min(fewer, key=doubt)
        return [kept]
    found: list[Subset] = []
    for size in range(1, len(everything) + 1):
        unsettled = [s for s in combinations(everything, size) if not any(map(set(s).issuperset, found))]
        found += sorted(filter(suffices, unsettled), key=doubt)
    return found


def entropy(counts: Floats) -> float:
    """Eq. 9, in bits."""
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log2(shares)).sum())


def conditional_entropy(table: DecisionTable) -> float:
    """Eq. 10: H(D|X) = H(X, D) - H(X)."""
    return entropy(table.counts) - entropy(table.counts.sum(axis=1))


def mutual_information(table: DecisionTable) -> float:
    """Eq. 11."""
    return entropy(table.counts.sum(axis=0)) - conditional_entropy(table)


def significances(table: DecisionTable) -> Floats:
    """Eq. 12-13: the information lost with each attribute."""
    everything, whole = range(table.codes.shape[1]), mutual_information(table)
    without = [mutual_information(table.only([a for a in everything if a != b])) for b in everything]
    return np.array([abs(whole - information) for information in without])


def weights(table: DecisionTable) -> Floats:
    """Eq. 14-16, which reduce to each significance over their sum. If all are zero, the weights are equal."""
    each = significances(table)
    return each / each.sum() if each.sum() > SLACK else np.full(len(each), 1 / len(each))
