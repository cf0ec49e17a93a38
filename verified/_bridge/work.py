"""Budgets of work for the exact building blocks, and for the audits that call them.

Work is estimated from the sizes of the numbers before it is done, so a refusal is quick and is the
same on every machine. A unit is about a microsecond. A budget decides whether there is an answer,
never which.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction

from verified._errors import BudgetError

BASE_WORK = 5_000_000


@dataclass
class WorkMeter:
    """The work that is left, and what to say when it is not enough."""

    left: int
    message: str

    @contextmanager
    def running(self) -> Iterator[None]:
        """Charge this meter, besides any that are running already."""
        token = _running.set((*_running.get(), self))
        try:
            yield
        finally:
            _running.reset(token)


_running: ContextVar[tuple[WorkMeter, ...]] = ContextVar("running", default=())


def spend(work: int) -> None:
    """Charge every running meter, or none of them if one has too little left."""
    meters = _running.get()
    for meter in meters:
        if meter.left < work:
            raise BudgetError(meter.message)
    for meter in meters:
        meter.left -= work


def exp_work(z: Fraction | int, bits: int) -> int:
    """The work of exp(-z). Each bit of z's integer part costs a squaring and two more places."""
    size = int(z).bit_length()
    return 20 + (size + 128) * (bits + 2 * size + 256) ** 2 // 700_000
