"""Confidence intervals from samples."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verified._arithmetic.numbers import exact
from verified._job.arrays import Floats

_RESAMPLES = 2000


class Estimate(NamedTuple):
    """One statistic of every station, with its confidence interval.

    Attributes
    ----------
    value, lower, upper
        Arrays with an entry for each of the summary's `names`. For samples at several times they
        have a row for each time.
    """

    value: Floats
    lower: Floats
    upper: Floats


class Bounds(NamedTuple):
    """An interval of floats.

    Attributes
    ----------
    lower, upper
        Its ends.
    """

    lower: float
    upper: float


Estimate.__module__ = "verified"


def mean_and_deviation(values: Floats) -> tuple[float, float]:
    """Safe from overflow."""
    unit = float(abs(values).max()) or 1.0
    return unit * float(np.mean(values / unit)), unit * float(np.std(values / unit, ddof=1))


def student(freedom: float, miss: float) -> float:
    """The standard errors by which a mean is off, to one side, with a chance of about `miss`."""
    from scipy.special import stdtrit

    return -float(stdtrit(freedom, miss))


def student_radius(values: Floats, miss: float) -> float:
    """The same, in the units of these values."""
    return student(len(values) - 1, miss) * mean_and_deviation(values)[1] / len(values) ** 0.5


def _rise(deviations: Floats, miss: float) -> float:
    """How far the true mean may lie above that of the sample, given the deviations x from that.

    It is the largest mean of a law within relative entropy ε = log(1 / miss) / n of the sample,
    which may put mass as far out as three times the largest x. By duality that is the least of
    `v - exp(mean log(v - x) - ε)` over v beyond that reach. Student's t would miss far too often,
    because a sample that lacks its share of a long tail has both a low mean and a low variance.
    """
    from scipy.optimize import minimize_scalar

    reach, entropy = 3 * float(deviations.max()), -math.log(miss) / len(deviations)
    if reach <= 0:
        return 0.0
    scaled = deviations / reach

    def bound(power: float) -> float:
        v = math.exp(power)
        return -v * math.expm1(float(np.log1p(-scaled / v).mean()) - entropy)

    found = minimize_scalar(bound, bounds=(0, 12), method="bounded", options={"xatol": 0.01})
    return reach * float(found.fun)


def skewed_mean(values: Floats, alpha: float) -> Bounds:
    """An asymptotic interval for the mean of values that are not negative, and have a long tail."""
    mean = float(values.mean())
    below, above = (_rise(side * (values - mean), alpha / 2) for side in (-1, 1))
    return Bounds(max(mean - below, 0.0), mean + above)


def order_statistics(ordered: Floats, share: float, miss: float) -> Estimate:
    """Order statistics that miss the true quantile on each side with probability <= `miss`."""
    from scipy.special import bdtr

    n = len(ordered)
    below = bdtr(np.arange(n + 1), n, share)  # P(at most k samples are under the quantile)
    first, last = np.searchsorted(below, [miss, 1 - miss])
    least = np.full(ordered.shape[1:], 0.0 if ordered[0].min() >= 0 else -math.inf)
    lower = ordered[first - 1] if first else least
    upper = ordered[last] if last < n else np.full_like(least, math.inf)
    return Estimate(*np.array([ordered[math.ceil(n * exact(str(share))) - 1], lower, upper]))


def clopper_pearson(counts: ArrayLike, size: int, miss: float) -> Estimate:
    """Chances from their counts. Each bound is wrong with probability at most `miss`."""
    from scipy.special import betainccinv, betaincinv

    count = np.asarray(counts)
    lower = np.where(count > 0, betaincinv(count, size - count + 1, miss), 0.0)
    upper = np.where(count < size, betainccinv(count + 1, size - count, miss), 1.0)
    return Estimate(count / size, lower, upper)


def hoeffding_radius(size: int, alpha: float) -> float:
    """An observed share is further than this from its chance with probability at most alpha.

    By the Dvoretzky-Kiefer-Wolfowitz inequality, with Massart's constant, the same radius holds
    for a whole distribution function at once.
    """
    return math.sqrt(math.log(2 / alpha) / (2 * size))


def bernstein_radius(size: int, deviation: float, span: float, alpha: float) -> float:
    """Maurer and Pontil's two-sided radius for the mean of values in a range of length `span`."""
    level = math.log(4 / alpha)
    return deviation * math.sqrt(2 * level / size) + 7 * span * level / (3 * (size - 1))


def bootstrap(statistic: Callable[[NDArray[np.int64]], float], size: int, seed: int) -> Bounds:
    """A 95% percentile interval for a statistic of the samples with given indices."""
    rng = np.random.default_rng(seed)
    found = [statistic(rng.integers(size, size=size)) for _ in range(_RESAMPLES)]
    return Bounds(*np.quantile(found, [0.025, 0.975]).tolist())
