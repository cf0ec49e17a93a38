"""The acceptance rate and the cost tail of the printed scheme, beside ours.

Run `python -m benchmarks.paper`. It counts work and times nothing, so its figures do not depend on
the machine. Cost is in intersection layers simulated.
"""

import argparse
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from verified import RBM, Budget, layer_probability, paper
from verified._core.data import Query, Task
from verified._job.order import Job
from verified._run.engines import Runner
from verified.paper._budget import PaperMeter
from verified.paper._decision import Decider

SEED = 1
TIME = Fraction(1, 3)
MODELS = {"one dimension": RBM(start=0), "tandem": RBM(routing=[[0, 1], [0, 0]])}
FAR = RBM(start=9)
"""From the origin, N is large and Algorithm 3's tail would begin past any budget."""


class Costs(NamedTuple):
    """The cost of each run. That of a run that passed `limit` is infinite."""

    values: NDArray[np.float64]
    limit: float

    def tail(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each cost x that occurred, and the share of runs that cost more."""
        x = np.unique(self.values[np.isfinite(self.values)])
        return x, 1 - np.searchsorted(np.sort(self.values), x, side="right") / len(self.values)

    def slope(self) -> str:
        """Of the tail on log scales, from the median to the last cost that 10 runs exceed."""
        x, share = self.tail()
        (usable,) = np.nonzero((share <= 0.5) & (share * len(self.values) >= 9.5))
        if len(usable) < 2:
            return "too few runs"
        first, last = usable[[0, -1]]
        kept, span = share[last] / share[first], math.log(x[last] / x[first])
        error = math.sqrt((1 - kept) / (share[last] * len(self.values))) / span
        return f"{math.log(kept) / span:.2f} ± {error:.2f}"

    def row(self) -> str:
        """The cells of a table row."""
        quantiles = np.quantile(self.values, [0.5, 0.99], method="inverted_cdf")
        shown = [f"{x:,.0f}" if np.isfinite(x) else f"over {self.limit:,.0f}" for x in quantiles]
        lost = f"{np.isinf(self.values).mean():.1%}"
        return " | ".join([f"{len(self.values):,}", *shown, lost, self.slope()])


def acceptance(model: RBM, state: paper.Preconditioned) -> float:
    """The probability, given the layers, that a proposal is accepted: `∫ L dz` over the window."""
    length, s = state.T_right - state.T_left, state.T - state.T_left
    window, result = 2 * (paper.K_1(model) + 1) * state.delta, 1.0
    for i in range(model.dimension):
        low, high, a, b = state.approximation.layer(state.J, i)
        layer = low, high, length, float(a), float(b)
        area = float(layer_probability(*layer)) * math.sqrt(2 * math.pi * s * (length - s) / length)
        result *= area / float(paper.constants(*layer, at=s).c_rho * window)
    return result


def algorithm_2(model: RBM, paths: int, work: int) -> tuple[Costs, float]:
    """Its costs, and the median probability of acceptance over the paths where it finished."""
    costs, rates = np.full(paths, np.inf), []
    for index in range(paths):
        try:
            state = paper.preconditioning(model.path(1, seed=SEED, index=index), TIME, work=work)
        except paper.Unfinished:
            continue
        costs[index] = state.work
        rates.append(acceptance(model, state))
    return Costs(costs, work), float(np.median(rates)) if rates else math.nan


def algorithm_3(paths: int, proposals: int, level: int) -> tuple[Costs, int, float]:
    """The cost of one verdict, the number accepted, and the median level that could accept.

    The last is extrapolated: it is where a margin that shrinks like 2^(-n/2) falls to 1 / c_ρ.
    """
    costs, accepted, needed = [], 0, []
    for index in range(paths):
        path = FAR.path(1, seed=SEED, index=index, budget=Budget(memory=2**31))
        state = paper.preconditioning(path, TIME)
        meter = PaperMeter(2 ** (level + 1) + 30 * proposals, index)
        decider = Decider(state, False, meter)
        for attempt in range(proposals):
            try:
                accepted += decider.accepts(*decider.proposal(attempt, meter), meter)
                costs.append(2.0 ** ((meter.level or 0) + 1) - 2)
            except paper.Unfinished:
                costs.append(math.inf)
        last = decider._steps[-1]
        needed.append(last.level + 2 * math.log2(float(last.margin / decider._top)))
    return Costs(np.array(costs), 2 ** (level + 1)), accepted, float(np.median(needed))


def ours(model: RBM, samples: int) -> tuple[Costs, float]:
    """The layers of a whole sample, and the share of one coordinate's proposals accepted."""
    size = model.dimension
    runner = Runner(
        Job(model._parameters, TIME * 3 / 2, SEED), Query(task=Task.SAMPLE, certify=True)
    )
    costs, proposals = np.empty(samples), 0
    for index in range(samples):
        answer = runner.run(index).answer
        proposals += sum(x.attempt + 1 for x in answer.accepted)
        costs[index] = sum(len(trace.tree) for trace in answer.evidence.traces)
    return Costs(costs, math.inf), samples * size / proposals


def plot(runs: dict[tuple[str, str], Costs], file: str) -> None:
    """Draw the tails, with the paper's slope for comparison."""
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    colours = {"ours": "#0072B2", "Algorithm 2": "#D55E00", "Algorithm 3": "#882255"}
    for (scheme, name), costs in runs.items():
        x, share = costs.tail()
        style = ("--" if name == "tandem" else "-") + ("" if scheme == "ours" else "o")
        label, seen = f"{scheme}, {name}", share > 0
        axes.plot(x[seen], share[seen], style, color=colours[scheme], markersize=3, label=label)
    x = np.array([3e3, 2e6])
    axes.plot(x, 5 / np.sqrt(x), ":", color="black", label="the paper's slope, $x^{-1/2}$")
    axes.set(xlabel="x, in intersection layers simulated", ylabel="share of runs that cost over x")
    axes.set_ylim(3e-5, 1.3)
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right", fontsize=8)
    figure.savefig(file, dpi=100)


def main(arguments: list[str] | None = None) -> None:
    """Print the tables of docs/how-it-works/paper.md, and draw its plot if asked."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="save the plot, as PNG or SVG")
    parser.add_argument("--quick", action="store_true", help="a few seconds, for a smoke test")
    options = parser.parse_args(arguments)
    runs: dict[tuple[str, str], Costs] = {}
    print("| model | printed, one proposal | ours, one coordinate's proposal |\n|---|---|---|")
    for (name, model), paths in zip(MODELS.items(), (400, 120), strict=True):
        sizes = (4, 2**14) if options.quick else (paths, 2**19)
        runs["Algorithm 2", name], printed = algorithm_2(model, *sizes)
        runs["ours", name], rate = ours(model, 200 if options.quick else 20_000)
        print(f"| {name} | {printed:.1e} | {rate:.2f} |", flush=True)
    costs, accepted, needed = algorithm_3(*((1, 20, 14) if options.quick else (5, 300, 20)))
    runs["Algorithm 3", "one dimension from 9"] = costs
    runs = dict(sorted(runs.items()))
    print("\n| scheme | model | runs | median | 99th percentile | unfinished | slope |")
    print("|---" * 7 + "|")
    for (scheme, name), found in runs.items():
        print(f"| {scheme} | {name} | {found.row()} |")
    print(f"\nAlgorithm 3 accepted {accepted}; it could from about level {needed:.0f}.")
    if options.plot:
        plot(runs, options.plot)


if __name__ == "__main__":
    main()
