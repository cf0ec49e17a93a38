"""Invariances of the sampler and the Skorokhod solver, on random models.

The tests in law make at most 60 two-sample Kolmogorov-Smirnov comparisons at level 1e-6 each, so
a correct sampler fails them with probability below 1e-4.
"""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from tests.known import changed
from verified import RBM, skorokhod
from verified import strategies as vs

LEVEL = 1e-6
seeds = st.integers(0, 2**128 - 1)
times = st.sampled_from([Fraction(1), Fraction(1, 2), Fraction(3, 10), Fraction(5)])
runs = st.one_of(
    st.tuples(vs.models(), times),
    st.tuples(vs.models(max_dimension=3, signed=True), times | st.just(["1/2", 1, 3])),
    st.tuples(vs.models(max_dimension=3, signed=True, stable=True), st.just("inf")),
)
factors = st.fractions("1/10", 10, max_denominator=10)
some = settings(max_examples=25)
in_law = settings(max_examples=5, phases=[Phase.generate])


def table(rows):
    return np.array(rows, dtype=object)


def relabelled(model, order):
    pairs = np.ix_(order, order)
    return RBM(
        reflection=table(model.reflection)[pairs],
        covariance=table(model.covariance)[pairs],
        drift=table(model.drift)[order],
        start=table(model.start)[order],
    )


def least_p_value(first, second):
    """Over each coordinate and their sum."""
    columns = [np.column_stack([x, x.sum(axis=1)]).T for x in (first, second)]
    return min(ks_2samp(x, y).pvalue for x, y in zip(*columns, strict=True))


@settings(max_examples=6)
@given(vs.models(min_dimension=2, max_dimension=2), times, seeds)
def test_engines_give_the_same_sample(model, time, seed):
    slow = model.sample(time, 1, seed=seed, engine="mpmath")
    assert slow.tolist() == model.sample(time, 1, seed=seed).tolist()


@settings(max_examples=10)
@given(vs.models(max_dimension=3, routing_shapes=None, covariance_shapes=None), times, seeds)
def test_engines_reveal_the_same_driver(model, time, seed):
    fast, slow = (model.path(time, seed=seed, engine=e).driver(2) for e in ("auto", "mpmath"))
    assert (fast.lower <= slow.upper).all() and (slow.lower <= fast.upper).all()
    assert (fast.upper - fast.lower).max() < 1e-12


@some
@given(runs, seeds, st.data())
def test_scaling_each_station_scales_the_sample(run, seed, data):
    model, time = run
    powers = data.draw(st.tuples(*[st.integers(-40, 40)] * model.dimension))
    scales = table([Fraction(2) ** k for k in powers])  # powers of two commute with rounding
    scaled = RBM(
        reflection=scales[:, None] * table(model.reflection),
        covariance=np.outer(scales, scales) * table(model.covariance),
        drift=scales * table(model.drift),
        start=scales * table(model.start),
    )
    expected = np.ldexp(model.sample(time, 3, seed=seed), powers)
    assert scaled.sample(time, 3, seed=seed).tolist() == expected.tolist()


@some
@given(vs.models(), times, seeds, factors)
def test_a_faster_clock_gives_the_same_sample(model, time, seed, speed):
    fast = changed(
        model, drift=table(model.drift) * speed, covariance=table(model.covariance) * speed
    )
    expected = model.sample(time, 3, seed=seed)
    assert fast.sample(time / speed, 3, seed=seed).tolist() == expected.tolist()


@some
@given(runs, seeds, st.data())
def test_the_length_of_a_push_does_not_matter(run, seed, data):
    model, time = run
    lengths = table(data.draw(st.tuples(*[factors] * model.dimension)))
    other = changed(model, reflection=table(model.reflection) * lengths)
    assert other.sample(time, 3, seed=seed).tolist() == model.sample(time, 3, seed=seed).tolist()


@some
@given(runs, seeds, st.integers(1, 4))
def test_a_restarted_run_continues_the_same_samples(run, seed, first):
    model, time = run
    whole = model.sample(time, 5, seed=seed)
    assert model.sample(time, 5 - first, seed=seed, first=first).tolist() == whole[first:].tolist()


