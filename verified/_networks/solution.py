"""A network's steady state, as data, as a table and as a picture."""

import math
import os
import textwrap
from dataclasses import dataclass
from html import escape

import numpy as np

from verified._io.display import NO_TEX, html_table, printable, text_table
from verified._io.plots import BLUE, GREY, drawing, station_labels
from verified._job.arrays import Floats
from verified._stats.intervals import Estimate

_CAVEAT = (
    "Samples and closed forms are exact for the network's reflected Brownian motion (RBM), but "
    "the RBM only approximates the queues. It is at its best when every station is busy."
)
_TITLES = {"wait": "mean wait", "sojourn": "mean sojourn", "number": "mean number present"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkSolution:
    """What `Network.solve` returns. `print` it for a table, which a notebook shows too.

    Each array has an entry for each of `names`.

    Attributes
    ----------
    names
        The stations, and then "total".
    flow
        The rate of visits. In total, it is the rate at which customers enter and leave.
    utilisation
        The share of the time that the server is busy. In total, it is the servers' average.
    wait, sojourn
        The mean time before service, and that with the service, each with `value`, `lower` and
        `upper`. A station's is for one visit, and the total is for a customer's whole stay.
    number
        The mean number present, waiting or in service, in the same form.
    closed_form
        Whether the means owe nothing to samples. Then their intervals have no width.
    confidence
        The chance that any one interval holds the RBM's true value. It is approximate, since the
        intervals use Student's t. They do not cover the difference between the RBM and the queues.
    size, seed
        The number of samples and their seed, or 0 and None if none were needed.
    precision
        The greatest half-width of a wait's interval, as a share of that wait.
    target_precision
        The precision that was asked for, or None. It is below `precision` if the size ran out.
    """

    __module__ = "verified"
    names: tuple[str, ...]
    flow: Floats
    utilisation: Floats
    wait: Estimate
    sojourn: Estimate
    number: Estimate
    closed_form: tuple[bool, ...]
    confidence: float
    size: int
    seed: int | None
    precision: float
    target_precision: float | None

    @property
    def _is_short(self) -> bool:
        return self.target_precision is not None and self.precision > self.target_precision

    def _means(self) -> dict[str, Estimate]:
        return {key: getattr(self, key) for key in _TITLES}

    def _source(self) -> str:
        return f"{self.size} exact samples, seed {self.seed}" if self.size else "closed forms"

    def _title(self) -> str:
        return f"The steady state, from {self._source()}"

    def _notes(self) -> list[str]:
        notes = [
            "A station's times are for one visit, and the total's for a customer's whole stay."
        ]
        if self.size:
            notes.append(
                f"Each ± is an approximate {100 * self.confidence:.12g}% confidence interval "
                "(Student's t) for the RBM's mean. It covers sampling error only."
            )
        if self.size and any(self.closed_form):
            notes.append("Means with no ± have a closed form.")
        if self.size and self.target_precision is not None:
            target = f"{100 * self.target_precision:g}%"
            notes.append(
                f"The precision of {target} was not reached: the waits are within "
                f"{100 * self.precision:.3g}%. Allow a larger size."
                if self._is_short
                else f"Sampling stopped once every wait was within {target}. Stopping on the "
                "intervals' own width can make them miss slightly more often than stated."
            )
        return [*notes, _CAVEAT]

    def _table(self) -> list[list[str]]:
        return [["station", "flow", "utilisation", *_TITLES.values()]] + [
            [printable(name), f"{self.flow[i]:.5g}", f"{self.utilisation[i]:.5g}"]
            + [with_radius(x.value[i], x.upper[i] - x.value[i]) for x in self._means().values()]
            for i, name in enumerate(self.names)
        ]

    def __str__(self) -> str:
        notes = [textwrap.fill(note, 88) for note in self._notes()]
        return "\n".join([self._title(), *text_table(self._table()), "", *notes])

    def __repr__(self) -> str:
        return f"<NetworkSolution: total wait {self._table()[-1][3]}, from {self._source()}>"

    def _repr_html_(self) -> str:
        table, notes = html_table(self._table(), self._title()), escape(" ".join(self._notes()))
        return f'<div class="{NO_TEX}">\n{table}\n<p>{notes}</p>\n</div>'

    def to_dict(self) -> dict[str, dict[str, float | bool]]:
        """The table as plain data, which `pandas.DataFrame.from_dict(..., "index")` takes.

        Returns
        -------
        dict
            For each of `names`, its "flow", "utilisation", "closed_form", "wait", "wait_lower" and
            "wait_upper", and likewise for "sojourn" and "number".
        """
        columns = {"flow": self.flow, "utilisation": self.utilisation}
        columns["closed_form"] = np.array(self.closed_form)
        for key, (value, lower, upper) in self._means().items():
            columns |= {key: value, f"{key}_lower": lower, f"{key}_upper": upper}
        return {
            name: {key: column[i].item() for key, column in columns.items()}
            for i, name in enumerate(self.names)
        }

    def plot(self, file: str | os.PathLike[str]) -> None:
        """Draw each station's utilisation and means, with their intervals.

        Parameters
        ----------
        file
            Its name ends in .png, .svg or .pdf.
        """
        places, totals = range(len(self.names) - 1), self._table()[-1]
        labels, style = station_labels(self.names[:-1])
        with drawing(file, (11, 2.2 + 0.3 * len(places))) as figure:
            figure.suptitle(self._title())
            first, *others = figure.subplots(1, 4, sharey=True)
            first.barh(places, self.utilisation[:-1], color=GREY)
            first.set(xlim=(0, 1), xlabel=f"utilisation\naverage {totals[2]}")
            first.set_yticks(places, labels, **style)
            first.invert_yaxis()
            for axes, key, total in zip(others, _TITLES, totals[3:], strict=True):
                value, lower, upper = (x[:-1] for x in getattr(self, key))
                axes.barh(places, value, xerr=[value - lower, upper - value], color=BLUE)
                axes.set_xlabel(f"{_TITLES[key]}\ntotal {total}")
            note = "These are the RBM's means, which approximate the queues'. Times are for one "
            note += "visit, and their totals for a whole stay."
            if self.size:
                note += f" Lines are {100 * self.confidence:.12g}% confidence intervals."
            figure.supxlabel(note, fontsize="small")


def with_radius(value: float, radius: float) -> str:
    """Such as "12.35 ± 0.81": the radius has two digits, and the value stops where it does."""
    if not radius:
        return f"{value:.5g}"
    if not 1e-6 < radius < 1e6:
        return f"{value:.7g} ± {radius:.2g}"
    places = max(0, 1 - math.floor(math.log10(radius)))
    return f"{value:.{places}f} ± {radius:.{places}f}"
