import math

import numpy as np
from pytest import approx
from scipy.special import ndtr

from edge_risk.models.normal import normal_tail


def test_the_tail_equals_scipys_between_the_nodes_too():
    scores = np.linspace(-5.9999, 5.9999, 4001)
    assert [normal_tail(z) for z in scores] == approx(ndtr(-abs(scores)), rel=1e-12, abs=0)


def test_the_far_tail_is_nothing_and_the_unknown_stays_unknown():
    assert [normal_tail(z) for z in (6.0, -math.inf, 1e300)] == [0, 0, 0]
    assert math.isnan(normal_tail(math.nan))
