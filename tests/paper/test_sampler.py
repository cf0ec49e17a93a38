"""Algorithm 3 and the whole printed sampler. Each test in law has a false-alarm rate of 1e-6."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import count
from math import log, pi, sqrt

import numpy as np
import pytest
from scipy.stats import kstest, norm

from tests import ROOT, long
from verified import RBM, InputError, increment_density, layer_probability, paper
from verified._arithmetic.interval import fractions
from verified._arithmetic.philox import INCREMENT, MASK
from verified.paper import _formulas
from verified.paper._budget import PaperMeter
from verified.paper._decision import Decider

F = Fraction
MODELS = {
    "one-dimension": (RBM(start="1/4", drift=1), 1, F(5, 7)),
    "tandem": (RBM(routing=[[0, 1], [0, 0]], start=[0, "1/2"], drift=[2, 3]), 1, F(2, 3)),
    "correlated": (
        RBM(routing=[[0, "1/4"], ["1/4", 0]], covariance=[[2, -1], [-1, 2]], drift=[3, 4]),
        3,
        F(2),
    ),
}


@pytest.fixture
def sharp(monkeypatch):
    """ρ is a probability, so c_ρ = 1 is valid. It makes acceptance far likelier."""
    monkeypatch.setattr(_formulas, "c_rho", lambda lipschitz, width: 0 * lipschitz + 1)


def prepared(name, index=0):
    model, horizon, time = MODELS[name]
    path = model.path(horizon, seed=11, index=index)
    return model, path, paper.preconditioning(path, time)


def true_ratio(model, path, state, z):
    """L(z; Y(T_left)) in floats, from the adaptive enclosure and the public bridge functions."""
    factor = np.linalg.cholesky(np.array(model.covariance, dtype=float) * float(path.horizon))
    y = np.array([float(x) for x in path.enclose(state.T_left, 1e-11)])
    drift = np.array(model.drift, dtype=float) * float(state.T - state.T_left)
    length, s = F(1, 2**state.N), (state.T - state.T_left) / path.horizon
    result = 1.0
    for i, step in enumerate(np.linalg.solve(factor, np.array(z, dtype=float) - y - drift)):
        low, high, a, b = state.approximation.layer(state.J, i)
        layer = low, high, length, float(a), float(b)
        result *= float(increment_density(float(a) + step, *layer, at=s))
        result *= float(layer_probability(*layer)) * sqrt(2 * pi * s * (length - s) / length)
        result /= float(paper.constants(*layer, at=s).c_rho)
    return result


def plausible(path, state):
    """A proposal with a positive likelihood: the path's own value at T."""
    return [float(y) for y in path.enclose(state.T, 1e-9)]


def check_verdicts(name, index):
    model, path, state = prepared(name, index)
    z = plausible(path, state)
    ratio = true_ratio(model, path, state, z)
    assert ratio > 0
    for share in (0, 0.5, 0.99, 1.01, 2):
        verdict = paper.rar_sampler(state, z, min(ratio * share, 1), refinement="adaptive")
        assert verdict.accepted == (share < 1)
    assert not paper.rar_sampler(state, np.add(z, 9), ratio / 2, refinement="adaptive")


@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize("name", MODELS)
def test_the_lipschitz_margin_agrees_with_the_adaptive_enclosure(name, index, sharp):
    check_verdicts(name, index)


@pytest.mark.parametrize("name", ["one-dimension", pytest.param("tandem", marks=pytest.mark.long)])
def test_it_agrees_with_the_printed_c_rho_too(name):
    check_verdicts(name, 0)


def test_uniform_refinement_rejects_at_the_printed_level():
    model = RBM(start=9)
    path = model.path(1, seed=11)
    state = paper.preconditioning(path, "1/3")
    z = plausible(path, state)
    low, high, a, b = state.approximation.layer(state.J)
    found = paper.constants(low, high, "1/2", float(a), float(b), at="1/3")
    ratio = true_ratio(model, path, state, z)
    for v in (1, 0.8):
        verdict = paper.rar_sampler(state, z, v)
        assert not verdict.accepted and v > ratio
        earlier = paper.epsilon_strong(path, level=verdict.level - 1).epsilon
        assert 2 * found.K_2 * verdict.epsilon < v - ratio < 2 * found.K_2 * earlier


