"""The work budget of the printed algorithms, and the state that they leave when it runs out."""

from dataclasses import dataclass
from fractions import Fraction

from verified._arithmetic.numbers import shown
from verified._errors import BudgetError
from verified._job.order import read_count

DEFAULT_WORK = 2**21
PRECISIONS = (64, 128, 256, 512, 1024, 2048)
"""The bits at which an open comparison is asked again."""


@dataclass(frozen=True)
class Progress:
    """How far an algorithm got.

    Attributes
    ----------
    level, epsilon
        The paper's n and ε_n for the last approximation used, or None before the first.
    rejected
        The proposals rejected so far.
    work
        The work spent.
    """

    level: int | None
    epsilon: Fraction | None
    rejected: int
    work: int

    def __repr__(self) -> str:
        reached = (
            "" if self.level is None else f"level {self.level}, epsilon {shown(self.epsilon)}, "
        )
        return f"<Progress: {reached}{self.rejected} rejected, work {self.work}>"


class Unfinished(BudgetError):
    """A BudgetError whose `state`, a `Progress`, says how far the algorithm got.

    Parameters
    ----------
    message, index, enclosure
        As for `BudgetError`.

    Attributes
    ----------
    state
        The `Progress`.
    enclosure
        The answer as far as it is known. Each function says what it holds.
    """

    state: Progress


class PaperMeter:
    """Counts the work of one call, and keeps what `Unfinished` is to carry."""

    def __init__(self, work: int, index: int) -> None:
        self._limit, self._index = read_count(work, "work", 1, 2**62), index
        self.spent = self.rejected = 0
        self.level: int | None = None
        self.epsilon: Fraction | None = None
        self.enclosure: object = None

    def spend(self, work: int) -> None:
        """Charge for work that is about to be done."""
        if self.spent + work > self._limit:
            raise self.unfinished(f"the work budget of {self._limit} ran out")
        self.spent += work

    def unfinished(self, cause: object) -> Unfinished:
        """The error to raise. The cause may be a BudgetError of the path."""
        text = str(cause).removeprefix(f"index {self._index}: ")
        where = "" if self.level is None else f" after level {self.level}"
        error = Unfinished(f"index {self._index}: {text}{where}", self._index, self.enclosure)
        error.state = Progress(self.level, self.epsilon, self.rejected, self.spent)
        return error

    def out_of_precision(self) -> Unfinished:
        """The error for a comparison that is still open at the last of the `PRECISIONS`."""
        return self.unfinished(f"{PRECISIONS[-1]} bits of precision were not enough")
