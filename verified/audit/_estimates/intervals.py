"""Intervals for the true values: from a closed form, or from samples of the true law."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from verified._arithmetic.interval import floats
from verified._errors import InputError
from verified._job.arrays import Floats
from verified._job.times import Time
from verified._model.rbm import RBM
from verified._model.summary import clopper_pearson, summarize
from verified.audit._estimates.claims import Quantity
from verified.audit._shared.tails import Bounds
from verified.laws import _quantities as exactly

CLOSED, FINITE, ASYMPTOTIC = "closed form", "finite-sample", "asymptotic"
_RESOLVED = 4  # a chance is too rare if the ends of its interval are further apart than this factor


class Truth(NamedTuple):
    """Bounds on a true value, how they hold, and whether the samples are too few to pass it."""

    bounds: Bounds
    method: str
    too_rare: bool = False


def closed_form(quantity: Quantity, model: RBM, time: Time) -> Truth | None:
    """A certified enclosure, if one is known."""
    kind, station, level = quantity
    if kind == "moment":
        mean = exactly.mean(model, time, station) if level == 2 else None
        variance = None if mean is None else exactly.variance(model, time, station)
        found = None if mean is None or variance is None else variance + mean**2
    elif level is None:
        found = (exactly.mean if kind == "mean" else exactly.variance)(model, time, station)
        found = found.sqrt() if found is not None and kind == "sd" else found
    elif kind == "tail" and level <= 0:  # under every model, Y is positive with probability 1
        return Truth(Bounds(1.0, 1.0), CLOSED)
    else:
        found = (exactly.tail if kind == "tail" else exactly.quantile)(model, time, station, level)
    return None if found is None else Truth(Bounds(*floats(found)), CLOSED)


def _rise(deviations: Floats, miss: float) -> float:
    """How far the true mean may lie above that of the sample, given the deviations x from that.

    It is the largest mean of a law within relative entropy ε = log(1 / miss) / n of the sample,
    which may put mass as far out as three times the largest x. By duality that is the least of
    `v - exp(mean log(v - x) - ε)` over v beyond that reach. Student's t would miss far too often,
    because a sample that lacks its share of a long tail has both a low mean and a low variance.
    """
    reach, entropy = 3 * float(deviations.max()), -math.log(miss) / len(deviations)
    if reach <= 0:
        return 0.0
    scaled = deviations / reach

    def bound(power: float) -> float:
        v = math.exp(power)
        return -v * math.expm1(float(np.log1p(-scaled / v).mean()) - entropy)

    found = minimize_scalar(bound, bounds=(0, 12), method="bounded", options={"xatol": 0.01})
    return reach * float(found.fun)


def _mean(values: Floats, alpha: float) -> Bounds:
    mean = float(values.mean())
    below, above = (_rise(side * (values - mean), alpha / 2) for side in (-1, 1))
    return Bounds(max(mean - below, 0.0), mean + above)


def _is_rare(count: int, size: int, alpha: float) -> bool:
    _, lower, upper = clopper_pearson(count, size, alpha / 2)
    return bool(upper > _RESOLVED * lower)


def sampled(quantity: Quantity, samples: Floats, alpha: float) -> Truth:
    """An interval that misses with probability at most alpha, or for a moment about so."""
    values = samples.sum(axis=1) if quantity.station is None else samples[:, quantity.station]
    size = len(values)
    if quantity.kind in ("variance", "sd"):
        bounds = _mean((values - values.mean()) ** 2 * (size / (size - 1)), alpha)
        return Truth(
            Bounds(*map(math.sqrt, bounds)) if quantity.kind == "sd" else bounds, ASYMPTOTIC
        )
    if quantity.level is None or quantity.kind == "moment":
        power = int(quantity.level or 1)
        if power > 1 and not 1e-250 ** (1 / power) < values.max() < 1e250 ** (1 / power):
            raise InputError(f"moment {power} of this model is past the range of floats")
        return Truth(_mean(values**power, alpha), ASYMPTOTIC)
    level, confidence = float(quantity.level), 1 - alpha
    if quantity.kind == "tail":
        found = summarize(values, tails=level, quantiles=(), confidence=confidence).tails[level]
        share = float(found.value[0])
    else:
        found = summarize(values, quantiles=level, confidence=confidence).quantiles[level]
        share = min(level, 1 - level)
    bounds = Bounds(float(found.lower[0]), float(found.upper[0]))
    return Truth(bounds, FINITE, _is_rare(round(share * size), size, alpha))
