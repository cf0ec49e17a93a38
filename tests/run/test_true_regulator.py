"""The sampler's bounds against the Skorokhod problem of the same path, solved afresh on a grid.

Each planted fault must fail the check that the true sampler passes.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.known import MIXED_PRODUCT
from tests.run.altered import altered
from verified import RBM, Budget, Interval, Path, load_model
from verified import strategies as vs
from verified._arithmetic import philox
from verified._core.bounds import past
from verified._core.bounds.driver import at_end
from verified._core.bounds.tree import bisect, cell_power, root, value
from verified._core.data import Query, Task
from verified._core.machine import Machine, moment, ticks
from verified._job.order import PAST_FOREST, Job
from verified._run.engines import Runner, as_floats, warm_up
from verified._run.sampling import draw, read_order

LEVEL = 12
QUEUE = RBM(drift=-1)  # its time scale is 1, so X(s) = (1 + B(s)) / s
OPPOSED = RBM(reflection=[[1, "0.8"], ["0.7", 1]], covariance=[[1, 0], [0, 4]], drift=[-2, -2])


def table(rows):
    return np.array(rows, dtype=float)


def regulator(x, reflection, first):
    """L for a driver that jumps through the rows of x, if R has a unit diagonal."""
    shares, pushes = np.eye(len(reflection)) - reflection, np.zeros_like(x)
    while True:
        previous = pushes
        pushes = np.maximum.accumulate(np.maximum(pushes @ shares.T - x, first))
        if np.allclose(pushes, previous, rtol=1e-12, atol=1e-12):
            return pushes


def check_enclosures(model, seed):
    """Enclosures of L and Y share a point at all tolerances, and hold the grid's limit.

    Where X is within ε of the grid's steps, L is within (I - |P|)⁻¹ ε of theirs. A bridge over a
    step h strays 4 σ √h past its ends with probability below 3e-14.
    """
    path, reflection = model.path(1, seed=seed, budget=Budget(work=10**7)), table(model.reflection)
    x = path.driver(LEVEL).values
    pushes = regulator(x, reflection, 0)
    stray = abs(np.diff(x, axis=0)).max(axis=0) + 4 * np.sqrt(
        table(model.covariance).diagonal() / 2**LEVEL
    )
    error = np.linalg.solve(2 * np.eye(model.dimension) - abs(reflection), stray)
    for query, values, radii in [
        (path.regulator, pushes, error),
        (path.enclose, x + pushes @ reflection.T, abs(reflection) @ error),
    ]:
        for time in (Fraction(1), Fraction(11, 16)):
            middles = values[int(time * 2**LEVEL)]
            known = [list(map(Interval, middles - radii, middles + radii))]
            for tolerance in (30, 3, 0.3, 0.01, 1e-7):
                known.append(answer := query(time, tolerance))
                assert all(all(map(Interval.overlaps, answer, other)) for other in known[:-1])


@settings(max_examples=12)
@given(
    vs.models(min_dimension=2, max_dimension=3, routing_shapes="feedback", signed=True),
    st.integers(0, 2**64),
)
def test_coarse_enclosures_hold_fine_ones_and_the_limit(model, seed):
    check_enclosures(model, seed)


def check_a_helped_station():
    """Station 1's push lifts station 2, which so needs a push of its own only early on."""
    model = RBM(reflection=[[1, 0], [1, 1]], covariance=[["1/100", 0], [0, 1]], drift=[-2, 0])
    for seed in range(10):
        check_enclosures(model, seed)


def test_enclosures_hold_the_limit_where_the_sign_of_p_matters_most():
    check_a_helped_station()


def test_a_bound_that_ignores_the_sign_of_p_fails():
    def ignore_signs(constants):
        constants.rows[1].shares[0].opposes = False

    with altered(ignore_signs), pytest.raises(AssertionError):
        check_a_helped_station()


def brownian(job, index):
    """B on the grid, from the steady state's trees. A forward job reaches them from the forest
    before, through one driver more.
    """
    standard = RBM(start=[0] * (len(job.parameters.start) + 1))._parameters
    path = Path(Job(standard, Fraction(1), job.seed, forest=PAST_FOREST - 1), index)
    return path.driver(LEVEL).values[1:, 1:]