@some
@given(vs.models() | vs.models(signed=True), times, seeds)
def test_a_path_satisfies_the_skorokhod_equation(model, time, seed):
    path = model.path(time, seed=seed)
    y, regulator, x = path.enclose(time, 1e-6), path.regulator(time, 1e-6), path.driver(0)
    for i, row in enumerate(model.reflection):
        free = y[i] - sum(push * share for push, share in zip(regulator, row, strict=True))
        assert free.lower <= x.upper[1, i] and x.lower[1, i] <= free.upper


def check_relabelling(model, seed):
    """Only the law: the Cholesky factor, and so each sample, depends on the order."""
    order = [*range(1, model.dimension), 0]
    other = relabelled(model, order).sample(1, 2000, seed=seed, first=2000)
    assert least_p_value(model.sample(1, 2000, seed=seed)[:, order], other) > LEVEL


def check_restarting(model, seed):
    halfway = model.sample("1/2", 400, seed=seed)
    restarted = [
        changed(model, start=y).sample("1/2", 1, seed=seed, first=400 + n)[0]
        for n, y in enumerate(halfway)
    ]
    assert least_p_value(model.sample(1, 2000, seed=seed, first=800), np.array(restarted)) > LEVEL


@pytest.mark.parametrize("check", [check_relabelling, check_restarting])
def test_relabelling_or_restarting_keeps_the_law(check):
    check(
        RBM(routing=[[0, 1], [0, 0]], covariance=[[2, 1], [1, 3]], drift=[-1, 1], start=[1, 0]), 1
    )


@pytest.mark.long
@in_law
@given(vs.models(min_dimension=2, max_dimension=3), seeds)
def test_relabelling_keeps_the_law(model, seed):
    check_relabelling(model, seed)


@pytest.mark.long
@in_law
@given(vs.models(max_dimension=2), seeds)
def test_restarting_at_the_midpoint_keeps_the_law(model, seed):
    check_restarting(model, seed)


def test_the_comparison_in_law_sees_a_transposed_routing():
    right, wrong = RBM(routing=[[0, 1], [0, 0]]), RBM(routing=[[0, 0], [1, 0]])
    samples = right.sample(1, 2000, seed=0), wrong.sample(1, 2000, seed=0, first=2000)
    assert least_p_value(*samples) < LEVEL


@settings(max_examples=50)
@given(vs.skorokhod_problems(), st.data())
def test_relabelling_a_skorokhod_problem_relabels_its_solution(problem, data):
    order = data.draw(st.permutations(range(len(problem.reflection))))
    points, reflection = table(problem.points), table(problem.reflection)
    path = skorokhod(*problem)
    other = skorokhod(problem.times, points[:, order], reflection[np.ix_(order, order)])
    assert other.times == path.times
    assert (table(other.y) == table(path.y)[:, order]).all()
    assert (table(other.regulator) == table(path.regulator)[:, order]).all()


@settings(max_examples=50)
@given(vs.skorokhod_problems(), factors, factors)
def test_scaling_a_skorokhod_problem_scales_its_solution(problem, space, time):
    path = skorokhod(*problem)
    other = skorokhod(
        table(problem.times) * time, table(problem.points) * space, problem.reflection
    )
    assert list(other.times) == [t * time for t in path.times]
    assert (table(other.y) == table(path.y) * space).all()
    assert (table(other.regulator) == table(path.regulator) * space).all()


@settings(max_examples=50)
@given(vs.skorokhod_problems(min_segments=2), st.data())
def test_a_skorokhod_problem_restarts_at_any_knot(problem, data):
    k = data.draw(st.integers(1, len(problem.times) - 2))
    path, points = skorokhod(*problem), table(problem.points)
    n = path.times.index(problem.times[k])
    rest = skorokhod(problem.times[k:], points[k:] - points[k] + path.y[n], problem.reflection)
    assert (rest.times, rest.y) == (path.times[n:], path.y[n:])
    assert (table(rest.regulator) + path.regulator[n] == table(path.regulator[n:])).all()
