"""What a scheme audit found, and how it is said."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from verified._job.arrays import Floats
from verified._model.rbm import RBM
from verified._stats.intervals import Bounds
from verified.audit._shared.report import FAULT, OURS, THEIRS, Block, Grid, Heading, Plot
from verified.audit._shared.result import Result
from verified.audit._shared.words import between, confidence, p_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARGIN = 1.25
"""The factor by which an error may exceed its order's prediction, for terms of higher order."""


class StepError(NamedTuple):
    """The error on one grid. A path's error is the largest over the stations, at the end time.

    Attributes
    ----------
    steps
        Of the grid.
    mean, largest
        Certified bounds on the mean and the largest error of the audited paths.
    expected
        An asymptotic confidence interval for the mean error of all paths.
    worst_path
        The path with the largest error, counted from 1.
    """

    steps: int
    mean: Bounds
    largest: Bounds
    expected: Bounds
    worst_path: int


@dataclass(frozen=True, kw_only=True, eq=False)
class SchemeResult(Result):
    """The outcome of `scheme`.

    Attributes
    ----------
    errors
        One for each grid, the coarsest first.
    order, order_interval
        The least-squares slope of log mean error in log dt, and a 95% bootstrap interval. They
        are None if the errors are lost in the rounding of the results.
    euler_order
        The same slope for textbook Euler, whose order is 1/2, on the same paths and grids.
    tested_order, tested_steps
        The order that was required between these two grids.
    slow_paths, tested_paths, p_value
        How many paths fell short of it, out of how many, and the sign test. After a refutation
        these are the paths with the largest errors, and otherwise all with a visible error.
    model, time, seed, paths, alpha
        What was audited, and how.
    """

    _kind = "scheme"
    _private = ("_by_path",)
    model: RBM
    time: Fraction
    seed: int
    paths: int
    alpha: float
    errors: tuple[StepError, ...]
    order: float | None
    order_interval: Bounds | None
    euler_order: float | None = None
    tested_order: float
    tested_steps: tuple[int, int]
    slow_paths: int
    tested_paths: int
    p_value: float
    _by_path: Floats

    def _fit_lines(self) -> Iterator[str]:
        """The fitted slope. Where it and the verdict point different ways, say why they may."""
        if self.order_interval is None:
            yield "No order is fitted: the errors are lost in the rounding of the results."
            return
        ends = "{:.2f} to {:.2f}".format(*self.order_interval)
        beside = (
            ""
            if self.euler_order is None
            else f"; textbook Euler, of order 1/2, has {self.euler_order:.2f} here"
        )
        yield f"Fitted slope: {self.order:.2f} (95% bootstrap interval {ends}){beside}."
        if self.refuted and self.order_interval.upper >= self.tested_order:
            yield (
                "The slope is that of the mean error over all grids, which can hide a slow fall on "
                "the finest grids or on some paths."
            )
        if not self.refuted and self.order_interval.upper < self.tested_order:
            yield (
                f"That is below {self.tested_order:g}, but on finite grids a slope may lie below "
                "the order. More paths and finer grids make the test sharper."
            )

    def _lines(self) -> list[str]:
        grids = "from {} to {} steps".format(*self.tested_steps)
        count = f"The fall is too slow on {self.slow_paths} of the {self.tested_paths} paths with"
        claim = f"order {self.tested_order:g} ({p_value(self.p_value)}, alpha = {self.alpha:g})"
        if self.refuted:
            lines = [f"Refuted: {grids}, the error falls too slowly for {claim}."]
            lines += [f"{count} the largest errors."]
        else:
            lines = [f"No fault found: the errors {grids} do not rule out {claim}."]
            lines += [f"{count} a visible error."]
        return [*lines, *self._fit_lines(), *self._tabled()]

    def _tabled(self) -> list[str]:
        return [
            *(
                f"{x.steps} steps: mean error {between(x.mean, 3)}, "
                f"largest {between(x.largest, 3)}."
                for x in self.errors
            ),
            f"These bounds are certified, for {self._subject}.",
        ]

    @property
    def _subject(self) -> str:
        return f"Y({float(self.time):g}) on the {self.paths} paths of seed {self.seed}"

    def _draw(self, figure: "Figure") -> None:
        from matplotlib import ticker

        means, paths = figure.subplots(1, 2)
        steps = np.array([error.steps for error in self.errors])
        middle = np.array([error.mean.upper for error in self.errors])
        ends = np.array([error.expected for error in self.errors]).T
        means.fill_between(steps, np.maximum(ends[0], middle / 10), ends[1], color="#d6e8f3")
        means.loglog(steps, middle, "o-", color=THEIRS, label="mean error")
        for order, colour in {0.5: OURS, self.tested_order: FAULT}.items():
            line = middle[0] * (steps[0] / steps) ** order
            means.loglog(steps, line, "--", color=colour, linewidth=1, label=f"order {order:g}")
        means.set(xlabel="steps", ylabel="error")
        means.set_xticks(steps, [str(count) for count in steps])
        means.set_xticks([], minor=True)
        means.legend(frameon=False)

        allowed, found = self._by_path
        paths.loglog(allowed, found, ".", color=THEIRS, alpha=0.6)
        paths.loglog(*[np.sort(allowed)] * 2, "--", color=FAULT)
        paths.set(
            xlabel=f"allowed by the error with {self.tested_steps[0]} steps",
            ylabel=f"error with {self.tested_steps[1]} steps",
        )
        for axis in (means.yaxis, paths.xaxis, paths.yaxis):
            low, high = axis.get_view_interval()
            if high < 300 * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(ticker.NullFormatter())

    def _blocks(self) -> Iterator[Block]:
        yield f"Model: {self.model!r}."
        yield Heading("Strong error")
        yield Plot(
            "Left: the mean error, with its confidence band. Right: one dot for each path; those "
            "above the line fall too slowly.",
            self._draw,
        )
        yield (
            "A path's error is the largest over the stations. The mean and the largest are "
            f"certified, for {self._subject}. The expected error over all paths has an asymptotic "
            f"interval, with {confidence(self.alpha)} for all grids at once."
        )
        yield Grid(
            ["Steps", "Mean error", "Largest error", "On path", "Expected error"],
            [
                [x.steps, between(x.mean, 5), between(x.largest, 5), x.worst_path]
                + [between(x.expected)]
                for x in self.errors
            ],
        )
