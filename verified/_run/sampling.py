"""Draw runs of samples, with their certificate lines if asked."""

import logging
import secrets
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic.numbers import Number, integer, rounding
from verified._core.data import Query, Task
from verified._io.progress import Forecast
from verified._job.order import (
    MAX_INDEX,
    MAX_SAMPLE_DIGITS,
    MAX_SEED,
    PAST_FOREST,
    Budget,
    Job,
    Order,
    read_count,
)
from verified._job.parameters import Parameters, require_density
from verified._job.rates import require_stable, time_scale
from verified._job.times import GivenTimes, read_times
from verified._job.workers import Stop, map_chunks, worker_count
from verified._run.engines import Output, Runner, warm_up
from verified._run.rounding import ExactValue, Move

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Certify: TypeAlias = Callable[[int, list[float | Decimal], Output], bytes]


class Chunk(NamedTuple):
    """Consecutive samples, as floats or Decimals, and their part of the certificate if asked."""

    values: NDArray[np.float64 | np.object_]
    certificate: bytes


def read_seed(seed: Seed) -> int:
    """The seed as an integer. Without one, draw one and report it on the `verified` logger."""
    if isinstance(seed, np.random.Generator):
        return int.from_bytes(seed.bytes(16), "little")
    if isinstance(seed, np.random.SeedSequence):
        return int.from_bytes(seed.generate_state(4).astype("<u4").tobytes(), "little")
    if seed is not None:
        return integer(seed, "seed", 0, MAX_SEED)
    seed = secrets.randbits(63)
    logging.getLogger("verified").warning("verified: no seed was given; using seed %d", seed)
    return seed


def read_order(
    parameters: Parameters,
    time: Number | GivenTimes,
    size: int | float,
    seed: Seed,
    first: int = 0,
    engine: str = "auto",
    digits: int | None = None,
    budget: Budget | None = None,
) -> Order:
    """Check the arguments of a run."""
    require_density(parameters)
    times = read_times(time)
    earliest = times[0] if isinstance(times, tuple) else times
    if isinstance(earliest, Fraction):
        horizon, forest = earliest * Fraction(3, 2), 0
    else:
        require_stable(parameters)
        horizon, forest = time_scale(parameters), PAST_FOREST
    first = integer(first, "first", 0, MAX_INDEX)
    indices = range(
        first, first + read_count(size, "size", 0, min(MAX_INDEX + 1 - first, MAX_INDEX))
    )
    if digits is not None:
        digits = integer(digits, "digits", 1, MAX_SAMPLE_DIGITS)
    budget = Budget() if budget is None else budget
    job = Job(parameters, horizon, read_seed(seed), engine, budget, forest=forest)
    return Order(job, times, indices, digits)


def draw(
    order: Order, certify: Certify | None, indices: Iterable[int], stop: Stop | None = None
) -> Chunk:
    """The samples with these indices, on this thread. Each time goes on from the exact last one."""
    nearest = rounding(order.digits)
    blocks = 2 if order.digits is None else 2 + order.digits // 19
    positions = list(map(ExactValue, indices))
    rows: list[list[float | Decimal]] = [[] for _ in positions]
    lines: list[list[bytes]] = [[] for _ in positions]
    for k, job in enumerate(order.legs()):
        runner = Runner(job, Query(task=Task.SAMPLE, certify=certify is not None), stop)
        leg = Move(job)
        for position, row, own in zip(positions, rows, lines, strict=True):
            output = runner.run(position.index, position.enclose if k else None)
            position.advance(leg, output.answer)
            row += (value := position.rounded(nearest, blocks))
            if certify:
                own.append(certify(position.index, value, output))
    values = np.array(rows, dtype=np.float64 if order.digits is None else object)
    return Chunk(values.reshape(-1, *order.shape[1:]), b"".join(chain.from_iterable(lines)))


def stream(
    order: Order,
    *,
    skip: int = 0,
    certify: Certify | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    tick: Callable[[], object] = lambda: None,
    hint: str = "",
) -> Generator[Chunk, None, None]:
    """The order's samples after the first `skip`, in order, a chunk at a time.

    A long run logs how long it should take, with the hint.
    """
    count = worker_count(workers)
    is_local = executor is None and bool(order.indices[skip:])
    holds_gil = is_local and not warm_up(order.job)
    if holds_gil:  # so that no worker tries Numba again
        order = replace(order, job=replace(order.job, engine="mpmath"))
    indices, forecast, done = order.indices[skip:], Forecast(hint, patience=0), 0

    def tell() -> None:
        tick()
        forecast.update(done, len(indices) / (1 if done else count))

    def chunks() -> Generator[Chunk, None, None]:
        nonlocal done
        function = partial(draw, order, certify)
        run = map_chunks(
            function, indices, workers=workers, executor=executor, holds_gil=holds_gil, tick=tell
        )
        with closing(run):
            for chunk in run:
                done += len(chunk.values)
                forecast.update(done, len(indices))
                yield chunk

    return chunks()
