"""The steady state, several times and either sign: what must not change a sample."""

import math
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import long
from tests.known import changed, line, wedge, with_slack
from tests.run.altered import forced
from verified import RBM, InputError, load_model
from verified import strategies as vs
from verified._arithmetic.philox import root_name
from verified._compiled import available
from verified._core.bounds import enclosure, packing, rounds
from verified._job.order import LEG_FOREST
from verified._job.times import MAX_TIMES
from verified._run.rounding import ExactValue, _Sum
from verified._run.sampling import draw, read_order

HARRISON = load_model("harrison")
SIGNED = RBM(
    reflection=[[2, "1/2"], ["-1/2", 1]], covariance=[[1, "1/2"], ["1/2", 3]], drift=[-1, -1]
)
TIMES = ["1/2", 1, 3]
each_time = pytest.mark.parametrize("time", [1, "inf", TIMES], ids=["one", "steady", "several"])


def check_engines(model, time, count=1):
    assert available()
    fast, slow = (model.sample(time, count, seed=3, engine=name) for name in ("auto", "mpmath"))
    assert fast.tobytes() == slow.tobytes()


@pytest.mark.parametrize(
    ("model", "time"),
    [
        *((HARRISON, time) for time in (1, "inf", TIMES)),
        *(long(SIGNED, time) for time in (1, "inf", TIMES)),  # the tests below have this model
    ],
)
def test_both_engines_give_the_same_bits(model, time):
    check_engines(model, time)


def spying(module, name):
    """Count the mpmath engine's calls. The compiled engine is loaded first."""
    assert available()
    return patch.object(module, name, wraps=getattr(module, name))


BOUNDS = {
    "drift-free": ("has_bottleneck", enclosure, "drift_free_need"),
    "march": ("nearly_critical", rounds, "march"),
}


@pytest.mark.parametrize(
    ("bound", "time"),
    [("drift-free", "inf"), ("march", 1), long("drift-free", 1), long("march", "inf")],
)
def test_both_engines_agree_with_a_further_bound_in_force(bound, time):
    flag, module, name = BOUNDS[bound]
    with forced(**{flag: True}), spying(module, name) as spy:
        check_engines(SIGNED, time)
    assert spy.called


@pytest.mark.parametrize("time", [long(1), "inf"])
def test_the_mpmath_engine_may_pack_the_shortest_partitions(time):
    bounds = forced(has_bottleneck=time == "inf")
    with spying(packing, "assign") as spy, patch.object(packing, "_SHORT", 2), bounds:
        check_engines(SIGNED, time)
    assert spy.called


@pytest.mark.long
@pytest.mark.parametrize("time", [1, "inf"])
def test_both_engines_agree_on_partitions_long_enough_to_pack(time):
    with spying(packing, "assign") as spy:
        check_engines(with_slack(wedge("0.9"), [1, 1]), time)
    assert spy.called


def check_heuristics(model, time, seed):
    expected = model.sample(time, 3, seed=seed).tolist()
    for bottleneck, critical in product([False, True], repeat=2):
        with forced(has_bottleneck=bottleneck, nearly_critical=critical):
            assert model.sample(time, 3, seed=seed).tolist() == expected


@each_time
@settings(max_examples=10)
@given(data=st.data())
def test_the_choice_of_bounds_never_changes_a_sample(time, data):
    models = vs.models(min_dimension=2, max_dimension=3, signed=True, stable=time == "inf")
    check_heuristics(data.draw(models), time, data.draw(st.integers(0, 2**64)))


@pytest.mark.parametrize(
    ("model", "time"),
    [
        (line(1, "1/100"), "inf"),
        (line(1, "-1/100"), 1000),
        (with_slack(SIGNED, [1, "1/50"]), "inf"),
        (with_slack(wedge("0.92"), [1, 2]), "inf"),
        (wedge("-0.92"), 1),
    ],
    ids=["bottleneck", "overloaded", "signed bottleneck", "thin", "flat"],
)
def test_nor_does_it_where_they_are_chosen(model, time):
    check_heuristics(model, time, 1)


@each_time
def test_more_digits_round_the_same_real_number(time):
    fine = SIGNED.sample(time, 30, seed=3, digits=120).ravel()
    assert all(len(x.as_tuple().digits) == 120 for x in fine)
    assert list(map(float, fine)) == SIGNED.sample(time, 30, seed=3).ravel().tolist()
    short = SIGNED.sample(time, 30, seed=3, digits=2).ravel()
    assert [Decimal(f"{x:.1e}") for x in fine] == short.tolist()


