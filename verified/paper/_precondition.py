"""Algorithm 2: refine uniformly until the RBM is certain to stay off the boundary around T."""

from fractions import Fraction
from itertools import count
from math import floor
from typing import Any

from verified._arithmetic.interval import Interval, fractions, maximum
from verified._arithmetic.numbers import Number, shown
from verified._errors import InputError, Undecided
from verified._model.path import Path
from verified._pickles import Pickled, State
from verified.paper._budget import DEFAULT_WORK, PRECISIONS, PaperMeter
from verified.paper._comparison import widened
from verified.paper._drivers import mixing_norms
from verified.paper._inputs import read_path, read_time
from verified.paper._strong import Approximation


class Preconditioned(Pickled):
    """What Algorithm 2 returns. Make one with `preconditioning`.

    Parameters
    ----------
    approximation, time, meter
        Internal: `preconditioning` supplies them.

    Attributes
    ----------
    T, N, T_left, T_right, delta
        As in the paper. No station is at zero between `T_left` and `T_right`.
    J
        The number of that interval among the 2^N, from 1.
    approximation
        The layers of level N, and Y^δ.
    work
        The work that Algorithm 2 spent.
    """

    _private = ("_enclosure", "_deciders")

    def __init__(self, approximation: Approximation, time: Fraction, meter: PaperMeter) -> None:
        step = approximation._path.horizon / 2**approximation.level
        self.approximation, self.work = approximation, meter.spent
        self.T, self.N, self.delta = time, approximation.level, approximation.epsilon
        self.J = floor(time / step) + 1
        self.T_left, self.T_right = (self.J - 1) * step, self.J * step
        self._enclosure = meter.enclosure
        self._deciders: dict[bool, Any] = {}  # Algorithm 3 keeps its refinements here

    def _stored(self) -> State:
        return {"enclosure": self._enclosure}

    def _restore(self, state: State) -> None:
        self._enclosure, self._deciders = state.pop("enclosure"), {}

    def __repr__(self) -> str:
        return f"<Preconditioned at N = {self.N} on ({self.T_left}, {self.T_right}]>"


def is_dyadic(share: Fraction) -> bool:
    """Is this an end of an interval at some level?"""
    return share.denominator & share.denominator - 1 == 0


def _clears(heights: list[Interval], thresholds: list[Fraction]) -> bool:
    """Is every height above its threshold? Raises Undecided if the answer is open."""
    pairs = [(fractions(y), least) for y, least in zip(heights, thresholds, strict=True)]
    if any(upper <= least for (_, upper), least in pairs):
        return False
    if all(lower > least for (lower, _), least in pairs):
        return True
    raise Undecided


def _qualifying(path: Path, time: Fraction, level: int, meter: PaperMeter) -> Approximation | None:
    """The approximation of this level if `Y_n(T) > (K_1 + 1) ε_n`, decided on the real numbers.

    In general the threshold is the error of Y_n plus the most that X can move in one interval.
    """
    parameters = path._job.parameters
    norm = mixing_norms(parameters, path.horizon)[0]
    for bits in PRECISIONS:
        found = Approximation(path, level, meter, bits)
        heights = found._driver.reflected(time / path.horizon)
        meter.enclosure = [maximum(widened(y, found.error), 0) for y in heights]
        noise = found.error + norm * found.epsilon
        thresholds = [noise + abs(x) * path.horizon / 2**level for x in parameters.drift]
        try:
            return found if _clears(heights, thresholds) else None
        except Undecided:
            continue
    raise meter.out_of_precision()


def precondition(path: Path, time: Fraction, meter: PaperMeter) -> Preconditioned:
    """Algorithm 2, on checked arguments."""
    levels = (_qualifying(path, time, level, meter) for level in count(1))
    return Preconditioned(next(found for found in levels if found is not None), time, meter)


def preconditioning(path: Path, T: Number, *, work: int = DEFAULT_WORK) -> Preconditioned:
    """Algorithm 2: find the first level N at which `Y_N(T) > (K_1 + 1) ε_N` in every coordinate.

    Parameters
    ----------
    path
        From `RBM.path`. The paper's horizon is 1.
    T
        Between 0 and the horizon, and not a dyadic share of it. Every float is dyadic, so write
        "0.3" for 0.3.
    work
        The budget: one for each layer simulated, or 32 in mpmath.

    Returns
    -------
    Preconditioned
        N, the interval of that level that holds T, and the layers.

    Raises
    ------
    Unfinished
        If the budget runs out. Its `enclosure` holds Y(T).

    Examples
    --------
    >>> import verified
    >>> state = preconditioning(verified.RBM(start=2).path(1, seed=7), "1/3")
    >>> state.T_left < state.T < state.T_right
    True
    """
    meter, time = PaperMeter(work, read_path(path).index), read_time(T, "T")
    if not 0 < time < path.horizon:
        raise InputError(f"T must lie strictly between 0 and the horizon, not {shown(T)}")
    if is_dyadic(time / path.horizon):
        raise InputError(
            "T is a dyadic share of the horizon, where the increment has no density; "
            "use a path with horizon 3T/2"
        )
    return precondition(path, time, meter)