@pytest.mark.parametrize(
    ("start", "index"), [([0], 0), ([0], 1), pytest.param([0, 0], 0, marks=pytest.mark.long)]
)
def test_uniform_refinement_agrees_with_the_adaptive_enclosure(start, index, sharp, monkeypatch):
    """With the printed constants no acceptance is within reach, so this test uses sharper ones.

    For K_2 it measures the slope of πρ, and takes that 1.5 times over.
    """
    model = RBM(start=start, drift=[20] * len(start))
    path = model.path(1, seed=11, index=index)
    state = paper.preconditioning(path, "2/3")
    assert all(push > 0 for push in path.regulator(state.T_left, 1e-9))
    z = plausible(path, state)
    ratio = true_ratio(model, path, state, z)
    slope = 0.0
    for axis in np.eye(len(start)):
        steps = np.linspace(-1, 1, 41) * float(state.delta)
        values = [true_ratio(model, path, state, z + step * axis) for step in steps]
        slope += np.abs(np.diff(values) / np.diff(steps)).max()
    monkeypatch.setattr(_formulas, "k_2", lambda *parts: 0 * parts[0] + 1.5 * slope)
    for v in (0, ratio / 10, 2 * ratio):
        verdict = paper.rar_sampler(state, z, v)
        assert verdict.accepted == (v < ratio) and verdict.level > state.N


@pytest.mark.parametrize("name", MODELS)
def test_the_margin_has_every_factor(name):
    """Random paths stay far inside the margin, so only the formula shows a factor left out."""
    model, path, state = prepared(name)
    factor = np.linalg.cholesky(np.array(model.covariance, dtype=float) * float(path.horizon))
    length, s = F(1, 2**state.N), (state.T - state.T_left) / path.horizon
    k_2 = 0.0
    for i in range(model.dimension):
        low, high, a, b = state.approximation.layer(state.J, i)
        k_2 += float(paper.constants(low, high, length, float(a), float(b), at=s).K_2)
    error = float(paper.K_1(model) * state.delta) * np.linalg.cond(factor, np.inf)
    decider = Decider(state, False, PaperMeter(10**6, 0))
    assert float(decider._steps[0].margin) == pytest.approx(error * k_2, rel=1e-9)
    assert float(decider.half_width) == pytest.approx(error + float(state.delta), rel=1e-9)


def test_as_printed_an_acceptance_outruns_the_budget_and_leaves_the_state():
    _, path, state = prepared("one-dimension")
    with pytest.raises(paper.Unfinished, match="index 0: the work budget") as caught:
        paper.rar_sampler(state, plausible(path, state), 0, work=2**15)
    assert caught.value.state.level == 14
    assert path.enclose(state.T, 1e-9)[0] in caught.value.enclosure[0]


@pytest.mark.parametrize("name", MODELS)
def test_proposals_are_uniform_on_a_window_that_holds_the_support(name):
    model, path, state = prepared(name)
    meter = PaperMeter(10**6, 0)
    decider = Decider(state, False, meter)
    half = float(decider.half_width)
    if name != "correlated":
        assert decider.half_width == (paper.K_1(model) + 1) * state.delta
    unmix = np.linalg.inv(np.linalg.cholesky(np.array(model.covariance, float) * int(path.horizon)))
    drift = np.array(model.drift, dtype=float) * float(state.T - state.T_left)
    centre, truth = (
        unmix @ (np.array([float(x) for x in y]) + drift)
        for y in (state.approximation.reflected(state.T_left), path.enclose(state.T_left, 1e-9))
    )
    assert (abs(truth - centre) + float(state.delta) < half).all()
    places = [[float(x) for x in decider.proposal(n, meter)[0](64)] for n in range(400)]
    offsets = ((np.array(places) - centre) / half).ravel()
    assert abs(offsets).max() <= 1 and kstest(offsets, "uniform", (-1, 2)).pvalue > 1e-6


@pytest.mark.parametrize("side", [1, -1])
def test_a_near_tie_in_algorithm_3_is_decided_at_a_higher_precision(side):
    path = RBM(start=9, drift=1).path(1, seed=11)
    state = paper.preconditioning(path, "5/7")
    z, meter = plausible(path, state), PaperMeter(10**6, 0)
    (y,) = path.enclose(state.T_left, 1e-40)
    (factor,) = Decider(state, True, meter).factors(256, meter)
    ratio = factor(F(z[0]) - y - (state.T - state.T_left))
    assert ratio.width < 1e-34
    v = fractions(ratio)[0] + side * F(1, 10**32)
    assert paper.rar_sampler(state, z, v, refinement="adaptive").accepted == (side < 0)