@each_time
def test_a_sample_depends_on_neither_its_batch_nor_the_workers(time):
    whole = SIGNED.sample(time, 60, seed=3)
    assert whole.shape == ((60, 3, 2) if time == TIMES else (60, 2))
    assert len(np.unique(whole)) == whole.size
    assert np.array_equal(SIGNED.sample(time, 60, seed=3, workers=2), whole)
    for first, size in [(59, 1), (17, 20), (5, 0)]:
        part = SIGNED.sample(time, size, seed=3, first=first)
        assert np.array_equal(part, whole[first : first + size])


def test_the_steady_state_ignores_the_start_and_how_it_is_spelt():
    expected = SIGNED.sample(math.inf, 10, seed=3).tolist()
    assert changed(SIGNED, start=[1e90, "1/3"]).sample("inf", 10, seed=3).tolist() == expected
    assert SIGNED.sample(np.float32("inf"), 10, seed=3).tolist() == expected


def test_the_steady_state_and_each_step_have_bits_of_their_own():
    """Every draw is keyed by the name of a node, and those all come from the roots' names."""
    model, names = RBM(drift=[-1, -1], start=[99, 99]), []
    with patch("verified._arithmetic.philox.root_name", wraps=root_name) as spy:
        for time in ("inf", TIMES):
            model.sample(time, 1, seed=3, engine="mpmath")
            names += {root_name(*call.args) for call in spy.call_args_list}
            spy.reset_mock()
    assert len(set(names)) == len(names) == 2 * (1 + len(TIMES))


def test_later_times_do_not_change_earlier_ones():
    model = changed(SIGNED, start=[1, "1/3"])
    whole = model.sample(TIMES, 30, seed=3)
    assert np.array_equal(model.sample(TIMES[0], 30, seed=3), whole[:, 0])
    for count in (1, 2):
        assert np.array_equal(model.sample(TIMES[:count], 30, seed=3), whole[:, :count])


def check_restarts():
    """Each value is the map's sample from the one before, which is given to 80 digits."""
    (coarse,), (fine,) = (SIGNED.sample(TIMES, 1, seed=3, digits=n) for n in (40, 80))
    for k in (1, 2):
        step = Fraction(TIMES[k]) - Fraction(TIMES[k - 1])
        order = read_order(changed(SIGNED, start=fine[k - 1])._parameters, step, 1, 3, digits=40)
        order = replace(order, job=replace(order.job, forest=k * LEG_FOREST))
        assert draw(order, None, [0]).values[0].tolist() == coarse[k].tolist()


def test_each_time_goes_on_from_the_exact_value():
    check_restarts()


def test_a_restart_from_the_rounded_value_fails(monkeypatch):
    rounded = ExactValue.rounded

    def forgetful(position, nearest, blocks):
        values = rounded(position, nearest, blocks)
        sums = [_Sum(int(Fraction(float(x)) * 2**200), 0, 200) for x in values]
        position._moves, position._known = [(SimpleNamespace(move=lambda *_: sums), None)], {}
        return values

    monkeypatch.setattr(ExactValue, "rounded", forgetful)
    with pytest.raises(AssertionError):
        check_restarts()


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([], "from 1 to"),
        (range(1, MAX_TIMES + 2), f"from 1 to {MAX_TIMES}"),
        ([1, 1], "must increase"),
        ([1, 3, 2], "2 follows 3"),
        ([0, 1], r"time\[0\] must be positive"),
        ([1, -2], r"time\[1\] must be positive"),
        ([1, math.inf], r"time\[1\] must be finite"),
        (["inf"], r"time\[0\] must be finite"),
        ([1, math.nan], r"time\[1\] must be finite"),
        ([[1, 2]], r"time\[0\] must be a number"),
        ([1, None], r"time\[1\] must be a number"),
        ([1, 1 + Fraction(1, 10**200)], r"the step to time\[1\]"),
        ({1, 2}, "time must be a number"),
        (-math.inf, "time must be finite"),
    ],
)
def test_bad_times_are_refused(times, cause):
    with pytest.raises(InputError, match=cause):
        HARRISON.sample(times, 1, seed=1)


@pytest.mark.parametrize(
    ("model", "faults"),
    [
        (line(1, 0), "station 2 is critically loaded"),
        (line("-1e-300", 1), "station 1 is overloaded"),
        (line(0, 1, -1), "station 1 is critically loaded, station 3 is overloaded"),
        (changed(SIGNED, drift=[-1, -3]), "station 1 is overloaded"),  # though both drifts are < 0
    ],
)
def test_a_model_with_no_steady_state_is_refused_and_its_faults_named(model, faults):
    assert not model.is_stable
    with pytest.raises(InputError, match=f"no steady state: {faults}\\."):
        model.sample("inf", 1, seed=1)


def test_stability_is_decided_exactly():
    assert line(1, "1e-300").is_stable
