"""The standard Brownian motion B behind a path: how it makes X, and its layers at any precision.

Time is in shares of the horizon, so `X(t) = start + drift t + M B(t)` for t in [0, 1]. In the
paper's own setting the horizon is 1 and M is the identity.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

from verified._arithmetic.interval import Interval, enclose, fractions
from verified._core.bounds import grids, tree
from verified._core.bounds.start import network
from verified._core.data import GridValues, Query, Task
from verified._core.machine import STEP_COST, Machine, OutOfMemory, OutOfWork
from verified._core.state import TreeNode
from verified._errors import BudgetError, Undecided
from verified._job.parameters import Parameters
from verified._model.path import MAX_GRID_LEVEL, Path
from verified._run.problem import problem
from verified.paper._budget import PRECISIONS, PaperMeter

OFFSET = Fraction(1, 3)
"""The tree holds B plus this."""
_T = TypeVar("_T")


@lru_cache(maxsize=16)
def mixing(
    parameters: Parameters, horizon: Fraction, bits: int
) -> tuple[list[list[Interval]], list[list[Interval]]]:
    """M and its inverse."""
    roots = [enclose(pivot * horizon, bits).sqrt() for pivot in parameters.pivots]
    inverse = zip(parameters.triangle_inverse, roots, strict=True)
    return (
        [[root * x for x, root in zip(row, roots, strict=True)] for row in parameters.triangle],
        [[x / root for x in row] for row, root in inverse],
    )


@lru_cache(maxsize=16)
def mixing_norms(parameters: Parameters, horizon: Fraction) -> tuple[Fraction, Fraction]:
    """Fixed rational upper bounds on the uniform operator norms of M and its inverse."""
    forward, backward = (
        max(sum((fractions(abs(x))[1] for x in row), Fraction(0)) for row in rows)
        for rows in mixing(parameters, horizon, 64)
    )
    return forward, backward


def product(rows: Sequence[Sequence[Interval]], vector: Sequence[Interval]) -> list[Interval]:
    """A matrix times a vector."""
    terms = ([x * y for x, y in zip(row, vector, strict=True)] for row in rows)
    return [sum(row[1:], row[0]) for row in terms]


def _in_mpmath(path: Path, bits: int, meter: PaperMeter, query: Callable[[Machine], _T]) -> _T:
    job = path._job
    for working in PRECISIONS[PRECISIONS.index(bits) :]:
        budget = job.budget
        try:
            return query(
                Machine(working, job.seed, path.index, budget.work, budget.memory, [0], job.script)
            )
        except Undecided:
            continue
        except (OutOfWork, OutOfMemory):
            raise meter.unfinished("the path's own budget ran out") from None
    raise meter.out_of_precision()


def uniform_layers(path: Path, level: int, bits: int, meter: PaperMeter) -> GridValues:
    """Every layer of this level. Past the first precision, they come from mpmath."""
    job, first = path._job, bits == PRECISIONS[0]
    slow = job.engine == "mpmath" or not first
    if level > MAX_GRID_LEVEL:
        raise meter.unfinished(f"the limit of 2^{MAX_GRID_LEVEL} intervals was reached")
    meter.spend(len(job.parameters.start) * 2**level * (STEP_COST if slow else 1))

    def query(machine: Machine) -> GridValues:
        constants = problem(job.parameters, job.horizon, machine.bits).constants
        net = network(machine, constants, Query(forest=0, start=[]))
        return grids.fill_grid(machine, net, Task.LAYERS, level)

    if not first:
        return _in_mpmath(path, bits, meter, query)
    try:
        return path._uniform(Task.LAYERS, level)
    except BudgetError as error:
        raise meter.unfinished(error) from None


def nodes_at(path: Path, level: int, position: int, bits: int, meter: PaperMeter) -> list[TreeNode]:
    """Each driver's node for the interval `[position, position + 1] / 2^level`."""
    size = len(path._job.parameters.start)
    meter.spend(size * level)

    def descend(machine: Machine, driver: int) -> TreeNode:
        node = tree.root(machine, driver)
        for digit in reversed(range(level)):
            tree.bisect(machine, node)
            node = node.right if position >> digit & 1 else node.left
        return node

    return _in_mpmath(path, bits, meter, lambda machine: [descend(machine, k) for k in range(size)])
