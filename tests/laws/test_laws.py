"""Laws at finite times."""

import random
from fractions import Fraction

import flint
import numpy as np
import pytest
from scipy import stats

from tests import long
from tests.known import MIXED_NORMAL, changed, normal, wedge
from tests.laws.references import arb_normal, ball, disguised, ends
from verified import RBM, InputError, Interval, laws, load_model
from verified._arithmetic.interval import fractions
from verified._closed_forms.families import marginal
from verified._closed_forms.normal import normal_cdf

FALSE_ALARM = 1e-6  # of each statistical comparison


@pytest.fixture(autouse=True)
def precise_arb():
    with flint.ctx.workprec(3000):
        yield


@pytest.mark.parametrize("bits", [4, 53, long(200)])
def test_normal_cdf_contains_arbs_value_and_is_narrow(bits):
    rng = random.Random(bits)
    switch = (2 * (bits + 16) + 8) ** 0.5
    points = [1e-300, -1e-300, -1e4, switch, -switch, -switch * 0.999999, -switch * 1.000001]
    for z in points + [rng.uniform(-40, 40) for _ in range(150)]:
        lower, upper = ends(normal_cdf(Interval(z), bits))
        truth = arb_normal(ball(z))
        assert lower <= truth <= upper
        assert upper - lower <= truth * ball(Fraction(2**14, 2**bits))


def test_normal_cdf_covers_a_wide_argument():
    lower, upper = ends(normal_cdf(Interval(-1, 2), 53))
    assert lower <= arb_normal(ball(-1)) and arb_normal(ball(2)) <= upper
    assert normal_cdf(Interval(0), 53) == Interval(0.5)


def one_dimensional_cases():
    rng = random.Random(1)
    for _ in range(150):
        drift = rng.choice([0, 1, -1]) * 10 ** rng.uniform(-3, 2.5)
        variance, time = 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(-2, 2)
        start = rng.choice([0, 1]) * 10 ** rng.uniform(-3, 1)
        spread = (variance * time) ** 0.5
        x = abs(max(0, start + drift * time) + spread * rng.gauss(0, 1) * rng.choice([1, 1e-3]))
        yield drift, variance, start, time, x


def test_cdf_contains_arbs_value_is_narrow_and_agrees_with_floats():
    for drift, variance, start, time, x in one_dimensional_cases():
        model = RBM(drift=drift, covariance=variance, start=start)
        spread, middle = (
            (ball(variance) * ball(time)).sqrt(),
            ball(start) + ball(drift) * ball(time),
        )
        weight = (2 * ball(drift) * ball(x) / ball(variance)).exp()
        truth = arb_normal((x - middle) / spread) - weight * arb_normal((-x - middle) / spread)
        result = laws.cdf(model, time, x, bits=70)
        lower, upper = ends(result)
        assert not truth < lower and not truth > upper
        assert upper - lower <= ball(Fraction(1, 2**70))
        rough = marginal(model._parameters, Fraction(time), 0).cdf(np.array([x]))[0]
        assert rough == pytest.approx(float(result), abs=1e-11)


def test_cdf_at_the_limits():
    assert fractions(laws.cdf(RBM(drift=1), 1, -3)) == (0, 0)
    assert float(laws.cdf(RBM(drift="1e100"), "1e100", "1e200")) == pytest.approx(0.5)
    assert float(laws.cdf(RBM(drift="-1e50"), 1, "0.5e-50")) == pytest.approx(1 - np.exp(-1))
    assert float(laws.cdf(RBM(drift=1, covariance="1e-100"), "1e-100", "1e1000")) == 1


def test_bad_input_is_named():
    with pytest.raises(InputError, match="fed by another"):
        laws.cdf(load_model("tandem2"), 1, 1, station=1)
    with pytest.raises(InputError, match="time"):
        laws.cdf(RBM(drift=0), 0, 1)
    with pytest.raises(InputError, match="verified.RBM"):
        laws.identify("tandem2")


