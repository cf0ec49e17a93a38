"""Stationary laws. tests/run/test_steady_laws.py holds them against the certified sampler."""

import math
from fractions import Fraction
from itertools import product

import flint
import numpy as np
import pytest
import sympy
from scipy import stats

from tests.known import MIXED_MEANS, MIXED_PRODUCT, changed, exactly, line
from tests.laws.references import ball, disguised, ends
from verified import RBM, InputError, laws, load_model
from verified._closed_forms.families import marginal

FALSE_ALARM = 1e-6  # of each statistical comparison
HARRISON = load_model("harrison")
PRODUCTS = [
    (RBM(drift=-2, covariance=3, start=5), "one dimension", ["3/4"]),
    (line(1, "1/2", 4), "product form 3", [1, 2, "1/4"]),
    (load_model("atlas3"), "product form 3", ["2/3", 1, 2]),
    (load_model("symmetric4"), "product form 4", ["2/5"] * 4),
    (MIXED_PRODUCT, "product form 3", MIXED_MEANS),
    (disguised(MIXED_PRODUCT, [2, 0, 1], [3, 10**6, 1]), "product form 3", [1, 500_000, 4]),
    (
        RBM(
            routing=[[0, 0, 1], [0, 0, 0], [0, 0, 0]],
            covariance=[[2, 0, -1], [0, 6, 0], [-1, 0, 2]],
            drift=[-1, -1, -1],
        ),
        "product form 2 × one dimension",
        [1, 3, "1/2"],
    ),
]


@pytest.mark.parametrize(("model", "name", "means"), PRODUCTS)
def test_a_product_form_has_its_means(model, name, means):
    law, means = laws.identify(model, "inf"), exactly(means)
    assert law.name == name and laws.identify(model, math.inf) == law
    assert laws.closed_form_stations(model, "inf") == tuple(range(len(means)))
    values = law.sample(math.inf, 20_000, seed=1) / means.astype(float)
    assert stats.kstest(values.sum(axis=1), stats.gamma(len(means)).cdf).pvalue > FALSE_ALARM
    for i, mean in enumerate(means):
        assert stats.kstest(values[:, i], "expon").pvalue > FALSE_ALARM
        for x in (Fraction(1, 10**40), mean, 30 * mean):
            with flint.ctx.workprec(1000):
                lower, upper = ends(laws.cdf(model, "inf", x, station=i, bits=200))
                assert lower <= 1 - ball(-x / mean).exp() <= upper
                assert upper - lower <= ball(Fraction(1, 2**200))


def test_harrisons_law_satisfies_the_adjoint_relation():
    """E[Δf / 2 - ∂f/∂x] = 0 for each polynomial f, to degree 8, that no push changes."""
    x, y, u = sympy.symbols("x y u")
    powers = [(i, j) for i, j in product(range(9), repeat=2) if i + j <= 8]
    weights = sympy.symbols(f"c:{len(powers)}")
    f = sum(c * x**i * y**j for c, (i, j) in zip(weights, powers, strict=True))
    pushes = (f.diff(x) - f.diff(y)).subs(x, 0), f.diff(y).subs(y, 0)
    conditions = [c for push in pushes for c in sympy.Poly(push, x, y).coeffs()]

    def moment(i, j):
        radial = sympy.rf(sympy.Rational(3, 2), i + j)
        return radial * sympy.Poly(((1 - u**2) / 2) ** i * u**j, u).integrate().eval(1)

    generated = sympy.Poly((f.diff(x, 2) + f.diff(y, 2)) / 2 - f.diff(x), x, y)
    mean = sympy.expand(sum(c * moment(*power) for power, c in generated.terms()))
    assert mean != 0 and mean.subs(sympy.solve(conditions, weights)).expand() == 0
    assert (moment(1, 0), moment(0, 1)) == (Fraction(1, 2), Fraction(3, 4))


