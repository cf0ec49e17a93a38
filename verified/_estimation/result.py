"""What `RBM.estimate` returns, as data, as a table and as a picture."""

import math
import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

from verified._estimation.answers import Level, shares
from verified._io.display import NO_TEX, attributes, html_table, json_text, printable, text_table
from verified._io.plots import BLUE, GREY, ORANGE, drawing, station_labels
from verified._job.times import Time
from verified._stats.intervals import Estimate
from verified._stats.summary import statistics_table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimates:
    """What `RBM.estimate` returns. `print` it for a table, which a notebook shows too.

    Attributes
    ----------
    names
        "y1", "y2" and so on, and then "total" if there are several stations. With a function they
        are "f", or "f1", "f2" and so on. Each array has an entry for each.
    mean, tails, quantiles, moments
        As in `Summary`. The moments are E Y^k, by k.
    closed_form
        Whether each mean is from a closed form. Its interval is then certified.
    levels
        The terms of the sum, the coarsest first. There are none if all had closed forms.
    precision, target_precision
        The greatest half-width of a mean's interval, as a share of it, and the one asked for.
    short
        Whether it stopped before the precision was reached.
    biased
        Whether the exact level is missing. The intervals do not cover that bias.
    rare
        The tails and quantiles that lie too far out for the work done. Their intervals are wide.
    notes
        What is exact in the result, and what is approximate.
    time, confidence, seed
        As given. The seed is None if nothing was drawn.
    """

    __module__ = "verified"
    names: tuple[str, ...]
    mean: Estimate
    tails: Mapping[float, Estimate]
    quantiles: Mapping[float, Estimate]
    moments: Mapping[int, Estimate]
    closed_form: tuple[bool, ...]
    levels: tuple[Level, ...]
    precision: float
    target_precision: float | None
    short: bool
    biased: bool
    rare: tuple[str, ...]
    notes: tuple[str, ...]
    time: Time
    confidence: float
    seed: int | None

    def _title(self) -> str:
        subject = "the steady state" if self.time == math.inf else f"Y({self.time})"
        source = "from closed forms" if self.seed is None else f"seed {self.seed}"
        kind = "Biased estimates" if self.biased else "Estimates"
        return f"{kind} of {subject}, {source}" + ", short of the precision" * self.short

    def _tables(self) -> list[list[list[str]]]:
        table = statistics_table(
            self.names, self.confidence, self.mean, self.quantiles, self.tails, self.moments
        )
        return [table, levels_table(self.levels)] if self.levels else [table]

    def __str__(self) -> str:
        tables = ("\n".join(text_table(table)) for table in self._tables())
        notes = "\n".join(textwrap.fill(printable(note), 88) for note in self.notes)
        return f"{self._title()}\n" + "\n\n".join([*tables, notes])

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _repr_html_(self) -> str:
        first, *rest = self._tables()
        parts = html_table(first, self._title()), *map(html_table, rest)
        notes = f"<p>{escape(' '.join(self.notes))}</p>"
        return "\n".join([f'<div class="{NO_TEX}">', *parts, notes, "</div>"])

    def _fields(self) -> dict[str, object]:
        seed = None if self.seed is None else str(self.seed)
        return attributes(self) | {"time": str(self.time), "seed": seed}

    def to_json(self) -> str:
        """Every attribute, as JSON.

        Returns
        -------
        str
            One object. The time and the seed are strings, and an infinite end is null.
        """
        return json_text(self._fields())

    def plot(self, file: str | os.PathLike[str]) -> None:
        """Draw the means with their intervals, and each level's variance and cost.

        Parameters
        ----------
        file
            Its name ends in .png, .svg or .pdf.
        """
        count = len(self.names) - (self.names[-1] == "total")
        labels, style = station_labels(self.names[:count])
        value, lower, upper = (x[:count] for x in self.mean)
        with drawing(file, (11, max(4, 1.8 + 0.25 * count))) as figure:
            figure.suptitle(self._title())
            means, *rest = figure.subplots(1, 3 if self.levels else 1, squeeze=False)[0]
            means.barh(range(count), value, xerr=[value - lower, upper - value], color=BLUE)
            means.set_yticks(range(count), labels, **style)
            means.set(xlabel=f"mean, with its {100 * self.confidence:.12g}% interval")
            means.invert_yaxis()
            if self.levels:
                names = [str(x.steps or "exact") for x in self.levels]
                sizes = shares(self.levels)
                rest[0].semilogy(names, sizes[:, 0], "o-", color=ORANGE, label="mean")
                rest[0].semilogy(names, sizes[:, 1], "o-", color=BLUE, label="variance")
                rest[0].set(xlabel="level, by its steps", ylabel="against the first level")
                rest[0].legend(frameon=False)
                rest[1].bar(names, [x.cost for x in self.levels], color=GREY)
                rest[1].set(xlabel="level, by its steps", ylabel="counted work, in about seconds")


def levels_table(levels: tuple[Level, ...]) -> list[list[str]]:
    """A header, and a row for each level."""
    work = sum(x.cost for x in levels)
    return [["level", "paths", "share of a mean", "variance", "work"]] + [
        [f"{x.steps:,} steps" if x.steps else "exact", f"{x.size:,}"]
        + [f"{100 * mean:.3g}%", f"{variance:.2g}", f"{x.cost / work:.0%}"]
        for x, (mean, variance) in zip(levels, shares(levels), strict=True)
    ]
