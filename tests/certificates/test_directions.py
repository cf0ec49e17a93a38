"""Which end each of the checker's steps takes. The inputs are so wide that a wrong end shows."""

from fractions import Fraction
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from tests.arb_reference import ball, holds
from tests.certificates.stored import STORED
from verified import RBM, Interval, Undecided
from verified.certificates._checker import drift_free, fixed, rebuild
from verified.certificates._checker.bridges import GridBridge, Target
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.fixed import QUICK, Fixed
from verified.certificates._checker.format import Precondition, Refusal, read
from verified.certificates._checker.march import March
from verified.certificates._checker.position import Position
from verified.certificates._checker.process import Piece, Process
from verified.certificates._checker.rebuild import Node
from verified.certificates._checker.stations import Leaf, Shares, Source, Station
from verified.certificates._checker.story import Span, check_story
from verified.certificates._checker.verify import _Sample

METER = Meter(0, 2**62)


def ends(x):
    return x.lower, x.upper


def test_coarsening():
    assert ends(Fixed(-5, 9, 4).coarsened(2)) == (-2, 3)


def test_exp_at_a_point(monkeypatch):
    monkeypatch.setattr(fixed, "exp_bounds", lambda mantissa, exponent, bits: (5, 13, -4))
    assert fixed._decay_at.__wrapped__(1, 2) == (1, 4)


def test_exp_over_a_wide_interval():
    found = [Fraction(x, 2**QUICK) for x in fixed.decay(0, 3 << QUICK, QUICK)]
    assert holds(*found, ball(1)) and holds(*found, ball(-3).exp())


def test_the_series_of_gamma():
    path = GridBridge(*[Fixed(500, 500, 10)] * 2, 6)
    path._reach = lambda m: (100, 200) if m in (0, 1) else (0, 1)
    path._image = lambda m: (30, 60)
    assert ends(path.gamma(0, 1)) == (1024 - 400 + 60 - 2, 1024 - 200 + 120)


FLUID = drift_free.Fluid(  # λ r is negative, as on the inverted clock
    line=lambda i, time: Fixed(10 * time - 101, 10 * time - 99, 0),
    demand=lambda i, start: Fixed(-3, 4, 0),
)


def station(start, end):
    """One leaf, in which L goes from within [20, 30] to within [20, 70]."""
    return Station([Leaf(start, end, 0, 0)], {0: Fixed(20, 30, 0)}, 70)


def test_the_surplus_that_follows_from_l():
    drift_free.derive(FLUID, [own := station(2, 4)])
    assert (own.troughs, own.peaks) == ([20 + 59], [70 + 81])


@pytest.mark.parametrize("leaf", [(0, 1), (6, 7)], ids=["after", "before"])
def test_the_surplus_of_a_source_that_has_no_leaf_there(leaf):
    own, source = station(2, 4), station(*leaf)
    drift_free.derive(FLUID, [source])
    own.troughs, own.peaks, own.needs = [-999], [999], [999]
    drift_free.tighten(FLUID, 0, own, [Source(1, source, (1, 1), own)])
    peak = (70 if leaf[0] == 0 else 30) + 81 + 4
    assert (own.troughs, own.peaks, own.needs) == ([20 + 59 - 3], [peak], [peak - 59])


def test_a_march_starts_from_both_ends_of_what_is_known():
    stations = [station(0, 1), station(0, 1)]
    March(Shares(RBM(routing=[[0, 1], [0, 0]])._parameters))(stations, METER)
    assert [x.lower[1] for x in stations] == [20, 20] and stations[1].needs == [30]


NODE = Node(name=0, level=0, floor=9, ceiling=12, a=None, b=None)  # B is in [25/6, 17/3]


def is_about(x, lower, upper):
    return 0 <= lower * 2**x.bits - x.lower < 30 and 0 <= x.upper - upper * 2**x.bits < 30


def test_a_negative_loading_takes_the_other_side_of_its_layer():
    """X = (B_1 - 2 r, B_2 - B_1 + 5 r). Station 2 is overloaded, so λ = (2, 0)."""
    model = RBM(routing=[[0, 1], [0, 0]], covariance=[[1, -1], [-1, 2]], drift=[-2, 5])
    process = Process(model._parameters, Fraction(1), False, 41)
    first, second = (Piece(Span(0, 0), [NODE] * size) for size in (1, 2))
    assert is_about(process.demand(0, first), Fraction(-17, 3), Fraction(-25, 6))
    assert is_about(process.demand(1, second), Fraction(-9, 2), Fraction(3, 2))


