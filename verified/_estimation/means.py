"""Steady-state means, from a given number of samples or from as many as a precision needs."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verified._arithmetic.numbers import Number
from verified._estimation.aims import read_share
from verified._estimation.quantities import Quantity, closed_form
from verified._io.progress import sample_bar
from verified._job.arrays import Floats
from verified._job.order import MAX_INDEX, Budget, read_count
from verified._job.parameters import Parameters
from verified._run.sampling import read_order, stream
from verified._stats.intervals import Estimate
from verified._stats.summary import Tally

DEFAULT_SIZE, DEFAULT_LIMIT = 1000, 100_000
_FIRST_LOOK, _LEAST_GROWTH, _LONGEST_STAGE = 400, 1.05, 50_000


class Goal(NamedTuple):
    """Stop at `size` samples, or before that once the intervals are within `precision`."""

    size: int
    precision: float | None
    confidence: float


def read_goal(size: int | float | None, precision: Number | None, confidence: Number) -> Goal:
    """Check what a user gave, and fill in the default size."""
    if size is None:
        size = DEFAULT_SIZE if precision is None else DEFAULT_LIMIT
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
    """Weighted means of the stations and then their sum, with the intervals' half-widths."""

    values: Floats
    radii: Floats
    is_known: tuple[bool, ...]
    size: int = 0
    seed: int | None = None


def exact_means(values: Floats) -> Means:
    """The stations' weighted means, if all are known."""
    return Means(np.append(values, values.sum()), np.zeros(len(values) + 1), (True,) * len(values))


def weighted_means(
    model: Parameters,
    weights: Floats,
    goal: Goal,
    seed: int | None,
    closed_forms: bool,
    engine: str,
    budget: Budget | None,
    workers: int,
    executor: Executor | None,
    progress: bool,
) -> Means:
    """Each station's weight times its mean. Only those with no closed form are sampled."""
    asked = (Quantity("mean", i, None) for i in range(model.dimension))
    known = [closed_form(x, model, math.inf) if closed_forms else None for x in asked]
    result = exact_means(weights * [0.0 if mean is None else float(mean) for mean in known])
    if not (sampled := [i for i, mean in enumerate(known) if mean is None]):
        return result
    order = read_order(model, math.inf, goal.size, seed, engine=engine, budget=budget)

    def draw(indices: range) -> Iterator[Floats]:
        run = stream(replace(order, indices=indices), workers=workers, executor=executor)
        with closing(run):
            yield from ((weights * chunk.values.astype(float))[:, sampled] for chunk in run)

    means, size = sampled_means(draw, len(sampled), goal, progress)
    columns = [*range(len(sampled)), -1]
    result.values[[*sampled, -1]] += means.value[columns]
    result.radii[[*sampled, -1]] = (means.upper - means.value)[columns]
    return Means(*result[:2], tuple(x is not None for x in known), size, order.job.seed)
