"""Algorithm 1, uniform ε-strong refinement and Algorithm 2."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verified import RBM, Budget, InputError, paper, skorokhod
from verified import strategies as vs
from verified._arithmetic.interval import fractions
from verified.paper import _precondition
from verified.paper._budget import PaperMeter

F = Fraction
TANDEM = RBM(routing=[[0, 1], [0, 0]], start=[1, 2])
seeds = st.integers(0, 2**64)
shares = st.fractions(0, 1, max_denominator=12)


def test_algorithm_1_advances_time():
    # Station 0 is at zero from time 2, and its push then drags station 1 down from 3/2.
    path = paper.approx_rbm(1, 5, [1, 1], [-1, "1/2"], [[1, 0], [-2, 1]])
    assert path.times == (1, 2, 3, 5)
    assert path.y == ((1, 1), (0, F(3, 2)), (0, 0), (0, 0))
    assert path.regulator[-1] == (3, 3)


@settings(max_examples=20)
@given(vs.models(max_dimension=3), seeds, st.integers(0, 7), shares)
def test_y_n_is_the_reflection_of_the_interpolated_driver(model, seed, level, share):
    path = model.path(3, seed=seed)
    grid = path.driver(level)
    times = np.append(grid.times[grid.times < float(3 * share)], float(3 * share))
    points = np.column_stack([np.interp(times, grid.times, x) for x in grid.values.T])
    expected = skorokhod(times, [model.start, *points[1:]], model.reflection).y[-1]
    found = paper.epsilon_strong(path, level=level).reflected(3 * share)
    assert np.allclose([float(y) for y in found], [float(y) for y in expected], rtol=0, atol=1e-9)
    assert max(y.width for y in found) < 1e-9


@settings(max_examples=15)
@given(vs.models(max_dimension=3), seeds, shares)
def test_y_n_encloses_its_value_at_a_higher_precision(model, seed, share):
    path = model.path("1/2", seed=seed)
    coarse = paper.epsilon_strong(path, level=3).reflected(share / 2)
    fine = paper.Approximation(path, 3, PaperMeter(10**6, 0), 256).reflected(share / 2)
    assert all(y in x and y.width < 1e-60 for x, y in zip(coarse, fine, strict=True))


@settings(max_examples=15)
@given(vs.models(max_dimension=3), seeds, shares)
def test_the_error_bound_holds_the_adaptive_enclosure(model, seed, share):
    path = model.path(2, seed=seed)
    truth = path.enclose(2 * share, 1e-9)
    for level in (1, 6, 12):
        found = paper.epsilon_strong(path, level=level).enclose(2 * share)
        assert all(x.overlaps(y) for x, y in zip(found, truth, strict=True))


def test_layers_are_narrow_nested_and_hold_the_path():
    path = RBM(start=[0, 0]).path(1, seed=3)
    coarse, fine = (paper.epsilon_strong(path, level=n) for n in (3, 6))
    grid, widths = path.driver(6), []
    for i in range(2):
        for j in range(1, 9):
            (l0, l1), (u0, u1), left, right = coarse.layer(j, i)
            parts = [fine.layer(k, i) for k in range(8 * j - 7, 8 * j + 1)]
            lowest, highest = min(x.minimum for x in parts), max(x.maximum for x in parts)
            assert l0 <= lowest[0] < lowest[1] <= l1 and u0 <= highest[0] < highest[1] <= u1
            assert max(l1 - l0, u1 - u0) <= F(1, 4)
            values = grid.values[8 * j - 8 : 8 * j + 1, i]
            assert l0 < values.min() and values.max() < u1
            assert np.allclose([float(left), float(right)], values[[0, -1]], rtol=0, atol=1e-12)
            widths.append(u1 - l0)
    assert coarse.epsilon == max(widths) and coarse.error == 2 * max(widths)


def test_a_tolerance_stops_at_the_first_level_that_meets_it():
    path = TANDEM.path(1, seed=1)
    found = paper.epsilon_strong(path, "1/2")
    assert found.error <= F(1, 2) < paper.epsilon_strong(path, level=found.level - 1).error


def test_a_spent_budget_carries_the_last_approximation():
    with pytest.raises(paper.Unfinished, match="index 4: the work budget of 100") as caught:
        paper.epsilon_strong(TANDEM.path(1, seed=1, index=4), 1e-6, work=100)
    state, last = caught.value.state, caught.value.enclosure
    assert (state.level, state.work) == (4, 2 * (2 + 4 + 8 + 16))
    assert (last.level, last.epsilon) == (4, state.epsilon)


def test_the_budget_of_the_path_also_leaves_the_state():
    path = TANDEM.path(1, seed=1, budget=Budget(work=2000))
    with pytest.raises(paper.Unfinished, match="^index 0: the work budget of 2000") as caught:
        paper.epsilon_strong(path, 1e-6)
    assert caught.value.enclosure.level == caught.value.state.level >= 1


@pytest.mark.parametrize("index", range(6))
def test_algorithm_2_stops_at_the_printed_n(index):
    path, time = RBM(routing=[[0, 1], [0, 0]], start=[3, 3]).path(1, seed=2, index=index), F(1, 3)
    state = paper.preconditioning(path, time)
    passes = []
    for level in range(1, state.N + 1):
        found = paper.epsilon_strong(path, level=level)
        passes.append(all(y > (4 + 1) * found.epsilon for y in found.reflected(time)))
    assert passes == [False] * (state.N - 1) + [True]
    assert state.delta == found.epsilon and state.work == 2 * (2 ** (state.N + 1) - 2)
    assert state.T_left < time < state.T_right == state.T_left + F(1, 2**state.N)
    assert state.T_right == F(state.J, 2**state.N)


@settings(max_examples=10)
@given(vs.models(max_dimension=2), seeds)
def test_no_station_is_pushed_in_the_stopping_interval(model, seed):
    path = model.path(3, seed=seed)
    try:
        state = paper.preconditioning(path, 2, work=2**16)
    except paper.Unfinished as error:
        assert all(map(lambda x, y: x.overlaps(y), error.enclosure, path.enclose(2, 1e-9)))
        return
    before, after = (path.regulator(t, 1e-12) for t in (state.T_left, state.T_right))
    assert all(x.overlaps(y) for x, y in zip(before, after, strict=True))
    assert path.tube(level=state.N + 2).lower[4 * state.J - 4 : 4 * state.J].min() > 0


def test_a_steep_drift_counts_against_the_clearance():
    # Y_1(T) is about 30, far above (K_1 + 1) ε_1, yet the drift reaches zero at time 0.36.
    state = paper.preconditioning(RBM(start=360, drift=-1000).path(1, seed=1), "1/3")
    assert state.T_right < F(355, 1000)


@pytest.mark.parametrize("side", [1, -1])
def test_a_near_tie_in_algorithm_2_is_decided_at_a_higher_precision(side):
    def path(start):
        return RBM(start=start).path(1, seed=5)

    found = paper.Approximation(path(99), 1, PaperMeter(10**6, 0), 512)
    rise = fractions(found.reflected("1/3")[0])[0] - 99
    start = 3 * found.epsilon - rise + side * F(1, 2**150)
    assert (paper.preconditioning(path(start), "1/3").N == 1) == (side > 0)


def test_algorithm_2_is_the_same_in_both_engines():
    model = RBM(routing=[[0, "1/2"], ["1/2", 0]], start=[8, 8], covariance=[[1, 0.5], [0.5, 1]])
    states = [
        paper.preconditioning(model.path(1, seed=1, engine=engine), "0.3")
        for engine in ("auto", "mpmath")
    ]
    assert len({(state.N, state.delta, state.J) for state in states}) == 1


def test_dyadic_shares_are_recognised():
    shares = [F(1, 2), F(0.3), F(3, 10), F(1, 6), F(2, 3)]
    assert [_precondition.is_dyadic(x) for x in shares] == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda path: paper.preconditioning(path, "1/2"), "dyadic"),
        (lambda path: paper.preconditioning(path, 2), "strictly between"),
        (lambda path: paper.preconditioning(TANDEM, "1/3"), "RBM.path"),
        (lambda path: paper.epsilon_strong(path), "tol or level"),
        (lambda path: paper.epsilon_strong(path, level=23), "level"),
        (lambda path: paper.epsilon_strong(path, level=1).layer(0), "j must be"),
        (lambda path: paper.epsilon_strong(path, level=1).layer(1, 2), "coordinate"),
        (lambda path: paper.epsilon_strong(path, level=1).reflected(2), "horizon"),
        (lambda path: paper.approx_rbm(1, 1, [0], [1], [[1]]), "t0"),
        (lambda path: paper.approx_rbm(0, 1, [-1], [1], [[1]]), "orthant"),
        (lambda path: paper.approx_rbm(0, 1, [0], [1, 1], [[1]]), "m has the wrong shape"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call(TANDEM.path(1, seed=1))
