"""The benchmark of the printed scheme measures what it says, and runs."""

import numpy as np
import pytest

from benchmarks import paper as benchmark
from verified import RBM, paper
from verified.paper._budget import PaperMeter
from verified.paper._decision import Decider


def test_the_slope_of_a_known_tail_is_recovered_through_censoring():
    values = ((np.arange(4000) + 0.5) / 4000) ** -2.0
    costs = benchmark.Costs(np.where(values > 1000, np.inf, values), 1000)
    assert costs.slope().startswith("-0.50 ±") and "over 1,000 | 3.1%" in costs.row()


def test_the_acceptance_probability_is_the_mean_likelihood_over_the_window():
    model, meter = RBM(start=9), PaperMeter(10**6, 0)
    state = paper.preconditioning(model.path(1, seed=2), "1/3")
    decider = Decider(state, False, meter)
    (factor,) = decider.factors(64, meter)
    steps = np.linspace(-1, 1, 401) * float(decider.half_width)
    mean = sum(float(factor(0 * factor.constants.c_pi + step)) for step in steps) / 400
    assert benchmark.acceptance(model, state) == pytest.approx(mean, rel=0.01)


def test_a_quick_run_prints_every_row_and_draws_the_plot(tmp_path, capsys):
    benchmark.main(["--quick", "--plot", str(tmp_path / "tails.svg")])
    lines = capsys.readouterr().out.splitlines()
    assert sum(line.startswith(("| Algorithm", "| ours")) for line in lines) == 5
    assert "<svg" in (tmp_path / "tails.svg").read_text("utf-8")
