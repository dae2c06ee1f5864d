"""Peng et al. 2019 as printed: sets of objects and exact fractions. A row ends with its decision."""

import math
from fractions import Fraction
from itertools import combinations

HALF = Fraction(1, 2)


def classes(rows, attributes):
    return {
        frozenset(j for j, other in enumerate(rows) if all(other[a] == row[a] for a in attributes))
        for row in rows
    }


def inclusions(rows, attributes):
    return [(c, Fraction(len(c & d), len(c))) for c in classes(rows, attributes) for d in classes(rows, [-1])]


def quality(rows, attributes, beta):
    return Fraction(sum(len(c) for c, share in inclusions(rows, attributes) if share >= beta), len(rows))


def beta(rows, attributes):
    shares = [share for _, share in inclusions(rows, attributes)]
    m1 = 1 - max((share for share in shares if share < HALF), default=0)
    return min(m1, min((share for share in shares if share > HALF), default=1))


def reducts(rows, attributes, beta):
    subsets = [set(s) for n in range(len(attributes)) for s in combinations(attributes, n + 1)]
    equal = [s for s in subsets if quality(rows, s, beta) == quality(rows, attributes, beta)]
    return {tuple(sorted(s)) for s in equal if not any(other < s for other in equal)}


def conditional_entropy(rows, attributes):
    return -sum(len(c) / len(rows) * p * math.log2(p) for c, p in inclusions(rows, attributes) if p)


def weights(rows, attributes):
    """Eq. 12-16 by geometric means. None where a significance is zero and Eq. 14 divides by it."""
    whole = conditional_entropy(rows, attributes)
    each = [abs(conditional_entropy(rows, set(attributes) - {a}) - whole) for a in attributes]
    if min(each) < 1e-9:
        return None
    means = [math.prod(p / q for q in each) ** (1 / len(each)) for p in each]
    return [mean / sum(means) for mean in means]


def similarity(rules, codes, rule):
    """Eq. 17-18, with labels and the unknown (code 0) either equal or wholly unlike."""
    total = 0.0
    for attribute, weight, ours, theirs in zip(
        rules.attributes, rules.weights, codes, rule.codes, strict=True
    ):
        is_ordered = attribute.edges and ours and theirs
        total += weight * (1 - abs(ours - theirs) / len(attribute.edges) if is_ordered else ours == theirs)
    return total
