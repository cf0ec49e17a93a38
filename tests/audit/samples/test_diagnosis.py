"""A true cause goes unnamed with probability about 0.002, plus the error of its simulation."""

import pickle

import numpy as np
import pytest

from benchmarks import faulty_samplers as faulty
from benchmarks.euler import euler
from benchmarks.faulty_samplers import FAULTS, TANDEM
from tests import long
from verified import RBM, audit, laws, load_model
from verified.audit._samples.reference import obtain
from verified.audit._samples.simulation import faithful, simulate

ALSO = {  # other causes that give the very same law, or that are present too
    "transposed routing": {"swapped columns"},
    "clipping": {"discretisation"},
    "scale": {"time"},
}

DRAWN = {}


@pytest.fixture(autouse=True)
def _each_draw_is_made_once(monkeypatch):
    """The audits share their seed, and so most of their references and simulations."""
    for module, draw in ("audit", obtain), ("diagnosis", simulate):

        def remembered(*arguments, draw=draw, **options):
            if (key := pickle.dumps(arguments)) not in DRAWN:
                DRAWN[key] = pickle.dumps(draw(*arguments, **options))
            return pickle.loads(DRAWN[key])

        monkeypatch.setattr(f"verified.audit._samples.{module}.{draw.__name__}", remembered)


def causes(rows, model=TANDEM, time=1):
    result = audit.samples(rows, model, time, seed=1)
    assert result.refuted
    assert all(cause.description in str(result) for cause in result.causes)
    return {cause.name: cause.estimate for cause in result.causes}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_refuted_and_named_alone(fault):
    sampler, cause = FAULTS[fault]
    found = causes(sampler(np.random.default_rng(1), 10_000))
    assert set(found) == {cause} | ALSO.get(cause, set())
    assert 60 < found.get("discretisation", 100) < 160
    assert found.get("scale", 1.1) == pytest.approx(1.1, abs=0.025)


def test_a_fault_inside_a_fine_euler_scheme():
    rows = euler(RBM(routing=TANDEM.routing, covariance=2 * np.eye(2)), 1, 8000, seed=1, steps=1000)
    found = causes(rows.round(3))
    assert list(found) == ["discretisation", "correlation ignored"]
    assert 500 < found["discretisation"] < 2000


def test_a_transposed_factor():
    rows = faulty.bridged(np.random.default_rng(1), 10_000, faulty.FACTOR.T)
    assert list(causes(rows)) == ["transposed factor"]


def test_time_scale_and_drift_are_told_apart():
    model = RBM(drift=1, start=4)
    law = laws.identify(model)
    assert causes(law.sample(2, 5000, seed=1), model) == {"time": pytest.approx(2, rel=0.1)}
    assert causes(2 * law.sample(1, 5000, seed=1), model) == {"scale": pytest.approx(2, rel=0.1)}
    for name, other in {
        "drift ignored": RBM(start=4),
        "variance": RBM(drift=1, start=4, covariance=4),
    }.items():
        assert list(causes(laws.identify(other).sample(1, 5000, seed=1), model)) == [name]


def test_swapped_columns_in_three_dimensions():
    model = load_model("tandem3")
    result = audit.samples(
        laws.identify(model).sample(1, 5000, seed=1)[:, [1, 0, 2]], model, 1, seed=1
    )
    assert [cause.description for cause in result.causes] == [
        "the columns hold y2, y1, y3, in that order"
    ]


@pytest.mark.parametrize(
    "distort",
    [lambda x: x**1.15, long(lambda x: x - 0.02), lambda x: x + 0.2, lambda x: np.minimum(x, 3)],
)
def test_no_cause_is_named_for_an_unknown_fault(distort):
    assert not causes(distort(faulty.gue(np.random.default_rng(1), 10_000)))


def test_no_cause_is_named_that_leaves_a_fault_unexplained():
    rng = np.random.default_rng(1)
    shuffled, stepped = rng.permuted(faulty.gue(rng, 3000), axis=0), faulty.stepped(rng, 3000)
    assert list(causes(shuffled)) == ["independent columns"]
    shuffled[:5, 0] = 12  # too few to fail against a simulation, but not against the closed form
    assert not causes(shuffled)
    assert not causes(stepped**1.5)


@pytest.mark.parametrize("name", ["one-dimension", "tandem2", "ranked3"])
def test_the_simulator_is_near_the_laws_that_it_imitates(name):
    # The standard error of each ratio is under 0.01, so 0.05 is a five-sigma margin.
    model = load_model(name)
    guess, exact = faithful(model, 1.0), laws.identify(model).sample(1, 20_000, seed=1)
    assert simulate(guess, 20_000, 1).mean(axis=0) == pytest.approx(exact.mean(axis=0), rel=0.05)
    imitated = simulate(guess._replace(steps=200), 20_000, 1)
    real = euler(model, 1, 20_000, seed=1, steps=200)
    assert imitated.mean(axis=0) == pytest.approx(real.mean(axis=0), rel=0.05)
    assert np.mean(imitated == 0) == pytest.approx(np.mean(real == 0), abs=0.012)