KNOWN = {
    "one dimension": RBM(drift=-2, covariance=3, start=1),
    "tandem 3": disguised(load_model("tandem3"), [1, 2, 0], [2, Fraction(1, 3), 1]),
    "ranked 2": disguised(load_model("ranked2"), [1, 0], [5, 1], start=[2, "0.25"]),
    "normal 3": disguised(MIXED_NORMAL, [2, 0, 1], [3, Fraction(1, 7), 1]),
    "tandem 2 × one dimension": RBM(
        routing=[[0, 0, 0], [0, 0, 0], [1, 0, 0]],
        covariance=[[2, 0, -1], [0, 5, 0], [-1, 0, 2]],
        drift=[0, 1, 0],
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_recognised_law_matches_the_certified_sampler(name):
    model = KNOWN[name]
    law = laws.identify(model)
    assert law.name == name
    theirs, ours = law.sample("0.7", 50_000, seed=1), model.sample("0.7", 1200, seed=1)
    for weights in [*np.eye(model.dimension), 1 / theirs.std(axis=0)]:
        assert stats.ks_2samp(theirs @ weights, ours @ weights).pvalue > FALSE_ALARM


@pytest.mark.parametrize("model", [*KNOWN.values(), load_model("tandem5"), RBM(drift=-1e9)])
def test_samples_follow_the_closed_forms(model):
    values = laws.identify(model).sample(2, 100_000, seed=2)
    assert values.min() > 0
    for station in laws.closed_form_stations(model):
        law = marginal(model._parameters, Fraction(2), station)
        assert stats.kstest(values[:, station], law.cdf).pvalue > FALSE_ALARM


def test_a_distant_particle_does_not_cost_the_others_their_digits():
    model = disguised(load_model("ranked2"), [0, 1], [1, 1], start=[1e30, 0])
    values = laws.identify(model).sample(1, 20_000, seed=3)
    assert stats.kstest(values[:, 1], stats.halfnorm(scale=2**0.5).cdf).pvalue > FALSE_ALARM


@pytest.mark.parametrize(
    "changes",
    [
        {"drift": [0, 0, "1e-30"]},
        {"start": [0, 1, 0]},
        {"covariance": np.eye(3) * 2},
        {"covariance": [[2, 1, 0], [1, 2, 1], [0, 1, 2]]},
        {"covariance": [[2, -1, "0.1"], [-1, 2, -1], ["0.1", -1, 2]]},
        {"covariance": [[8, -2, 0], [-2, 2, -1], [0, -1, 2]]},
        {"reflection": [[1, 0, 0], [-1, 1, -1], [0, 0, 1]]},
        {"reflection": [[1, 0, 0], [-1, 1, 0], ["-0.1", -1, 1]]},
        {"reflection": np.eye(3)},
        {"reflection": [[1, 0, 0], [1, 1, 0], [0, 1, 1]]},
        {"reflection": [[1, 0, 0], [-1, 1, 0], ["0.1", -1, 1]]},
        {"reflection": [[2, 1, 0], [1, 2, 1], [0, 1, 2]]},
    ],
)
def test_a_near_miss_is_not_recognised(changes):
    assert laws.identify(disguised(load_model("tandem3"), [0, 1, 2], [1, 1, 1], **changes)) is None


@pytest.mark.parametrize(
    "model",
    [
        changed(MIXED_NORMAL, drift=[0, "1e-30", 0]),
        changed(MIXED_NORMAL, start=[0, 0, "1e-30"]),
        changed(MIXED_NORMAL, covariance=np.eye(3)),
        changed(wedge("1/3"), reflection=wedge("-1/3").reflection),
        RBM(reflection=[[1, "1/8"], ["1/2", 1]], covariance=[[4, "1/2"], ["1/2", 1]]),  # transposed
        wedge("0.9999999"),  # too thin for floats
    ],
)
def test_a_near_miss_of_normal_reflection_is_not_recognised(model):
    assert laws.identify(model) is None


def test_a_station_that_is_pushed_up_by_another_has_no_closed_form():
    assert laws.closed_form_stations(RBM(reflection=[[1, 0], [1, 1]])) == (0,)


@pytest.mark.parametrize("cosine", ["0.999999", "0.6", "-0.6", "-0.999999"])
def test_a_wedge_is_uniform_in_angle_and_rayleigh_in_radius(cosine):
    """The stations are the distances to the two sides."""
    angle = np.arccos(float(cosine))
    first, second = laws.identify(wedge(cosine)).sample(4, 50_000, seed=4).T
    along = (second + first * np.cos(angle)) / np.sin(angle)
    assert stats.kstest(np.arctan2(first, along) / angle, "uniform").pvalue > FALSE_ALARM
    assert stats.kstest(np.hypot(first, along) / 2, "rayleigh").pvalue > FALSE_ALARM


def test_normal_reflection_is_drawn_where_plain_rejection_could_not():
    """This is ranked 20 but for 1e-9, so one normal vector in 21! is positive."""
    ranked = load_model("ranked20")
    law = laws.identify(normal(np.array(ranked.covariance, dtype=float) + 1e-9 * np.eye(20)))
    assert law.name == "normal 20"
    ours, theirs = law.sample(1, 20_000, seed=5), laws.identify(ranked).sample(1, 20_000, seed=6)
    for weights in [*np.eye(20), np.ones(20)]:
        assert stats.ks_2samp(ours @ weights, theirs @ weights).pvalue > FALSE_ALARM


@pytest.mark.parametrize("name", ["one dimension", "ranked 2"])
def test_a_law_at_several_times_matches_the_certified_sampler(name):
    model, times = KNOWN[name], ["0.2", "0.25", 1]
    theirs = laws.identify(model, times).sample(times, 50_000, seed=1)
    ours = model.sample(times, 600, seed=1)
    for weights in [*np.eye(3), [1, -1, 0], [0, 1, -1], [1, 1, 1]]:
        for x, y in zip((weights @ theirs).T, (weights @ ours).T, strict=True):
            assert stats.ks_2samp(x, y).pvalue > FALSE_ALARM


@pytest.mark.parametrize("name", ["tandem 3", "normal 3", "tandem 2 × one dimension"])
def test_a_law_that_is_known_at_one_time_only_says_so(name):
    law = laws.identify(KNOWN[name], [2])
    assert np.array_equal(law.sample([2], 5, seed=1), law.sample(2, 5, seed=1)[:, None])
    assert law.sample(2, 0, seed=1).shape == (0, 3)
    assert laws.identify(KNOWN[name], [1, 2]) is None
    with pytest.raises(InputError, match="not known at several times"):
        law.sample([1, 2], 5, seed=1)
