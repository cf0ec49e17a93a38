"""Audit a solver of the Skorokhod problem."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import count, groupby, takewhile

import numpy as np

from verified._arithmetic.numbers import MAX_DIMENSION, Matrix, Number, identity, shown
from verified._bridge.work import BASE_WORK
from verified._errors import BudgetError, InputError
from verified._job.parameters import has_positive_entry
from verified._judging import answers, reflection
from verified._judging.answers import Function, Judgement, Tolerance
from verified._judging.calling import outcomes
from verified.audit._parts import inputs
from verified.audit._parts.rows import CasesResult, case, kindest
from verified.audit._parts.sheet import ROW_WORK, Data, Sheet, readings

MAX_KNOTS = 2000
_SHOWN_KNOTS = 8
_ENTRY_WORK = 1000


def _cases(labels: Sequence[object]) -> Iterator[list[int]]:
    return (list(rows) for _, rows in groupby(range(len(labels)), labels.__getitem__))


def _checked_cases(sheet: Sheet) -> list[list[int]]:
    """A damaged label would cut a driver in two, and its second half would be judged wrong."""
    groups, seen = list(_cases(sheet["case"])), set()
    for rows in groups:
        label, place = sheet["case"][rows[0]], sheet.where(rows[0], "case")
        if answers.is_absent(label):
            raise InputError(f"{place}: the label is missing")
        if str(label) in seen:
            raise InputError(f"{place}: the rows of case {shown(label)} must be consecutive")
        if not 2 <= len(rows) <= MAX_KNOTS:
            limits = f"from 2 to {MAX_KNOTS} consecutive rows"
            raise InputError(f"{place}: case {shown(label)} must have {limits}, not {len(rows)}")
        seen.add(str(label))
    return groups


def _run(solver: Function, size: int, positive: bool) -> tuple[Sheet, dict[int, str]]:
    columns: dict[str, Sequence[Number]] = dict(
        inputs.cases("skorokhod", dimension=size, positive_entries=positive)
    )
    table, groups = np.array(list(columns.values())).T, list(_cases(columns["case"]))
    problems = (
        (x[:, 1].copy(), x[:, 2 : 2 + size].copy(), x[0, 2 + size :].reshape(size, size).copy())
        for x in map(table.__getitem__, groups)
    )
    found = []
    raised: dict[int, str] = {}
    for rows, result in zip(groups, outcomes(solver, "skorokhod", problems), strict=True):
        if isinstance(result, Exception):
            raised |= dict.fromkeys(rows, f"it raised {result!r}")
            result = [[None] * size for _ in rows]
        found += reflection.solver_output(result, table[rows, 1].tolist(), size)
    return Sheet(columns | {f"y{i + 1}": [row[i] for row in found] for i in range(size)}), raised


class _SolverCase:
    """The rows of one case: t, then x, then R, then y and perhaps the regulator."""

    def __init__(self, cells: Sequence[Number], count: int, size: int) -> None:
        width, split = len(cells) // count, 1 + size + size * size
        rows = [cells[k : k + width] for k in range(0, len(cells), width)]
        given = reflection.exact_rows([row[:split] for row in rows], "an input")
        if len({row[1 + size :] for row in given}) > 1:
            raise InputError("R must be the same in every row of a case")
        self.times, self.points = [row[0] for row in given], tuple(x[1 : 1 + size] for x in given)
        self.matrix = tuple(given[0][k : k + size] for k in range(1 + size, split, size))
        self.answers = [row[split:] for row in rows]
        self.scale = Fraction(0)  # until it is judged

    def judge(self, allowed: Tolerance, matrix: Matrix | None = None) -> list[Judgement]:
        try:
            path = reflection.at_knots(self.times, self.points, matrix or self.matrix)
        except BudgetError as error:
            return [Judgement("undecided", reason=str(error)) for _ in self.times]
        self.scale = reflection.scale(self.points, path.regulator)
        refused = all(map(answers.is_absent, self.answers[-1]))
        if refused and has_positive_entry(self.matrix):
            return [Judgement("right", reason="refused, as it may be") for _ in self.times]
        return [
            reflection.judge_vector(answer, (y + pushed)[: len(answer)], allowed, self.scale)
            for answer, y, pushed in zip(self.answers, path.y, path.regulator, strict=True)
        ]


def _causes(wrong: list[_SolverCase], allowed: Tolerance) -> Iterator[str]:
    if all(has_positive_entry(problem.matrix) for problem in wrong):
        yield "a method that needs R to have no positive entry off the diagonal. Refuse such an R."
        return
    rules: dict[str, Callable[[Matrix], Matrix]] = {
        "R is ignored: each coordinate is reflected alone.": lambda rows: identity(len(rows)),
        "R is transposed. Column i is the push on face i.": lambda x: tuple(zip(*x, strict=True)),
    }
    for cause, rule in rules.items():
        with suppress(InputError):
            found = (x for problem in wrong for x in problem.judge(allowed, rule(problem.matrix)))
            if all(judged.verdict == "right" for judged in found):
                yield cause
                return


def skorokhod(
    data: Data | Function,
    *,
    rtol: Number = answers.VALUE_RTOL,
    atol: Number = 0,
    dimension: int | None = None,
    positive_entries: bool = False,
) -> CasesResult:
    """Compare a solver's reflected paths with the exact ones, at each knot of each driver.

    Parameters
    ----------
    data
        A file, mapping or data frame with one row for each knot, and columns `case`, `t`, the
        driver `x1, x2, ...`, the matrix `R1_1, R1_2, ...`, the answer `y1, y2, ...` and, if you
        like, the regulator `L1, L2, ...`. Or a function `solver(times, points, reflection)` of
        arrays that returns y at those times, or an object with `times` and `y`; it is run on
        `cases("skorokhod")`.
    rtol, atol
        An entry may be off by `atol + rtol m`, where m is the largest entry in size of that case's
        driver and regulator.
    dimension, positive_entries
        For a function: the options of `cases`. It refuses a matrix by raising an exception.

    Returns
    -------
    CasesResult
        A verdict for each knot.

    Examples
    --------
    >>> import numpy as np
    >>> def clip(times, points, reflection):
    ...     return points - np.minimum(np.minimum.accumulate(points), 0)
    >>> skorokhod(clip).causes
    ('R is ignored: each coordinate is reflected alone.',)
    """
    allowed = answers.tolerance(rtol, atol)
    if callable(data):
        sheet, raised = _run(data, 2 if dimension is None else dimension, positive_entries)
    elif dimension is not None or positive_entries:
        raise InputError("dimension and positive_entries apply to a function, not to a table")
    else:
        sheet, raised = Sheet(data, map(_layout, range(1, inputs.MAX_DIMENSION + 1))), {}
    size = max(1, len(list(takewhile(lambda i: f"x{i}" in sheet, count(1)))))
    if size > MAX_DIMENSION:
        raise InputError(f"the dimension is {size}; the limit is {MAX_DIMENSION}")
    names, given = _layout(size)[1:-size], _layout(size)[-size:]
    given += [f"L{i + 1}" for i in range(size) if "L1" in sheet]
    sheet.check(names, given)
    columns, groups = [sheet[name] for name in names + given], _checked_cases(sheet)

    cases = []
    wrong: list[_SolverCase] = []
    for rows in groups:
        with sheet.at(rows[0], ROW_WORK + _ENTRY_WORK * len(rows) * size):
            cells = [column[k] for k in rows for column in columns]
            problems = (_SolverCase(reading, len(rows), size) for reading in readings(cells))
            verdicts = (problem := next(problems)).judge(allowed)
            for other in problems if any(x.verdict != "right" for x in verdicts) else ():
                verdicts = list(map(kindest, zip(verdicts, other.judge(allowed), strict=True)))
        for k, (row, judged) in enumerate(zip(rows, verdicts, strict=True)):
            if judged.verdict == "wrong":
                judged = judged._replace(reason=raised.get(row, judged.reason))
                wrong += [] if problem in wrong[-1:] else [problem]
            first = max(0, k + 1 - _SHOWN_KNOTS)
            cut = ["..."] * (first > 0)
            seen = {
                "R": problem.matrix,
                "t": [*cut, *problem.times[first : k + 1]],
                "x": [*cut, *problem.points[first : k + 1]],
            }
            cases.append(case(sheet.row(row), seen, problem.answers[k], judged, problem.scale))
    with sheet.at(0, BASE_WORK):
        causes = tuple(_causes(wrong, allowed)) if wrong else ()
    return CasesResult(
        _name="skorokhod",
        refuted=bool(wrong),
        cases=tuple(cases),
        tolerances=allowed._asdict(),
        causes=causes,
        notes=sheet.notes,
    )


def _layout(size: int) -> list[str]:
    driver, matrix = inputs.skorokhod_columns(size)
    return ["case", "t", *driver, *matrix, *(f"y{i + 1}" for i in range(size))]
