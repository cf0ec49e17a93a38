"""Finite-sample p-values."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

Counts = NDArray[np.int64]


def _log_choose(n: int, k: Counts | int) -> NDArray[np.float64]:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def binomial_tail(count: int, size: int, chance: float) -> float:
    """`P(Binomial(size, chance) >= count)`."""
    return float(special.betainc(count, size - count + 1, chance)) if count else 1.0


def fisher_tail(count: int, size: int, other: int, others: int) -> float:
    """Fisher's one-sided p-value, that `count / size` exceeds `other / others` by chance."""
    if count * others <= other * size:
        return 1.0
    total = count + other
    # The terms are log-concave and falling, so those left out are below 1e-100 of the sum.
    last = min(size, total, count + 200 + 12 * math.isqrt(min(size, total)))
    counts = np.arange(count, last + 1)
    terms = _log_choose(size, counts) + _log_choose(others, total - counts)
    return min(1.0, float(np.exp(terms - _log_choose(size + others, total)).sum()))


def divergence(share: NDArray[np.float64], chance: NDArray[np.float64]) -> NDArray[np.float64]:
    """The relative entropy of one coin from another."""
    return special.rel_entr(share, chance) + special.rel_entr(1 - share, 1 - chance)
