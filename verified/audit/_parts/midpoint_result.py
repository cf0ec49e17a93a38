"""The result of an audit of midpoint draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from verified._arithmetic.interval import Interval
from verified._job.arrays import Floats
from verified._judging.answers import call
from verified._pickles import State
from verified.audit._parts.counts import Marks
from verified.audit._parts.rows import Case, case_grid
from verified.audit._shared.report import FAULT, OURS, THEIRS, Block, Grid, Heading, Plot
from verified.audit._shared.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTS = 12


class BridgeDraws(NamedTuple):
    """The draws from one bridge.

    Attributes
    ----------
    inputs, draws
        The bridge, and how many draws it has. With no inputs, they are the rest's pooled ranks.
    p_value, finding
        It allows for all the bridges.
    distance
        A confidence interval for the Kolmogorov distance. All hold together, at level 1 - alpha.
    mean, deviation, true_mean, true_deviation
        Of the draws, and of the true law.
    """

    inputs: dict[str, str]
    draws: int
    p_value: float
    distance: tuple[float, float]
    finding: str
    mean: float
    deviation: float
    true_mean: Interval
    true_deviation: Interval


def _name(bridge: BridgeDraws) -> str:
    return call(bridge.inputs) or "the ranks F(x) of draws from bridges with few draws each"


def _chance(p_value: float) -> str:
    return f"{p_value:.2g}" if p_value > 1e-300 else "below 1e-300"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MidpointsResult(Result):
    """Draws of a layered bridge's midpoint, against their certified law.

    Attributes
    ----------
    alpha, p_value
        The false-alarm rate, and the p-value over all bridges together.
    bridges
        What was found for each.
    failures
        Rows that cannot occur at all, simplest first.
    """

    _kind = "midpoints"
    _private = ("_draws",)
    alpha: float
    p_value: float
    bridges: tuple[BridgeDraws, ...]
    failures: tuple[Case, ...]
    _draws: tuple[tuple[Marks, Floats], ...]

    def _stored(self) -> State:
        return {"draws": tuple((tuple(marks), draws) for marks, draws in self._draws)}

    def _restore(self, state: State) -> None:
        vars(self)["_draws"] = tuple((Marks(*marks), x) for marks, x in state.pop("draws"))

    def _lines(self) -> list[str]:
        total = sum(bridge.draws for bridge in self.bridges)
        wrong = [bridge for bridge in self.bridges if bridge.p_value <= self.alpha]
        if self.failures:
            lines = [f"Refuted: impossible values in {len(self.failures)} of {total} rows."]
        elif wrong:
            lines = [f"Refuted: the draws have the wrong law (p-value {_chance(self.p_value)})."]
        else:
            hidden = max(bridge.distance[1] for bridge in self.bridges)
            lines = [
                f"No fault found in {total} draws.",
                f"A distribution function could still be off by up to {hidden:.3f}.",
            ]
        lines += map(str, self.failures[:3])
        for bridge in sorted(wrong, key=lambda bridge: len(_name(bridge)))[:3]:
            lines.append(
                f"For {_name(bridge)}: {bridge.finding}. The standard deviation is "
                f"{bridge.deviation:.4g} and should be {float(bridge.true_deviation):.4g}; the "
                f"mean is {bridge.mean:.4g} and should be {_rounded(bridge.true_mean):.4g}."
            )
        return [*lines, f"The false-alarm rate is at most {self.alpha:g}."]

    def _blocks(self) -> Iterator[Block]:
        if self.failures:
            yield Heading("Impossible rows, simplest first")
            yield from case_grid(self.failures)
        yield Heading("Bridges")
        header = "#", "inputs", "draws", "p-value", "distance", "deviation", "true deviation"
        rows = [
            (k, _name(x), x.draws, _chance(x.p_value), "{:.3f} to {:.3f}".format(*x.distance))
            + (f"{x.deviation:.4g}", f"{float(x.true_deviation):.4g}")
            for k, x in enumerate(self.bridges, 1)
        ]
        yield Grid(header, rows)
        lines = (min(len(self.bridges), _PLOTS) + 2) // 3
        caption = "The draws (filled, red if refuted) and the true law (line), on the same cells."
        yield Plot(caption, lambda figure: self._draw(figure, lines), (9, 2.6 * lines))

    def _draw(self, figure: "Figure", lines: int) -> None:
        worst = sorted(range(len(self.bridges)), key=lambda k: self.bridges[k].p_value)[:_PLOTS]
        for place, k in enumerate(sorted(worst), 1):
            axes, (marks, draws) = figure.add_subplot(lines, 3, place), self._draws[k]
            marks = Marks(*(x[np.isfinite(marks.points)] for x in marks))
            widths = np.diff(marks.points)
            seen = np.histogram(draws, marks.points)[0] / len(draws)
            colour = FAULT if self.bridges[k].p_value <= self.alpha else THEIRS
            axes.stairs(seen / widths, marks.points, fill=True, color=colour, alpha=0.45)
            axes.stairs(np.diff(marks.lower) / widths, marks.points, color=OURS)
            axes.set_title(f"#{k + 1}", fontsize=10)


def _rounded(value: Interval) -> float:
    return 0.0 if 0 in value else float(value)
