"""What fixes a computation: the model, the seed, the engine and the budget."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from verified._arithmetic.numbers import integer, shown
from verified._arithmetic.philox import Script
from verified._errors import InputError
from verified._job.parameters import Parameters
from verified._job.times import Time, Times

CERTIFICATE_FORMAT = "verified-certificate"
NAMED = (
    "one-dimension, feedback2, harrison, feedback3, series9, tandemD, rankedD, atlasD, symmetricD"
)
ENGINES = ("auto", "mpmath")
LEG_FOREST = 2**32
PAST_FOREST = 2**62
MAX_INDEX = 2**63 - 1
MAX_SEED = 2**128 - 1
MAX_SAMPLE_DIGITS = 1000
MAX_WORKING_BITS = 4096


def read_count(value: object, name: str, lowest: int, highest: int) -> int:
    """Like `integer`, for a size or a budget, which may be written as a float such as 1e3."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return integer(value, name, lowest, highest)


@dataclass(frozen=True, kw_only=True)
class Budget:
    """What one sample, or one query of a path, may spend before it raises BudgetError.

    A budget decides whether there is an answer, never which.

    Parameters
    ----------
    work
        Compiled steps: one for each proposal, and one for about 32 leaves swept. A step in mpmath
        counts as 32.
    memory
        Bytes for the trees and partitions.

    Examples
    --------
    >>> Budget(work=1e6)
    Budget(work=1000000, memory=2147483648)
    """

    __module__ = "verified"
    work: int = 5 * 10**8
    memory: int = 2**31

    def __post_init__(self) -> None:
        object.__setattr__(self, "work", read_count(self.work, "the work budget", 1, 2**62))
        object.__setattr__(self, "memory", read_count(self.memory, "the memory budget", 1, 2**40))


@dataclass(frozen=True)
class Job:
    """All that fixes the Brownian paths, and how they are to be computed."""

    parameters: Parameters
    horizon: Fraction
    seed: int
    engine: str = "auto"
    budget: Budget = field(default_factory=Budget)
    script: Script | None = None
    forest: int = 0  # driver k's root is named for the number forest + k

    @property
    def inverted(self) -> bool:
        """Is this the steady state, so that the trees run backward from the infinite past?"""
        return self.forest == PAST_FOREST

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"engine must be 'auto' or 'mpmath', not {shown(self.engine)}")
        if not isinstance(self.budget, Budget):
            raise InputError(f"budget must be a verified.Budget, not {shown(self.budget)}")


@dataclass(frozen=True)
class Order:
    """A run of samples. Its job is that of the first time."""

    job: Job
    time: Time | Times
    indices: range
    digits: int | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the array of samples: it has an axis for the times if they were given as a list."""
        times = (len(self.time),) if isinstance(self.time, tuple) else ()
        return len(self.indices), *times, len(self.job.parameters.start)

    def legs(self) -> Iterator[Job]:
        """A job for each time. Each later one starts from zero, and the sampler adds Y to that."""
        yield self.job
        if isinstance(self.time, tuple):
            model = self.job.parameters
            model = replace(model, start=(Fraction(0),) * len(model.start))
            for k, (earlier, later) in enumerate(pairwise(self.time), 1):
                horizon = (later - earlier) * Fraction(3, 2)
                yield replace(self.job, parameters=model, horizon=horizon, forest=k * LEG_FOREST)
