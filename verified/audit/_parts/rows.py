"""The result of an audit that gives each row a verdict."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from verified._arithmetic.interval import Interval, enclose
from verified._errors import BudgetError
from verified._judging.answers import Judgement, Truth, Verdict, brief, call, rough, text
from verified.audit._shared.report import FAULT, OURS, THEIRS, Block, Grid, Heading, Plot
from verified.audit._shared.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_VERDICT, _IN_REPORT = 3, 200
_PLOT_RANGE = 1e-18, 1e3


class Case(NamedTuple):
    """One row of an audit.

    Attributes
    ----------
    row, inputs, answer
        Its number, and what it gave, as text.
    verdict, reason
        "right", "wrong" or "undecided", and why.
    certified, error, relative_error
        The truth, and roughly how far off the answer is. Each may be None.
    """

    row: int
    verdict: Verdict
    inputs: dict[str, str]
    answer: str
    certified: Truth
    error: float | None
    relative_error: float | None
    reason: str

    def __str__(self) -> str:
        certified = "" if self.certified is None else f", certified {text(self.certified)}"
        return f"Row {self.row}: {call(self.inputs)}: got {self.answer}{certified}; {self.reason}."


def case(
    row: int,
    inputs: Mapping[str, object],
    answer: object,
    judged: Judgement,
    scale: Fraction | None = None,
) -> Case:
    """A row's record. Its relative error is its error over `scale`, or else the truth."""
    error, relative = judged.error, None
    size = judged.truth if scale is None else enclose(scale, 64)
    if error is not None and isinstance(size, Interval) and 0 not in size:
        relative = error / abs(size)
    given = {name: text(value) for name, value in inputs.items()}
    sizes = rough(error), rough(relative)
    return Case(row, judged.verdict, given, text(answer), judged.truth, *sizes, judged.reason)


def kindest(judgements: Iterable[Judgement]) -> Judgement:
    """A row is wrong only if it is wrong under every reading of its digits."""
    seen = []
    try:
        for judged in judgements:
            if judged.verdict == "right":
                return judged
            seen.append(judged)
    except BudgetError as error:
        return Judgement("undecided", reason=str(error))
    return min(seen, key=lambda judged: judged.verdict != "undecided")


def simplest_first(cases: Iterable[Case]) -> tuple[Case, ...]:
    """The wrong rows, by the length of their inputs."""
    wrong = (case for case in cases if case.verdict == "wrong")
    return tuple(sorted(wrong, key=lambda case: len(call(case.inputs))))


def case_grid(cases: tuple[Case, ...]) -> Iterator[Block]:
    """The first rows as a table."""
    rows = [
        (c.row, call(c.inputs), c.answer, "" if c.certified is None else text(c.certified))
        + (c.reason or c.verdict,)
        for c in cases[:_IN_REPORT]
    ]
    yield Grid(("row", "inputs", "answer", "certified", "finding"), rows)
    if len(cases) > _IN_REPORT:
        yield f"{len(cases) - _IN_REPORT} more rows are in the JSON form of this result."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CasesResult(Result):
    """A certified verdict for each row.

    Attributes
    ----------
    cases
        One record for each row, in order, with `row`, `verdict` ("right", "wrong" or "undecided"),
        `inputs`, `answer`, `certified`, `error`, `relative_error` and `reason`.
    tolerances
        The tolerances that were applied, by name.
    causes
        What the wrong rows have in common. These are hints; only the verdicts are certified.
    """

    _private = ("_name",)
    _name: str
    cases: tuple[Case, ...]
    tolerances: dict[str, Fraction]
    causes: tuple[str, ...] = ()

    @property
    def _kind(self) -> str:  # type: ignore[override]
        return self._name

    @property
    def failures(self) -> tuple[Case, ...]:
        """The wrong rows.

        Returns
        -------
        tuple
            Records as in `cases`, those with the shortest inputs first.
        """
        return simplest_first(self.cases)

    @property
    def _open(self) -> tuple[Case, ...]:
        return tuple(case for case in self.cases if case.verdict == "undecided")

    @property
    def _status(self) -> int:
        return 1 if self.refuted else 3 if self._open else 0

    def _lines(self) -> list[str]:
        count, total = Counter(case.verdict for case in self.cases), len(self.cases)
        if self.refuted:
            lines = [f"Refuted: certified wrong in {count['wrong']} of {total} rows."]
        elif count["undecided"]:
            lines = [f"Undecided: {count['undecided']} of {total} rows could not be settled."]
        else:
            lines = [f"No fault found: certified right in {total} of {total} rows."]
        lines += map(str, (self.failures + self._open)[:_IN_VERDICT])
        lines += (f"Likely cause: {cause}" for cause in self.causes)
        limits = ", ".join(f"{name} {brief(size)}" for name, size in self.tolerances.items())
        errors = [case.error for case in self.cases if case.error]
        largest = f" Largest absolute error: {max(errors):.3g}." if errors else ""
        return [*lines, f"Tolerances: {limits}.{largest}"]

    def _blocks(self) -> Iterator[Block]:
        low, high = _PLOT_RANGE
        yield Plot(
            f"The error of each row, clipped to [{low:g}, {high:g}]. Wrong rows are crosses; one "
            "with no error to measure is at the top. Dashed lines are the tolerances.",
            self._draw,
        )
        right = tuple(case for case in self.cases if case.verdict == "right")
        for title, cases in (
            ("Wrong rows, simplest first", self.failures),
            ("Undecided rows", self._open),
            ("Right rows", right),
        ):
            if cases:
                yield Heading(title)
                yield from case_grid(cases)

    def _draw(self, figure: "Figure") -> None:
        low, high = _PLOT_RANGE
        panels = ("error", "atol", "absolute error"), ("relative_error", "rtol", "relative error")
        for axes, (field, limit, label) in zip(figure.subplots(1, 2), panels, strict=True):
            for wrong, colour, marker in ((False, THEIRS, "."), (True, FAULT, "x")):
                cases = [case for case in self.cases if (case.verdict == "wrong") == wrong]
                sizes = [getattr(case, field) for case in cases]
                sizes = [(high if wrong else low) if x is None else x for x in sizes]
                heights = [min(max(size, low), high) for size in sizes]
                rows = [case.row for case in cases]
                axes.plot(rows, heights, marker, color=colour, rasterized=len(cases) > 2000)
            if low <= self.tolerances[limit] <= high:
                axes.axhline(float(self.tolerances[limit]), color=OURS, linestyle="--", lw=1)
            axes.set(yscale="log", ylim=(low / 10, high * 10), xlabel="row", ylabel=label)
