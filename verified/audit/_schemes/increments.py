"""The increments of certified paths, for a scheme in Python or, through a file, in any language."""

import os
from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from verified._arithmetic.interval import floats
from verified._arithmetic.numbers import Number, integer, is_sequence, shown
from verified._errors import InputError
from verified._io.files import check_table_name, replacing
from verified._io.progress import tracked
from verified._io.tables.store import MAX_BYTES, MAX_ROWS, Table
from verified._io.tables.table import read_table
from verified._job.arrays import Floats
from verified._job.order import read_count
from verified._job.workers import map_chunks
from verified._judging.digits import rounding
from verified._judging.reference import Model, one_time, quiet_seed, read_model
from verified._model.path import MAX_GRID_LEVEL
from verified._model.rbm import RBM
from verified._run.sampling import Seed
from verified._stats.p_values import Counts
from verified.audit._shared.arguments import station_values

STEPS = (4, 16, 64, 256, 1024)
PATHS = 100
SPAN = 16
"""The finest grid is compared with one that has at most 1/16 of its steps."""
_MOST_PATHS = 10**6
_MOST_INCREMENTS = 10**9


@dataclass(frozen=True)
class Plan:
    """Path k, counted from 1, is `model.path(time, seed=seed, index=k - 1)`."""

    model: RBM
    time: Fraction
    seed: int
    paths: int
    steps: tuple[int, ...]

    @property
    def spread(self) -> float:
        """The largest standard deviation of a coordinate of X(time)."""
        return float(max(row[i] for i, row in enumerate(self.model.covariance)) * self.time) ** 0.5


def _power_of_two(steps: int) -> int:
    count = integer(steps, "steps", 1, 2**MAX_GRID_LEVEL)
    if count & (count - 1):
        raise InputError(f"steps must be powers of two, and {count} is not")
    return count


def read_end(time: Number) -> Fraction:
    """The time at which the paths end."""
    if not isinstance(end := one_time(time), Fraction):
        raise InputError(
            "a scheme is audited path by path, up to a finite time. For the steady state, audit "
            "its output with `audit samples`"
        )
    return end


def make_plan(
    model: RBM, time: Number, seed: Seed, paths: int | None, steps: Sequence[int] | None
) -> Plan:
    """Check a user's choices, and fill in the defaults."""
    if steps is not None and not is_sequence(steps):
        raise InputError(f"steps must be a list of powers of two, not {shown(steps)}")
    given = STEPS if steps is None else steps
    counts = sorted(set(map(_power_of_two, given)))
    if not counts or counts[-1] < SPAN * counts[0]:
        raise InputError(f"steps must span a factor of {SPAN} or more, as 16 and 256 do")
    number = PATHS if paths is None else read_count(paths, "paths", 2, _MOST_PATHS)
    if (total := number * sum(counts) * model.dimension) > _MOST_INCREMENTS:
        raise InputError(
            f"{number:,} paths on these grids have {total:,} increments, past the limit of "
            f"{_MOST_INCREMENTS:,}; ask for fewer paths or steps"
        )
    return Plan(model, read_end(time), quiet_seed(seed), number, tuple(counts))


