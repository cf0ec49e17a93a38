"""What an audit of estimates found, and how it is said."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from verified._estimation.quantities import ASYMPTOTIC, CLOSED, FINITE, LADDER
from verified._job.times import Time
from verified._judging.answers import text
from verified._model.rbm import RBM
from verified._stats.intervals import Bounds
from verified.audit._shared.report import FAULT, OURS, THEIRS, Block, Grid, Heading, Plot
from verified.audit._shared.result import Result
from verified.audit._shared.words import between, confidence, law_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REFUTED, UNDECIDED, PASSED = "refuted", "undecided", "passed"
_COLOURS = {REFUTED: FAULT, UNDECIDED: "#a07400", PASSED: THEIRS}
_PRINTED, _PLOTTED, _LISTED = 20, 30, 500  # rows
_METHODS = {
    CLOSED: "A closed form has no sampling error.",
    FINITE: "The intervals for tails and quantiles hold at any sample size.",
    ASYMPTOTIC: "The intervals for means and variances are asymptotic.",
    LADDER: "The ladder has no bias, and its intervals are asymptotic.",
}


class EstimateRow(NamedTuple):
    """One claim, and what was found.

    Attributes
    ----------
    row
        Its line in the file, or its place in the data, counted from 1.
    quantity, station, level, value
        The claim. The station is a name, "y1", "y2" and so on, or "total". A median or a
        percentile is given as a quantile, and a first moment as a mean.
    outcome
        "refuted", "undecided" or "passed".
    truth, error
        Bounds on the true value, and on the claim less the true value.
    allowance
        The error that the claim's digits, its margin and the tolerance excuse.
    method
        How the bounds hold: "closed form", "finite-sample", "asymptotic" or "ladder".
    """

    row: int
    quantity: str
    station: str
    level: Fraction | None
    value: Fraction
    outcome: str
    truth: Bounds
    error: Bounds
    allowance: float
    method: str


def _subject(row: EstimateRow) -> str:
    if row.quantity == "tail":
        return f"P({row.station} > {text(row.level)})"
    if row.quantity == "moment":
        return f"E[{row.station}^{row.level}]"
    return f"{f'{text(row.level)} ' * (row.level is not None)}{row.quantity} of {row.station}"


def _figures(row: EstimateRow) -> tuple[str, str]:
    """The truth and the error. Those of a closed form are rounded to nearest."""
    if row.method != CLOSED:
        width = row.truth.upper - row.truth.lower
        digits = 2 + math.log10(row.truth.upper / width) if 0 < width < math.inf else 3
        return between(row.truth, min(17, max(3, int(digits)))), between(row.error)
    is_zero = row.error.lower <= 0 <= row.error.upper
    return f"{row.truth.upper:.10g}", "0" if is_zero else f"{row.error.upper:.2g}"


def _unit(row: EstimateRow) -> float:
    """What a row's error is relative to."""
    return max(row.truth.lower, abs(float(row.value))) or 1.0


def _rank(row: EstimateRow) -> tuple[int, float]:
    least = max(row.error.lower, -row.error.upper, 0.0) * (row.outcome == REFUTED)
    return list(_COLOURS).index(row.outcome), -least / _unit(row)