def test_the_first_accepted_proposal_is_returned(sharp):
    """Scripted bits put V at 0 and Z on the path, after a proposal with V near 1."""
    model, path, state = prepared("correlated")
    meter = PaperMeter(10**6, 0)
    decider = Decider(state, True, meter)
    factor = np.linalg.cholesky(3 * np.array(model.covariance, dtype=float))
    z = plausible(path, state)
    script = {}
    for x, coordinate in zip(np.linalg.solve(factor, z), decider.factors(64, meter), strict=True):
        word = int(F(x) / (2 * decider.half_width) % 1 * 2**64)
        script[coordinate.name, INCREMENT, 0, 0] = (word ^ 2**40, MASK, 0, 0)
        script[coordinate.name, INCREMENT, 1, 0] = (word, 0, 0, 0)
    scripted = type(path)(replace(path._job, script=script), path.index)
    found = paper._sampler.draw(scripted, state.T, True, meter)
    assert meter.rejected == 1 and np.allclose(found, z, rtol=1e-14, atol=0)


@pytest.mark.long
def test_samples_follow_the_one_dimensional_law(sharp):
    """With c_ρ = 1 a sample takes hundreds of proposals and not a million.

    A sample that outruns the budget could lie anywhere, and widens the band by its share.
    """
    model, samples, size = RBM(drift=1), [], 1000
    for index in range(size):
        try:
            (y,) = paper.sample(model, 1, seed=3, index=index, refinement="adaptive", work=2**18)
            samples.append(y)
        except paper.Unfinished:
            continue
    x, lost = np.sort(samples), 1 - len(samples) / size
    cdf = norm.cdf(x - 1) - np.exp(2 * x) * norm.cdf(-x - 1)
    band = sqrt(log(2 / 1e-6) / (2 * size))  # Dvoretzky, Kiefer, Wolfowitz and Massart
    ranks = np.arange(len(x)) / size
    assert lost < 0.1
    assert (ranks + 1 / size - cdf).max() < band and (cdf - ranks).max() < band + lost


@pytest.mark.parametrize("index", [0, long(1), long(2)])
def test_a_sample_is_the_first_proposal_below_the_true_ratio(index, sharp):
    model, path, state = prepared("one-dimension", index)
    meter = PaperMeter(10**6, 0)
    decider = Decider(state, True, meter)
    for attempt in count():
        place, height = decider.proposal(attempt, meter)
        z = float(fractions(place(256)[0])[0])
        if float(height(64)) < true_ratio(model, path, state, [z]):
            break
    found = paper.sample(model, state.T, seed=11, index=index, refinement="adaptive")
    assert found.tolist() == [z]


@pytest.mark.long
def test_the_printed_constants_finish_with_adaptive_refinement():
    (y,) = paper.sample(RBM(start=9), "1/3", seed=1, refinement="adaptive", work=10**7)
    state = paper.preconditioning(RBM(start=9).path(1, seed=1), "1/3")
    (lowest, _), (_, highest), _, _ = state.approximation.layer(state.J)
    assert lowest < y - 9 < highest


@pytest.mark.parametrize("time", ["1/3", "1/2", 0.3, 5])
def test_a_spent_budget_is_an_error_at_any_time(time):
    with pytest.raises(paper.Unfinished, match="index 3") as caught:
        paper.sample(RBM(start=[50, 60]), time, seed=1, index=3, refinement="adaptive", work=200)
    assert caught.value.state.rejected > 100 and caught.value.state.work == 200
    first, second = caught.value.enclosure
    assert 50 in first and 60 in second


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda state: paper.rar_sampler(None, [1], 0), "preconditioning"),
        (lambda state: paper.rar_sampler(state, [1, 2], 0), "Z has the wrong shape"),
        (lambda state: paper.rar_sampler(state, [1], 2), "V must lie"),
        (lambda state: paper.rar_sampler(state, [1], 1, refinement="fast"), "refinement"),
        (lambda state: paper.sample("tandem2", 1, seed=1), "verified.RBM"),
        (lambda state: paper.sample(RBM(start=1), 0, seed=1), "T must be positive"),
        (lambda state: paper.sample(RBM(start=1), 1, seed=1, work=1.5), "work"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call(paper.preconditioning(RBM(start=9).path(1, seed=1), "1/3"))


def test_the_manual_example_runs():
    page = (ROOT / "docs" / "how-it-works" / "paper.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert all(f"`{name}" in page for name in paper.__all__)
