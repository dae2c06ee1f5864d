"""From risk estimates to how often a stretch of road feels risky: Kolekar et al. 2021, section 3.2.2."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from edge_risk.models.bodies import Floats

Sector = TypeVar("Sector", bound=Hashable)
COEFFICIENTS = 4


class Logistic(NamedTuple):
    """Eq. 5, and the share of the variance that it explained."""

    a1: float
    a2: float
    a3: float
    a4: float
    r_squared: float

    def risky_share(self, risk: ArrayLike) -> Floats:
        return _logistic(np.asarray(risk, dtype=float), self.a1, self.a2, self.a3, self.a4)


def sector_maxima(risks: Iterable[float], sectors: Iterable[Sector]) -> dict[Sector, float]:
    """The largest risk under each label, in order of appearance. NaN only for a sector with no known risk."""
    maxima: dict[Sector, float] = {}
    for risk, sector in zip(risks, sectors, strict=True):
        maxima[sector] = float(np.fmax(risk, maxima.get(sector, risk)))
    return maxima


def risky_shares(maxima: ArrayLike, is_risky: ArrayLike, bin_width: float = 250.0) -> tuple[Floats, Floats]:
    """The middle of each bin that holds a sector, and the share of its sectors that felt risky."""
    risks, felt = np.asarray(maxima, dtype=float), np.asarray(is_risky, dtype=float)
    is_known = np.isfinite(risks)
    bins, members = np.unique(risks[is_known] // bin_width, return_inverse=True)
    return (bins + 0.5) * bin_width, np.bincount(members, felt[is_known]) / np.bincount(members)


def fit_logistic(risk: ArrayLike, risky_share: ArrayLike) -> Logistic:
    """Eq. 5 by least squares. Needs scipy."""
    from scipy.optimize import least_squares

    risks, shares = np.asarray(risk, dtype=float), np.asarray(risky_share, dtype=float)
    if risks.shape != shares.shape or not np.isfinite([risks, shares]).all():
        raise ValueError("each risk needs one share, and both must be finite")
    if len(np.unique(risks)) < COEFFICIENTS or np.ptp(shares) == 0:
        raise ValueError(f"Eq. 5 needs {COEFFICIENTS} or more different risks, with shares that differ")
    lowest, span = float(risks.min()), float(np.ptp(risks))
    scaled = (risks - lowest) / span
    fits = (
        least_squares(lambda a: _logistic(scaled, *a) - shares, [np.ptp(shares), 8.0, middle, -shares.min()])
        for middle in (0.1, 0.5, 0.9)
    )
    best = min(fits, key=lambda fit: fit.cost)
    a1, a2, a3, a4 = best.x.tolist()
    return Logistic(a1, a2 / span, lowest + a3 * span, a4, float(1 - np.mean(best.fun**2) / shares.var()))


def _logistic(risk: Floats, a1: float, a2: float, a3: float, a4: float) -> Floats:
    return np.asarray(a1 * 0.5 * (1 + np.tanh(0.5 * a2 * (risk - a3))) - a4)  # tanh cannot overflow