def test_harrison_is_recognised_in_disguise():
    model = disguised(changed(HARRISON, drift=[-5, 0]), [1, 0], [3, Fraction(1, 7)])
    law = laws.identify(model, "inf")
    assert law.name == "harrison"
    theirs, ours = law.sample("inf", 100_000, seed=1), model.sample("inf", 2000, seed=1)
    for weights in [[1, 0], [0, 1], [1, 21], [1, -21]]:
        assert stats.ks_2samp(theirs @ weights, ours @ weights).pvalue > FALSE_ALARM
    for i in (0, 1):
        rough = marginal(model._parameters, math.inf, i).cdf
        assert stats.kstest(theirs[:, i], rough).pvalue > FALSE_ALARM
        for x in (-1, 0, 1e-9, 0.01, 1, 30, 1e300):
            certified = float(laws.cdf(model, "inf", x, station=i))
            assert rough(np.array([x]))[0] == pytest.approx(certified, abs=1e-14)


@pytest.mark.parametrize(
    ("model", "stations"),
    [
        (changed(HARRISON, drift=[-1, "1e-30"]), (0,)),
        (changed(HARRISON, covariance=[[1, 0], [0, 2]]), (0,)),
        (changed(HARRISON, covariance=[[1, "0.1"], ["0.1", 1]]), (0,)),
        (changed(HARRISON, reflection=[[1, "-0.1"], [-1, 1]]), ()),
        (changed(HARRISON, reflection=[[1, 0], [1, 1]], drift=[-1, -2]), (0,)),
        (changed(line(1, 1), reflection=[[1, 0], [1, 1]], drift=[-1, -2]), (0,)),
        (changed(line(1, 1, 1), covariance=[[2, -1, 0], [-1, 2, 0], [0, 0, 2]]), (0, 1)),
        (changed(line(1, 1, 1), covariance=[[2, -1, "0.1"], [-1, 2, -1], ["0.1", -1, 2]]), (0, 1)),
        (changed(line(1, 1, 1), covariance=np.eye(3)), (0, 1)),  # harrison, and one more
        (
            changed(MIXED_PRODUCT, reflection=exactly(MIXED_PRODUCT.reflection).T, drift=[-1] * 3),
            (),
        ),
        (RBM(covariance=[[2, 1], [1, 2]], drift=[-1, -1]), (0, 1)),
    ],
)
def test_a_near_miss_keeps_only_the_stations_upstream_of_it(model, stations):
    assert laws.identify(model, "inf") is None
    assert laws.closed_form_stations(model, "inf") == stations
    for station in set(range(model.dimension)) - set(stations):
        with pytest.raises(InputError, match="no closed form"):
            laws.cdf(model, "inf", 1, station=station)


def test_a_stationary_law_is_not_offered_at_a_finite_time():
    atlas = load_model("atlas2")
    assert laws.identify(atlas) is None and laws.identify(atlas, 1e50) is None
    assert laws.closed_form_stations(atlas) == ()
    with pytest.raises(InputError, match="not known at a finite time"):
        laws.identify(atlas, "inf").sample(1, 5, seed=1)


@pytest.mark.parametrize(
    "call",
    [
        lambda model: laws.identify(model, "inf"),
        lambda model: laws.identify(model).sample("inf", 5, seed=1),
        lambda model: laws.closed_form_stations(model, "inf"),
        lambda model: laws.cdf(model, "inf", 1),
    ],
)
def test_a_model_with_no_steady_state_is_refused(call):
    with pytest.raises(InputError, match="station 2 is critically loaded"):
        call(RBM(drift=[-1, 0]))


def test_a_steady_state_past_binary64_is_certified_but_not_drawn():
    model = RBM(drift="-1e-400")
    assert float(laws.cdf(model, "inf", "0.5e400")) == pytest.approx(1 - math.exp(-1))
    assert float(laws.cdf(RBM(drift="-1e100"), "inf", "1e1000")) == 1
    with pytest.raises(InputError, match="past the limits"):
        laws.identify(model).sample("inf", 1, seed=1)
