"""Steady-state means, from a given number of samples or from as many as a precision needs."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verified._arithmetic.numbers import Number
from verified._estimation.aims import Aim, Resources, read_share
from verified._estimation.quantities import Quantity, closed_form
from verified._io.progress import sample_bar
from verified._job.arrays import Floats
from verified._job.order import MAX_INDEX, read_count
from verified._job.parameters import Parameters
from verified._run.sampling import read_order, stream
from verified._stats.intervals import Estimate
from verified._stats.summary import Tally, summarize

_FIRST_LOOK, _LEAST_GROWTH, _LONGEST_STAGE = 400, 1.05, 50_000


class Goal(NamedTuple):
    """Stop at `size` samples, or before that once the intervals are within `precision`."""

    size: int
    precision: float | None
    confidence: float


def read_goal(size: int | float, precision: Number | None, confidence: Number) -> Goal:
    """Check what a user gave."""
    return Goal(
        read_count(size, "size", 2, MAX_INDEX),
        None if precision is None else read_share(precision, "precision"),
        read_share(confidence, "confidence"),
    )


def relative_radius(estimate: Estimate) -> float:
    """The greatest half-width of an interval, as a share of its estimate."""
    value, _, upper = estimate
    return float(np.max((upper - value) / np.where(value > 0, value, 1)))


def sampled_means(
    draw: Callable[[range], Iterable[Floats]], dimension: int, goal: Goal, progress: bool = False
) -> tuple[Estimate, int]:
    """The means of the columns, the last being that of their total, and the number of samples.

    `draw` gives the samples with these indices, in chunks. They are added up and judged in stages
    that depend on their values alone, so how they were chunked cannot change even the last bit.
    """
    tally, done = Tally((goal.size, dimension), room=dimension), 0
    wanted = goal.size if goal.precision is None else min(goal.size, _FIRST_LOOK)
    with sample_bar(wanted, progress) as bar:
        while done < wanted:
            stage, chunks = range(done, min(wanted, done + _LONGEST_STAGE)), []
            for chunk in draw(stage):
                chunks.append(chunk)
                bar.update(len(chunk))
            tally.add(np.concatenate(chunks))
            means, done = tally.summary((), goal.confidence).mean, stage.stop
            if goal.precision is not None:
                shortfall = (relative_radius(means) / goal.precision) ** 2
                growth = 1 if shortfall <= 1 else max(shortfall, _LEAST_GROWTH)
                bar.total = wanted = min(goal.size, math.ceil(done * growth))
    return means, done


class Means(NamedTuple):
    """Weighted means of the stations and then their sum, with the intervals' half-widths.

    `others` has the value and the interval's ends for each further quantity.
    """

    values: Floats
    radii: Floats
    is_known: tuple[bool, ...]
    size: int
    seed: int | None
    others: list[Floats]


def _other(
    quantity: Quantity, model: Parameters, known: list[float | None], samples: Floats, goal: Goal
) -> Floats:
    """A station's quantile, or the mean of a weighted sum of the stations."""
    _, station, level = quantity
    if isinstance(station, tuple):
        weights, is_known = np.array(station, float), np.array([x is not None for x in known])
        base = weights @ [x or 0.0 for x in known]
        if not weights[~is_known].any():
            return np.full(3, base)
        values = base + samples[:, ~is_known] @ weights[~is_known]
        found = summarize(values, quantiles=(), confidence=goal.confidence).mean
    else:
        assert station is not None and level is not None
        if known[station] is not None:
            exactly = closed_form(quantity, model, math.inf)
            assert exactly is not None  # a mean is known only with its law
            return np.full(3, float(exactly))
        summary = summarize(samples[:, station], quantiles=level, confidence=goal.confidence)
        (found,) = summary.quantiles.values()
    return np.maximum(found, 0)[:, 0]


def weighted_means(
    model: Parameters,
    weights: Floats,
    others: Sequence[Quantity],
    goal: Goal,
    aim: Aim,
    resources: Resources,
) -> Means:
    """Each station's weight times its mean. Only those with no closed form are sampled.

    Of the aim, only the seed and `closed_forms` count.
    """
    asked = (Quantity("mean", i, None) for i in range(model.dimension))
    found = (closed_form(x, model, math.inf) if aim.closed_forms else None for x in asked)
    known = [None if mean is None else float(mean) for mean in found]
    values = weights * [mean or 0.0 for mean in known]
    values, radii = np.append(values, values.sum()), np.zeros(len(values) + 1)
    kept, size, used = [np.empty((0, model.dimension))], 0, None
    if sampled := [i for i, mean in enumerate(known) if mean is None]:
        engine, budget, workers, executor, progress = resources
        order = read_order(model, math.inf, goal.size, aim.seed, engine=engine, budget=budget)

        def draw(indices: range) -> Iterator[Floats]:
            run = stream(replace(order, indices=indices), workers=workers, executor=executor)
            with closing(run):
                for samples in (chunk.values.astype(float) for chunk in run):
                    kept.extend([samples] if others else [])
                    yield (weights * samples)[:, sampled]

        (means, size), used = sampled_means(draw, len(sampled), goal, progress), order.job.seed
        columns = [*range(len(sampled)), -1]
        values[[*sampled, -1]] += means.value[columns]
        radii[[*sampled, -1]] = (means.upper - means.value)[columns]
    samples = np.concatenate(kept)
    rest = [_other(x, model, known, samples, goal) for x in others]
    return Means(values, radii, tuple(x is not None for x in known), size, used, rest)