class Revealed(NamedTuple):
    """One path: X on a grid, and rows of (lower, upper) for Y(time), if they were asked for."""

    driver: Floats
    end: Floats | None

    def on_grid(self, steps: int) -> Floats:
        """X at the ends of this many equal steps."""
        return self.driver[:: (len(self.driver) - 1) // steps]

    def increments(self, steps: int) -> Floats:
        """The increments of X over this many equal steps."""
        return np.diff(self.on_grid(steps), axis=0)


def _reveal(plan: Plan, ends: bool, indices: list[int], _: object) -> list[Revealed]:
    result = []
    for index in indices:
        path = plan.model.path(plan.time, seed=plan.seed, index=index)
        end = path.enclose(plan.time, max(1e-8 * plan.spread, 1e-100)) if ends else None
        bounds = None if end is None else np.array([floats(x) for x in end])
        result.append(Revealed(path.driver(plan.steps[-1].bit_length() - 1).values, bounds))
    return result


def reveal(
    plan: Plan, *, ends: bool, workers: int, executor: Executor | None, progress: bool
) -> Generator[Revealed, None, None]:
    """Each path in turn, on the finest grid."""
    work, largest = partial(_reveal, plan, ends), max(1, 2**14 // plan.steps[-1])
    chunks = map_chunks(
        work, range(plan.paths), workers=workers, executor=executor, largest=largest
    )
    with closing(chunks):
        yield from tracked(chain.from_iterable(chunks), "paths", progress, plan.paths)


def export_increments(
    file: str | os.PathLike[str],
    model: Model,
    time: Number,
    *,
    steps: Sequence[int] | None = None,
    paths: int | None = None,
    seed: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> None:
    """Write the increments that `scheme` would hand to a function, as CSV.

    The columns are `seed,path,steps,dt,dx1,dx2,...`. The rows with one `path` and `steps` are
    consecutive and in time order.

    Parameters
    ----------
    file
        Where to write them.
    model, time, steps, paths, seed, workers, executor, progress
        As for `scheme`. The file records the seed.

    Examples
    --------
    >>> import pathlib, tempfile, verified
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "increments.csv")
    ...     export_increments(file, verified.load_model("tandem2"), 1, steps=[1, 16], paths=2)
    ...     lines = file.read_text().splitlines()
    >>> lines[0], len(lines)
    ('seed,path,steps,dt,dx1,dx2', 35)
    """
    check_table_name(file, npy=False)
    model = read_model(model)[0]
    plan = make_plan(model, time, seed, paths, steps)
    rows = plan.paths * sum(plan.steps)
    if rows > MAX_ROWS or rows * (len(str(plan.seed)) + 40 + 25 * model.dimension) > MAX_BYTES:
        raise InputError(
            f"{rows} rows of increments may pass the limit of {MAX_BYTES} bytes or {MAX_ROWS} "
            "rows for a table; ask for fewer paths or steps"
        )
    names = ["seed", "path", "steps", "dt", *(f"dx{i + 1}" for i in range(model.dimension))]
    run = reveal(plan, ends=False, workers=workers, executor=executor, progress=progress)
    with replacing(file) as stream, closing(run):
        stream.write(f"{','.join(names)}\n".encode())
        for number, path in enumerate(run, 1):
            for count in plan.steps:
                head = f"{plan.seed},{number},{count},{float(plan.time / count)!r},"
                lines = (",".join(map(repr, row)) for row in path.increments(count).tolist())
                stream.write("".join(f"{head}{line}\n" for line in lines).encode())


def whole_numbers(table: Table, column: int) -> Counts:
    """A column of counts."""
    values = table.floats(column)
    if len(bad := np.flatnonzero((values % 1 != 0) | (values < 1) | (values > 2**31))):
        raise InputError(f"{table.where(bad[0], column)} must be a whole number, counted from 1")
    return values.astype(np.int64)


class Exported(NamedTuple):
    """What a file of increments says: its plan, and each path's X(time) - X(0) with its slack."""

    name: str
    plan: Plan
    totals: Floats
    slack: Floats
    notes: tuple[str, ...]

    def check(self, index: int, path: Revealed) -> None:
        """Refuse a model or time that the file was not made with: every error would be false."""
        slack = self.slack[index] + 1e-9 * (self.plan.spread + abs(path.driver).max())
        if np.any(abs(path.increments(1)[0] - self.totals[index]) > slack):
            raise InputError(
                f"path {index + 1} of {self.name} is not that of this model and time; give the "
                "model and time that the increments were exported with"
            )


def read_increments(file: str | os.PathLike[str], model: RBM, time: Number) -> Exported:
    """Read back what `export_increments` wrote."""
    table = read_table(file)
    names = ["seed", "path", "steps", *(f"dx{i + 1}" for i in range(model.dimension))]
    found = [j for name in names if (j := table.find(name)) is not None]
    if len(found) < len(names) or table.find(f"dx{model.dimension + 1}") is not None:
        raise InputError(
            f"{table.name} is not a file of increments for a model of dimension {model.dimension}; "
            "`verified increments` writes one"
        )
    seeds = set(table.cells(found[0]))
    if len(seeds) > 1 or not (seed := seeds.pop()).isdecimal() or len(seed) > 40:
        raise InputError(f"{table.name} must have one seed, a whole number, in every row")
    numbers, counts = whole_numbers(table, found[1]), whole_numbers(table, found[2])
    plan = make_plan(model, time, int(seed), int(numbers.max()), np.unique(counts).tolist())
    if len(table) != plan.paths * sum(plan.steps):
        raise InputError(f"{table.name} has lost or gained rows since it was exported")
    coarse = counts == plan.steps[0]
    values = station_values(table, found[3:])[coarse]
    totals, slack = np.zeros((2, plan.paths, model.dimension))
    np.add.at(totals, numbers[coarse] - 1, values)
    np.add.at(slack, numbers[coarse] - 1, np.column_stack([rounding(x).radius for x in values.T]))
    return Exported(table.name, plan, totals, slack, table.notes)