def check_shifts(model, count, engine="auto"):
    """The accepted shift holds (2/3) A⁻¹ R L(T_left), to within the error of the grid.

    The grid's solution starts empty at the real time -2^LEVEL τ. The allowance is four deviations
    of a step at s = 1/4. It is not a proved bound.
    """
    job = read_order(model._parameters, "inf", count, 1, engine=engine).job
    runner, scale = Runner(job, Query(task=Task.SAMPLE, certify=True)), float(job.horizon)
    reflection, factor = (
        table(model.reflection),
        np.linalg.cholesky(scale * table(model.covariance)),
    )
    times = np.arange(1, 2**LEVEL + 1)[:, None] / 2**LEVEL
    for index in range(count):
        answer = runner.run(index).answer
        x = (brownian(job, index) @ factor.T - scale * table(model.drift)) / times
        pushes = regulator(x, reflection, -np.linalg.solve(reflection, x[0]))
        left = (2 ** (answer.level + 1) // 3 << LEVEL >> answer.level) - 1
        shifts = np.linalg.solve(factor, reflection @ pushes[left]) * 2 / 3
        for shift, trace in zip(shifts, answer.evidence.traces, strict=True):
            lower, upper = as_floats(trace.shifts)[-1] / 2 ** cell_power(answer.level)
            assert lower - 11 / 2 ** (LEVEL / 2) < shift < upper + 11 / 2 ** (LEVEL / 2)


@pytest.mark.parametrize(
    "model", [QUEUE, load_model("harrison"), load_model("atlas2"), OPPOSED, MIXED_PRODUCT]
)
def test_the_shift_is_that_of_the_whole_past(model):
    check_shifts(model, 8)


def test_a_wrong_factor_in_the_shift_fails():
    def forget_two_thirds(constants):
        for row in constants.rows:
            row.unmix = [x * 1.5 for x in row.unmix]

    with altered(forget_two_thirds), pytest.raises(AssertionError):
        check_shifts(QUEUE, 8)


def plunge(depth):
    """Bits that put B near -1.4 at s = 1, 1/2, ..., 2^-depth, and the last of those values."""
    name = philox.root_name(1, 0, PAST_FOREST)
    script = {(name, philox.END, 0, 0): (3 << 60, 4 * 2**64 // 5, 0, 0)}  # 2.8 cells down
    machine = Machine(512, 1, 0, script=script)
    node = root(machine, PAST_FOREST)
    for _ in range(depth):
        place = int(float(node.b) / node.width * 2**64)
        for block in range(4):  # the proposal is the end's value, and its test is against 2^-256
            key = node.name, philox.MIDPOINT, 0, block
            words = philox.philox(*key)
            script[key] = (words[0] if block else place, 0, *words[2:])
        bisect(machine, node)
        node = node.left
    return script, float(value(machine, node, node.b)) - 1 / 3


def check_the_far_past(depth, engine):
    """Y(2/3) is at least X(2/3) - X(s), for s = 2^-depth, and B(2/3) is above -3."""
    script, low = plunge(depth)
    assert low == pytest.approx(-1.4)
    order = read_order(QUEUE._parameters, "inf", 1, 1, engine=engine)
    order = replace(order, job=replace(order.job, script=script))
    ((sample,),) = draw(order, None, [0]).values
    assert sample > -3 - (1 + low) * 2**depth
    return sample


@pytest.mark.parametrize("depth", [4, 6])
def test_scripted_bits_make_the_far_past_matter(depth):
    assert check_the_far_past(depth, "auto") == check_the_far_past(depth, "mpmath")


@pytest.fixture
def plant(monkeypatch):
    """Replace a function of `past` for the mpmath engine. The compiled one is loaded first."""
    warm_up(Job(QUEUE._parameters, Fraction(1), 1))
    return lambda name, fault: monkeypatch.setattr(past, name, fault)


def test_a_past_cut_off_at_a_fixed_depth_fails(plant):
    halve = past._halve

    def start_empty(machine, net):
        halve(machine, net)
        end = moment(machine, ticks(machine, 1, net.past[0].level))
        net.through[0] = -at_end(machine, net.stations[0], net.past, end)
        return net.past[0].level >= 4

    plant("_halve", start_empty)
    check_the_far_past(4, "mpmath")
    with pytest.raises(AssertionError):
        check_the_far_past(6, "mpmath")


def test_an_unsound_bound_on_the_leftmost_node_fails(plant):
    """It looks at the node's end value, and not at its layer."""

    def end_value(machine, station, trend, nodes, times):
        return at_end(machine, station, nodes, 1) - 1

    check_shifts(QUEUE, 8, "mpmath")
    plant("affine", end_value)
    with pytest.raises(AssertionError):
        check_shifts(QUEUE, 8, "mpmath")
