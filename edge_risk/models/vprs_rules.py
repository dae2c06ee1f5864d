"""Decision rules, and weighted similarity for the cases that none covers: Peng et al. 2019, Eq. 17-18."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import force_setattr

from edge_risk.models.vprs import Codes, Floats

UNKNOWN_CODE = 0
WHOLE_DISTANCE = 2**20
"""Distances are whole numbers that float32 adds exactly, so every runtime picks the same rule."""


class Attribute(Struct, frozen=True, omit_defaults=True):
    """A quantity cut at `edges`, each bin including its upper edge, or a position in `labels`.

    Bins and labels have codes from 1. NaN, and a position that `labels` lacks, are unknown.
    """

    name: str
    edges: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()
    points: tuple[float, ...] = ()
    """For wording, where each bin held only one value."""

    def __post_init__(self) -> None:
        # An edge of 2 must be stored just as it is read back: 2.0.
        force_setattr(self, "edges", tuple(map(float, self.edges)))

    @property
    def cuts(self) -> tuple[float, ...]:
        return tuple(n + 0.5 for n in range(len(self.labels) - 1)) if self.labels else self.edges

    @property
    def limits(self) -> tuple[float, float]:
        return (0, len(self.labels) - 1) if self.labels else (-math.inf, math.inf)

    def codes(self, values: Floats) -> Codes:
        lowest, highest = self.limits
        known = (lowest <= values) & (values <= highest)
        return np.where(known, 1 + np.searchsorted(self.cuts, values), UNKNOWN_CODE)

    def distances(self, weight: float) -> Codes:
        """Eq. 17's 1 - S between any two codes, weighted. Labels and the unknown have no order."""
        codes = np.arange(len(self.cuts) + 2)
        steps = np.abs(codes[:, None] - codes)
        unlike = np.ones(steps.shape)
        if self.edges:
            unlike[1:, 1:] = steps[1:, 1:] / len(self.edges)
        # At least 1, so that an exact match wins even against an attribute of no weight.
        return np.where(steps, np.maximum(np.rint(unlike * weight * WHOLE_DISTANCE), 1), 0).astype(np.int64)


class Rule(Struct, frozen=True, array_like=True):
    codes: tuple[int, ...]
    decision: int
    support: int
    """How many training cases met its condition."""
    confidence: float
    """The share of those that had its decision."""
    beliefs: tuple[float, ...]
    """The probability of each decision, steadied by similar rules where the support is small."""


class RuleSet(Struct, frozen=True):
    attributes: tuple[Attribute, ...]
    weights: tuple[float, ...]
    decisions: tuple[str, ...]
    beta: float
    rules: tuple[Rule, ...]
    """Best supported first, which settles a tie in similarity."""

    def distance_tables(self) -> list[Codes]:
        """For each attribute, the distance from each of its codes to each rule."""
        conditions = np.array([rule.codes for rule in self.rules]).T
        return [
            attribute.distances(weight)[:, codes]
            for attribute, weight, codes in zip(self.attributes, self.weights, conditions, strict=True)
        ]

    def match(self, values: Floats) -> tuple[Codes, Floats]:
        """Eq. 18 for each row of values: the most similar rule's position, and a similarity of up to 1."""
        tables = self.distance_tables()
        cases, members = np.unique(encode(self.attributes, values), axis=0, return_inverse=True)
        nearest = np.empty((len(cases), 2), dtype=np.int64)
        for row, case in enumerate(cases):
            distances = np.sum([table[code] for table, code in zip(tables, case, strict=True)], axis=0)
            nearest[row] = distances.argmin(), distances.min()
        positions, least = nearest[members.ravel()].T
        return positions, 1 - least / WHOLE_DISTANCE


def encode(attributes: Sequence[Attribute], values: Floats) -> Codes:
    return np.stack([a.codes(column) for a, column in zip(attributes, values.T, strict=True)], axis=1)
