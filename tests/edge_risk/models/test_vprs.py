import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_risk.models import vprs
from edge_risk.models.vprs_learning import Method, learn
from edge_risk.models.vprs_rules import Attribute
from tests.support import twins_vprs as twin

# Pawlak's six patients: headache, muscle pain, temperature, flu.
FLU = [(0, 1, 1, 1), (1, 0, 1, 1), (1, 1, 2, 1), (0, 1, 0, 0), (1, 0, 1, 0), (0, 1, 2, 1)]
# Quinlan's fourteen Saturdays: outlook, temperature, humidity, wind, play.
SATURDAYS = "00000 00010 10001 21001 22101 22110 12111 01000 02101 21101 01111 11011 10101 21010"


def table_of(rows):
    rows = np.array(rows)
    return vprs.decision_table(rows[:, :-1], rows[:, -1], rows[:, -1].max() + 1)


def test_pawlaks_patients():
    table = table_of(FLU)
    sizes = table.counts.sum(axis=1)
    assert (sizes @ vprs.lower_approximation(table, 1)).tolist() == [1, 3]
    assert (sizes @ vprs.upper_approximation(table, 1)).tolist() == [3, 5]
    assert vprs.quality(table, 1) == pytest.approx(2 / 3)
    assert set(vprs.reducts(table, 1, 0)) == {(0, 2), (1, 2)}


def test_quinlans_information_gains():
    table = table_of([tuple(map(int, day)) for day in SATURDAYS.split()])
    gains = [vprs.mutual_information(table.only([a])) for a in range(4)]
    assert gains == pytest.approx([0.246, 0.029, 0.151, 0.048], abs=1e-3)


def test_beta_is_inclusive_below_and_exclusive_above():
    table = table_of([(0, 0)] * 4 + [(0, 1)])
    assert vprs.choose_beta(table) == pytest.approx(0.8)
    assert vprs.lower_approximation(table, 0.8).tolist() == [[True, False]]
    assert vprs.upper_approximation(table, 0.8).tolist() == [[True, False]]
    assert vprs.lower_approximation(table, 0.81).tolist() == [[False, False]]
    assert vprs.upper_approximation(table, 0.81).tolist() == [[True, True]]


@settings(max_examples=30)
@given(st.lists(st.tuples(*[st.integers(0, 1)] * 2, *[st.integers(0, 2)] * 2), min_size=4, max_size=24))
def test_agrees_with_the_papers_sets(rows):
    table, everything = table_of(rows), (0, 1, 2)
    assert vprs.choose_beta(table) == pytest.approx(float(twin.beta(rows, everything)))
    for beta in (twin.beta(rows, everything), Fraction(3, 4)):
        assert vprs.quality(table, float(beta)) == pytest.approx(float(twin.quality(rows, everything, beta)))
        assert set(vprs.reducts(table, float(beta), 0)) == twin.reducts(rows, everything, beta)
    assert vprs.conditional_entropy(table) == pytest.approx(
        twin.conditional_entropy(rows, everything), abs=1e-9
    )
    if expected := twin.weights(rows, everything):
        assert vprs.weights(table) == pytest.approx(expected)


def test_weights_when_significances_are_zero():
    assert vprs.weights(table_of([(0, 0, 0), (1, 0, 1)])).tolist() == [1, 0]
    assert vprs.weights(table_of([(0, 0, 0), (1, 1, 1)])).tolist() == [0.5, 0.5]


def test_a_tolerance_refuses_the_reduct_that_only_keeps_the_quality():
    rows = [(0, 0, 0)] * 9 + [(1, 0, 1)] * 2 + [(0, 1, 0)] * 9 + [(1, 1, 1)] * 2
    assert vprs.reducts(table_of(rows), 0.8, 0) == [(0,), (1,)]
    assert vprs.reducts(table_of(rows), 0.8, 0.01) == [(0,)]


def test_a_wide_table_is_reduced_by_elimination():
    codes = np.random.default_rng(0).integers(0, 2, (300, 16))
    table = vprs.decision_table(codes * 100, codes[:, 3] & codes[:, 11], 2)
    assert vprs.reducts(table, 1, 0.01) == [(3, 11)]


def test_bins_close_the_gaps_of_table_2():
    ttc = Attribute("ttc_s", (2, 5))
    values = [0, 2, 2.05, 5, 5.01, math.inf, math.nan]
    assert ttc.codes(np.array(values)).tolist() == [1, 1, 2, 2, 3, 3, 0]


def test_rules_count_their_cases_and_similarity_covers_the_rest():
    rows = np.array([(0, 0, 0)] * 5 + [(0, 0, 1)] + [(2, 0, 1)] * 4 + [(0, 1, 1)] * 2)
    attributes = [Attribute("a", (0.5, 1.5)), Attribute("b", labels=("no", "yes"))]
    rules = learn(attributes, rows[:, :2] * 1.0, ("x", "y"), rows[:, 2], Method()).rules
    assert [(r.codes, r.decision, r.support, r.confidence) for r in rules.rules] == [
        ((1, 1), 0, 6, pytest.approx(5 / 6, abs=1e-6)),
        ((3, 1), 1, 4, 1),
        ((1, 2), 1, 2, 1),
    ]
    a, b = twin.weights(rows.tolist(), (0, 1))
    positions, similarities = rules.match(np.array([[2, 0], [1, 1], [math.nan, 1]]))
    assert positions.tolist() == [1, 2, 2]
    assert similarities == pytest.approx([1, a / 2 + b, b], abs=1e-5)
