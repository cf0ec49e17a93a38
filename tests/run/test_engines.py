"""Two engines, one answer: also at ties that binary64 cannot see."""

import json
import weakref
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from tests import DATA, arb_reference, long
from tests.arb_reference import ball, fraction
from verified import RBM, Budget, BudgetError, Interval, load_model
from verified._arithmetic import philox
from verified._arithmetic.interval import fractions
from verified._core.data import Query, Task
from verified._job.order import Job
from verified._run.engines import Runner, as_floats
from verified._run.sampling import draw, read_order
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.rebuild import grow, split
from verified.certificates._checker.story import window

TANDEM = load_model("tandem2")
SAMPLE = Query(task=Task.SAMPLE, certify=False)
NEAR = Fraction(1, 2**90)
UNEQUAL = RBM(routing=TANDEM.routing, covariance=[[1e8, 0], [0, 1e-8]], drift=[1, 0])
COSTLY = (TANDEM, 1), (load_model("feedback2"), 1), (UNEQUAL, 1e6)


@pytest.mark.parametrize(
    ("model", "time", "size"),
    [
        (load_model("one-dimension"), "1/2", 3),
        (RBM(routing=TANDEM.routing, start=[0.5, 0.25]), "2/3", 3),  # on grid lines
        (RBM(routing=TANDEM.routing, start=["1/3", "5/6"]), "2/3", 3),  # on offset grid lines
        (RBM(reflection=[[2, -1], [-1, 3]], start=[1, 0], drift=[-1, 1]), 1e-9, 3),
        *((*case, 1) for case in COSTLY),
        *(long(*case, 3) for case in COSTLY),
    ],
)
def test_both_engines_give_the_same_bits(model, time, size):
    fast = model.sample(time, size, seed=11)
    assert fast.dtype == np.float64 and fast.shape == (size, model.dimension) and (fast > 0).all()
    assert fast.tobytes() == model.sample(time, size, seed=11, engine="mpmath").tobytes()


def test_the_map_from_seeds_to_samples_is_frozen():
    lines = (DATA / "version-1.cert").read_text().splitlines()
    stored = [[float.fromhex(x) for x in json.loads(line)["value"]] for line in lines[1:]]
    assert TANDEM.sample(1, len(stored), seed=7, first=2).tolist() == stored


def test_a_sample_does_not_depend_on_its_batch():
    whole = TANDEM.sample(1, 300, seed=2**127 + 5)
    for first, size in [(299, 1), (17, 100), (0, 1), (5, 0)]:
        part = TANDEM.sample(1, size, seed=2**127 + 5, first=first)
        assert np.array_equal(part, whole[first : first + size])
    assert len(np.unique(whole)) == whole.size
    assert not np.isin(TANDEM.sample(1, 300, seed=5), whole).any()


def test_a_far_index_and_a_wide_seed_reach_both_engines():
    keys = dict(seed=2**128 - 1, first=2**63 - 1)
    assert np.array_equal(TANDEM.sample(1, 1, **keys), TANDEM.sample(1, 1, engine="mpmath", **keys))


def test_more_digits_round_the_same_real_number():
    fine = TANDEM.sample(1, 200, seed=3, digits=300)
    assert all(len(x.as_tuple().digits) == 300 for x in fine.flat)
    assert [float(x) for x in fine.flat] == TANDEM.sample(1, 200, seed=3).ravel().tolist()
    short = [Decimal(f"{x:.4e}") for x in fine.flat]
    assert short == TANDEM.sample(1, 200, seed=3, digits=5).ravel().tolist()


def test_feedback_between_very_different_scales_stays_compiled():
    model = RBM(routing=[[0, 0.5], [0.5, 0]], covariance=[[1e8, 0], [0, 1e-8]])
    runner = Runner(Job(model._parameters, Fraction(3, 2), 1), SAMPLE)
    assert {runner.run(index).bits for index in range(10)} == {53}


def test_constants_too_large_for_binary64_go_to_mpmath():
    assert RBM(start=[1e90, 0]).sample(1, 1, seed=1)[0, 0] == 1e90


def scripted(name, purpose, attempt, lane, value):
    """A script that gives one uniform the first 192 digits of `value`."""
    script = {}
    for block in range(3):
        words = list(philox.philox(name, purpose, attempt, block))
        words[lane] = int(value * 2 ** (64 * block + 64)) % 2**64
        script[name, purpose, attempt, block] = tuple(words)
    return script


def both_sides(job, query, name, purpose, lane, threshold):
    """The outputs with a uniform just below and just above the threshold. Each must hand over."""
    assert NEAR < threshold < 1 - NEAR
    outputs = []
    for value in (threshold - NEAR, threshold + NEAR):
        tied = replace(job, script=scripted(name, purpose, 0, lane, value))
        outputs.append(output := Runner(tied, query).run(0))
        assert output.bits > 80
    return outputs


def first_root(seed):
    return grow(seed, 0, 0, "0", Meter(0, 10**9))


def acceptance(node, before, after, x):
    """πρ / c at x, with πρ from Arb."""
    target = node.target(int(3 * before), int(3 * after), 256)
    a, b, ceiling = (Fraction(v.lower, 2**256) for v in (*target.ends, target.envelope))
    ranges = (0, 1), (target.width - 1, target.width)
    return fraction(arb_reference.peak_times_rho(x, *ranges, before, after, a, b) / ball(ceiling))


def first_uniform(name, purpose):
    return Fraction(philox.leading_digits(name, purpose, 0, 4)[0], 2**256)