@dataclass(frozen=True, kw_only=True, eq=False)
class EstimatesResult(Result):
    """The outcome of `estimates`.

    Attributes
    ----------
    rows
        One for each claim, in their order. Their intervals hold all at once, with confidence
        `1 - alpha`.
    undecided
        Whether some claim is about a tail too rare for the samples. That is no pass.
    causes
        For a network, the refuted means that fit another quantity, such as the number present.
    reference, reference_size
        The samples that the claims were compared with. There are none if all have closed forms.
    source, model, time, alpha, seed, rtol, atol
        What was audited, and how.
    """

    _kind = "estimates"
    source: str
    model: RBM
    time: Time
    alpha: float
    seed: int
    rtol: float
    atol: float
    reference: str | None
    reference_size: int
    undecided: bool
    rows: tuple[EstimateRow, ...]
    causes: tuple[str, ...] = ()

    @property
    def _status(self) -> int:
        return 1 if self.refuted else 3 * self.undecided

    def _lines(self) -> list[str]:
        counts, size = Counter(row.outcome for row in self.rows), len(self.rows)
        claims = f"{size:,} claim{'s' * (size > 1)} about {law_at(self.time)}"
        odds = f" (alpha = {self.alpha:g})" * bool(self.reference)
        if self.refuted:
            lines = [f"Refuted: {counts[REFUTED]:,} of {claims}{odds}."]
        elif self.undecided:
            lines = [f"Undecided: {counts[UNDECIDED]:,} of {claims}; none is refuted{odds}."]
        else:
            lines = [f"No fault found in {claims}{odds}."]
        lines += [f"Likely cause: {cause}." for cause in self.causes[:_PRINTED]]
        lines += self._tabled()
        if self.undecided:
            lines += [
                "An undecided row lies too far out in a tail for this many samples; ask for more "
                "with `reference` (--reference-size)."
            ]
        if self.reference:
            used = {row.method for row in self.rows}
            lines += [
                f"Compared with {'closed forms and ' * (CLOSED in used)}{self.reference_size:,} "
                f"{self.reference}; seed {self.seed}. The intervals have {confidence(self.alpha)} "
                "all at once.",
                " ".join(words for method, words in _METHODS.items() if method in used),
            ]
        return lines

    def _tabled(self) -> list[str]:
        lines = []
        for x in sorted(self.rows, key=_rank)[:_PRINTED]:
            truth, error = _figures(x)
            lines += [
                f"Row {x.row}, {x.outcome}: {_subject(x)} is {truth}, against {text(x.value)}; "
                f"error {error} ({x.method})."
            ]
        more = len(self.rows) - len(lines)
        return lines + [f"The JSON result has {more:,} more."] * bool(more)

    def _draw(self, figure: "Figure") -> None:
        axes, rows = figure.subplots(), sorted(self.rows, key=_rank)[:_PLOTTED]
        for k, row in enumerate(rows):
            lower, upper, room = (
                min(max(100 * x / _unit(row), -100), 100) for x in (*row.error, row.allowance)
            )
            axes.barh(k, 2 * room, left=-room, color="#e4e4e4")
            axes.plot([lower, upper], [k, k], "|-", color=_COLOURS[row.outcome], lw=2.5, mew=2)
        axes.axvline(0, color=OURS, linewidth=0.8)
        axes.set_yticks(range(len(rows)), [f"row {x.row}: {x.quantity}" for x in rows])
        axes.set_xscale("symlog", linthresh=1)
        axes.set_xticks([-100, -10, -1, 0, 1, 10, 100])
        axes.xaxis.set_major_formatter("{x:g}%")
        axes.set(xlabel="claim less truth, as a share of the larger", xlim=(-130, 130))
        axes.set_ylim(len(rows) - 0.5, -0.5)

    def _blocks(self) -> Iterator[Block]:
        yield f"Audited: {self.source}. Model: {self.model!r}."
        yield Heading("Errors")
        yield Plot(
            "Each line is the interval for a row's error, cut off at 100%. Grey is what its digits "
            "and the tolerance excuse. Red rows are refuted, and amber ones undecided.",
            self._draw,
            (9.0, 1.0 + 0.26 * min(len(self.rows), _PLOTTED)),
        )
        yield Grid(
            ["Row", "Quantity", "Claim", "Truth", "Error", "Excused", "Interval", "Outcome"],
            [
                [x.row, _subject(x), text(x.value), *_figures(x), f"{x.allowance:.2g}", x.method]
                + [x.outcome.upper() if x.outcome == REFUTED else x.outcome]
                for x in sorted(self.rows, key=_rank)[:_LISTED]
            ],
        )
        if len(self.rows) > _PLOTTED:
            yield (
                f"The plot stops at {_PLOTTED} rows, and the table at {_LISTED}. The JSON result "
                "has them all."
            )
