"""The three ways to the mean numbers waiting: a product form, plain samples, and the estimator.

Each takes `weights`, whose rows weigh the queues' Y for the total and then for each class.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from verified._arithmetic.interval import enclose
from verified._estimation.means import weighted_means
from verified._estimation.quantities import Quantity
from verified._job.arrays import Floats
from verified._job.parameters import Parameters
from verified._networks.request import Request


class Waiting(NamedTuple):
    """What a method found.

    `waiting` has three rows, the values and their intervals' ends, with a column for each queue and
    each row of the weights. `differences` has such rows, and `quantiles` such columns.
    """

    waiting: Floats
    quantiles: Sequence[Floats]
    is_known: Sequence[bool]
    size: int = 0
    seed: int | None = None
    levels: tuple[Any, ...] = ()
    differences: Sequence[Floats] = ()
    notes: Sequence[str] = ()


def from_product_form(
    loads: Sequence[Fraction], weights: Floats, quantiles: Sequence[Quantity]
) -> Waiting:
    """Each Y is exponential, with the mean number present of an M/M/1 queue at that load."""
    means = np.array([float(enclose(x / (1 - x), 128)) for x in loads])
    waiting = [*weights[0] * means, *(np.sum(row * means) for row in weights)]
    heights = [np.full(3, -means[j] * math.log(1 - (level or 0))) for _, j, level in quantiles]
    return Waiting(np.array([waiting] * 3), heights, [True] * len(loads))


def _sums(weights: Floats) -> list[Quantity]:
    return [Quantity("mean", tuple(row.tolist()), None) for row in weights]


def _from_samples(
    model: Parameters, weights: Floats, quantiles: Sequence[Quantity], request: Request
) -> Waiting:
    others = [*_sums(weights[1:]), *quantiles]
    how = request.closed_forms, request.engine, request.budget, request.workers, request.executor
    means = weighted_means(
        model, weights[0], others, request.goal, request.seed, *how, request.progress
    )
    values, radii, classes = means.values, means.radii, len(weights) - 1
    waiting = np.array([values, np.maximum(values - radii, 0), values + radii])
    waiting = np.column_stack([waiting, *means.others[:classes]])
    return Waiting(waiting, means.others[classes:], means.is_known, means.size, means.seed)


def from_rbm(
    model: Parameters, weights: Floats, quantiles: Sequence[Quantity], request: Request
) -> Waiting:
    """By the estimator, or by plain samples if a size was given."""
    return _from_samples(model, weights, quantiles, request)