@pytest.mark.parametrize("seed", range(4))
def test_a_tie_in_the_midpoints_test(seed):
    root = first_root(seed)
    x = first_uniform(root.name, philox.MIDPOINT) * (root.ceiling - root.floor)
    threshold = acceptance(root, Fraction(2), Fraction(2), x)
    job = Job(RBM(start=0)._parameters, Fraction(1), seed)
    outputs = both_sides(
        job, Query(task=Task.DRIVER, level=1), root.name, philox.MIDPOINT, 1, threshold
    )
    proposed = (root.floor + x) / 2 - Fraction(1, 3)
    assert [abs(as_floats(o.answer.grid.values)[0, 0] - proposed) < 1e-12 for o in outputs] == [
        True,
        False,
    ]


@pytest.mark.parametrize("seed", range(4))
def test_a_tie_in_preconditioning(seed):
    """The start is chosen so that the root's clearance is (1/2 - U) / 128."""
    root = first_root(seed)
    start = Fraction(1, 3) - Fraction(root.floor, 2) + Fraction(1, 256)
    job = Job(RBM(start=start)._parameters, Fraction(1), seed)
    outputs = both_sides(job, SAMPLE, root.name, philox.MARGIN, 0, Fraction(1, 2))
    assert [output.answer.level == 0 for output in outputs] == [True, False]


@pytest.mark.parametrize(("start", "seed"), [(9, 0), (9, 1), (0, 0)])
def test_a_tie_in_the_final_test(start, seed):
    """From the origin the tie is in L(T_left), so the path must be refined to below 2^-90."""
    model = RBM(start=start)
    job = Job(model._parameters, Fraction(1), seed)
    level = Runner(job, SAMPLE).run(0).answer.level
    node = first_root(seed)
    for n in range(level):
        node = split(node, Meter(0, 10**9))[1 - n % 2]
    (push,) = model.path(1, seed=seed).regulator(window(level).start, 2.0**-115)
    assert (push.lower > 0) == (start == 0)
    width = node.ceiling - node.floor
    x = (
        first_uniform(node.name, philox.INCREMENT) * width - fractions(push)[0] * 2**node.power
    ) % width
    thirds = (2, 4) if level % 2 else (8, 4)
    threshold = acceptance(node, *(Fraction(n, 3) for n in thirds), x)
    outputs = both_sides(job, SAMPLE, node.name, philox.INCREMENT, 1, threshold)
    assert [o.answer.accepted[0].attempt == 0 for o in outputs] == [True, False]


def test_a_tie_in_the_rounding():
    """With L = 0 a sample is 9 - 1/3 + (floor + width U) / 2. Put it midway between floats."""
    order = read_order(RBM(start=9)._parameters, "2/3", 1, 0)
    ((value,),) = draw(order, None, [0]).values
    (accepted,) = Runner(order.job, SAMPLE).run(0).answer.accepted
    above = np.nextafter(value, np.inf)
    tie = (Fraction(value) + Fraction(above)) / 2
    u = (2 * (tie - 9 + Fraction(1, 3)) - accepted.offset) / accepted.width
    for step, expected in ((-(NEAR**2), value), (NEAR**2, above)):
        script = scripted(accepted.name, philox.INCREMENT, accepted.attempt, 0, u + step)
        tied = replace(order, job=replace(order.job, script=script))
        assert draw(tied, None, [0]).values[0, 0] == expected


@pytest.mark.parametrize("engine", ["auto", "mpmath"])
@pytest.mark.parametrize("kind", ["work", "memory"])
def test_a_spent_budget_names_the_index_and_encloses_the_sample(engine, kind):
    model = load_model("ranked3")
    budget = Budget(**{kind: {"work": 2000, "memory": 60_000}[kind]})
    with pytest.raises(BudgetError, match=f"index 4: the {kind} budget") as caught:
        model.sample(1, 1, seed=1, first=4, engine=engine, budget=budget)
    assert caught.value.index == 4
    (sample,) = model.sample(1, 1, seed=1, first=4, digits=30)
    assert all(isinstance(x, Interval) for x in caught.value.enclosure)
    assert all(y in x for x, y in zip(caught.value.enclosure, sample, strict=True))


def test_a_nearly_critical_model_stops_at_its_budget():
    model = RBM(routing=[[0, "0.999999999999"], [1, 0]], drift=[-1, -1])
    with pytest.raises(BudgetError, match="index 0"):
        model.sample(1, 1, seed=1, budget=Budget(work=10**6))


def test_a_budget_error_does_not_hold_on_to_the_memory_that_was_spent():
    runner = Runner(Job(TANDEM._parameters, Fraction(1), 1, "auto", Budget(memory=5000)), SAMPLE)
    arena = weakref.ref(runner._kernel._arena)
    with pytest.raises(BudgetError, match="memory"):
        runner.run(0)
    assert arena() is None


def test_a_bottleneck_after_a_busy_loop_stays_within_a_small_budget():
    """Its old leaves are long, and their bounds converge only if every sweep is whole."""
    routing = np.array([[0, 1, 0], [Fraction(1, 2), 0, Fraction(1, 2)], [0, 0, 0]])
    rates = np.array([1, 1, Fraction(1, 10_000)])
    model = RBM(routing=routing.tolist(), drift=(routing.T @ rates - rates).tolist())
    assert (model.sample("inf", 3, seed=1, budget=Budget(work=200_000)) > 0).all()