def test_the_past_is_bounded_only_if_its_spread_is_certainly_below_the_rate():
    process = Process(RBM(drift="-1/3")._parameters, Fraction(1), True, 10)
    for spread, is_bounded in [(340, True), (341, False)]:  # the rate is in [341, 342]
        process._network.spread = lambda widths, spread=spread: [spread]
        assert (process.cone([NODE]) is not None) == is_bounded


def test_the_roots_density_is_taken_over_the_whole_exponent():
    with patch.object(rebuild, "decay", wraps=fixed.decay) as spy:
        rebuild.grow(1, 0, 0, "0", METER)
    assert spy.called and all(call.args[0] < call.args[1] for call in spy.call_args_list)


@pytest.mark.parametrize(
    ("name", "wide"), [("peak", (0, 1 << QUICK)), ("_envelope", (0, 1 << 3 * QUICK))]
)
def test_no_filter_rejects_a_midpoint_on_an_overlap(name, wide):
    root = rebuild.grow(1, 0, 0, "0", METER)
    with patch.object(Target, name, return_value=Fixed(*wide, QUICK)), pytest.raises(Undecided):
        rebuild._halves(root, Meter(0, 5000), QUICK)


def sample_at(enclose, claimed):
    """One whose position is enclosed by this function of the bits."""
    sample = object.__new__(_Sample)
    sample.header, sample.meter = SimpleNamespace(digits=None), METER
    sample.record = SimpleNamespace(value=[claimed], refusal=lambda why: Refusal(0, why))
    sample.process = SimpleNamespace(bits=80)
    sample.position = SimpleNamespace(enclose=lambda bits: [enclose(bits)])
    return sample


@pytest.mark.parametrize(("side", "value"), [(-1, 1), (1, 1 + 2**-52)])
def test_a_value_near_a_tie_is_rounded_with_more_bits(side, value):
    x, step = 1 + Fraction(1, 2**53) + Fraction(side, 2**100), Fraction(1, 2)
    sample_at(lambda bits: fixed.fixed(x - step**bits, x + step**bits, bits), value).check_value()


def test_a_value_that_overflows_is_refused():
    with pytest.raises(Refusal, match="overflows"):
        sample_at(lambda bits: fixed.fixed(2**1100, 2**1100, bits), 1).check_value()


def test_the_steady_state_ignores_the_start():
    header = SimpleNamespace(
        parameters=RBM(start=5)._parameters, legs=[SimpleNamespace(inverted=True)]
    )
    assert list(map(ends, Position(header, METER).enclose(8))) == [(0, 0)]


def test_pruning_keeps_each_bound_with_its_leaf():
    own = Station([Leaf(n, n + 1, 0, 0) for n in range(3)], {0: Fixed(0, 0, 0)}, 0)
    own.lower, own.upper, own.needs = [1, 2, 3, 4], [5, 6, 7, 8], [6, 0, 8]
    own.prune()
    assert (own.ends, own.lower, own.upper) == ([1, 3], [1, 3, 4], [5, 6, 8])


@pytest.mark.parametrize(("n", "span"), [(0, (-1, 0)), (0, (-1, 1)), (-1, (0, 1)), (-1, (-1, 1))])
def test_no_verdict_follows_from_an_enclosure_that_holds_zero(n, span):
    with read(STORED) as (_, records):
        check_story(record := next(records), METER)
    record.preconditioning[n] = Precondition(record.preconditioning[n].stop, Interval(*span))
    with pytest.raises(Refusal, match="does not follow"):
        check_story(record, METER)


def test_a_half_may_lie_wholly_in_the_lowest_cell():
    """That is too rare for a comparison of trees to meet it."""
    root = rebuild.grow(1, 0, 0, "0", METER)
    with patch.object(GridBridge, "layer", autospec=True, side_effect=GridBridge.layer) as spy:
        rebuild.split(root, METER)
    assert min(call.args[2][0] for call in spy.call_args_list) == 0
