"""The model's constants against Arb, on a model in which no two scales agree."""

from fractions import Fraction
from itertools import product

import pytest
from flint import arb_mat

from tests.arb_reference import ball, ends, holds
from verified import RBM
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.fixed import Fixed, fixed
from verified.certificates._checker.process import Piece, Process, UnboundedPast
from verified.certificates._checker.rebuild import grow
from verified.certificates._checker.story import Span, window

HORIZON, THIRD = Fraction(7, 5), Fraction(1, 3)
MODEL = RBM(
    reflection=[[2, "-1/7"], ["-3/2", 5]],
    drift=["-1/3", "2/7"],
    covariance=[[100, "-3/5"], ["-3/5", "1/100"]],
    start=["1/9", 3],
)
ROOT = ball(HORIZON).sqrt()
A = arb_mat([[10, 0], [ball("-3/50"), ball("2/25")]]) * ROOT
PUSH = arb_mat([[1, ball("-1/35")], [ball("-3/4"), 1]])
PROCESS = Process(MODEL._parameters, HORIZON, False, 40)
PROCESS = PROCESS.starting_at([fixed(x, x, PROCESS.bits) for x in MODEL.start])


def is_close(x, truth):
    return holds(x.lower, x.upper, truth * 2**x.bits) and x.upper - x.lower < 300


def free(i, time, values):
    line = ball(MODEL.start[i] + MODEL.drift[i] * HORIZON * time)
    return line + sum(A[i, k] * ball(x - THIRD) for k, x in enumerate(values))


def points(values):
    return [fixed(x, x, PROCESS.bits) for x in values]


@pytest.mark.parametrize("i", [0, 1])
def test_the_constants(i):
    values = [Fraction(5, 7), Fraction(-9, 11)]
    assert is_close(PROCESS.at(i, THIRD, points(values[: i + 1])), free(i, THIRD, values))
    assert is_close(PROCESS.deviations[i], ball(MODEL.covariance[i][i] * HORIZON).sqrt())
    assert PROCESS.deviations[i].lower > 2**39
    pushed = PUSH * arb_mat([[ball(x)] for x in values])
    assert is_close(PROCESS.pushed(i, points(values)), pushed[i, 0])
    shift = PROCESS.shift(i, points(values))
    assert holds(*ends(shift), (A.inv() * pushed)[i, 0]) and shift.width < 2**-32


def test_the_first_upper_bounds_solve_the_worst_case():
    """Before any sweep, (I - P) times the upper bound on L is the greatest -X of the one leaf."""
    process = Process(
        RBM(reflection=MODEL.reflection, drift=[-3, -4])._parameters, HORIZON, False, 40
    )
    roots = [grow(0, 0, k, "100", meter := Meter(0, 10**9)) for k in range(2)]
    tops = [Fraction(x.upper, 2**40) for x in process.regulator(roots, window(1), 1, meter).at(1)]
    pushed = PUSH * arb_mat([[ball(x)] for x in tops])
    for i, root in enumerate(roots):
        worst = -process.least(i, Piece(Span(1, 0), [root.halves[0]])).lower
        assert worst > 0 and abs(pushed[i, 0] * 2**40 - worst) < 4


@pytest.mark.parametrize("seed", range(3))
def test_a_leaf_takes_the_worst_corner_and_the_right_end(seed):
    roots = [grow(seed, 0, k, "1100100", Meter(0, 10**9)) for k in range(2)]
    nodes, span = [root.halves[0].halves[1] for root in roots], Span(2, 1)
    last = [Fraction(node.b.enclose(200).lower, 2**200) for node in nodes]
    layers = [(Fraction(node.floor, 4), Fraction(node.ceiling, 4)) for node in nodes]
    for i in range(2):
        piece, times = Piece(span, nodes[: i + 1]), (Fraction(1, 4), Fraction(1, 2))
        corners = [free(i, time, values) for time in times for values in product(*layers)]
        assert is_close(PROCESS.least(i, piece), min(corners, key=float))
        assert is_close(PROCESS.at_end(i, piece), free(i, times[1], last))

    # With one station and one leaf, the bounds on L are those on -X.
    alone = Process(RBM(drift=-5)._parameters, Fraction(1), False, 40)
    regulator = alone.regulator(roots[:1], Span(2, 1), 2, meter := Meter(0, 10**9))
    regulator.tighten(meter)
    (found,), first = regulator.at(1), roots[0].halves[0].halves[0]
    end = Fraction(first.b.enclose(200).lower, 2**200)
    lower, upper = (
        max(0, Fraction(5, 4) + THIRD - x) * 2**40 for x in (end, Fraction(first.floor, 4))
    )
    assert lower - 9 < found.lower <= lower and upper <= found.upper < upper + 9


def test_a_station_gets_the_spans_that_all_its_trees_have():
    roots = [grow(1, 0, k, x, Meter(0, 10**9)) for k, x in enumerate(["110100100", "1100100"])]
    spans = [[piece.span for piece in PROCESS.partition(i, roots, window(2))] for i in range(2)]
    assert spans == [[(2, 0), (3, 2), (3, 3)], [(2, 0), (2, 1)]]


STABLE = RBM(reflection=[[2, "1/7"], ["-3/2", 5]], drift=[-9, 5], covariance=MODEL.covariance)
SIGNED_PUSH = arb_mat([[1, ball("1/35")], [ball("-3/4"), 1]])
RATES = -SIGNED_PUSH.inv() * arb_mat([[-9], [5]]) * ball(HORIZON)
PAST = Process(STABLE._parameters, HORIZON, True, 40)


def noises(i, nodes):
    """(A B)_i at each corner of the layers."""
    layers = [[Fraction(x, 2**node.power) for x in (node.floor, node.ceiling)] for node in nodes]
    return [sum(A[i, k] * ball(x - THIRD) for k, x in enumerate(b)) for b in product(*layers)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("i", [0, 1])
def test_the_inverted_clock(seed, i):
    roots = [grow(seed, 0, k, "1100100", Meter(0, 10**9)) for k in range(2)]
    piece = Piece(Span(2, 1), [root.halves[0].halves[1] for root in roots[: i + 1]])
    drift, corners = ball(STABLE.drift[i] * HORIZON), list(product(noises(i, piece.nodes), (4, 2)))
    assert is_close(PAST.least(i, piece), min(((x - drift) * y for x, y in corners), key=float))
    demands, found = sorted((-x * y for x, y in corners), key=float), PAST.demand(i, piece)
    assert is_close(Fixed(found.lower, found.lower + 99, found.bits), demands[0])
    assert is_close(Fixed(found.upper - 99, found.upper, found.bits), demands[-1])
    shifts = A.inv() * SIGNED_PUSH * arb_mat([[2], [4]]) / 3
    assert holds(*ends(PAST.shift(i, points([1, 2]))), shifts[i, 0])


@pytest.mark.parametrize("seed", range(5))
def test_the_cone_is_kept_from_every_leftmost_node_for_which_it_holds(seed):
    meter, depth, held = Meter(0, 10**9), 16, []
    nodes = roots = [grow(seed, 0, k, "1" * depth + "0" * (depth + 1), meter) for k in range(2)]
    regulator = PAST.regulator(roots, window(1), depth, meter)
    inverse = arb_mat([[1, ball("-1/35")], [ball("-3/4"), 1]]).inv()
    for level in range(1, depth + 1):
        nodes = [node.halves[0] for node in nodes]
        widths = [[max(map(abs, noises(i, nodes)), key=float)] for i in range(2)]
        spread, cone = inverse * arb_mat(widths), PAST.cone(nodes)
        held.append(all(spread[i, 0] < RATES[i, 0] for i in range(2)))
        assert (cone is not None) == held[-1]
        for i, x in enumerate(cone or ()):
            lower, upper = (
                (-RATES[i, 0] + y * spread[i, 0]) * 2 ** (level + x.bits) for y in (-1, 1)
            )
            assert 0 <= lower - x.lower < 99 << level and 0 <= x.upper - upper < 99 << level
            kept = regulator.at(1 << depth - level)[i]
            assert x.lower <= kept.lower and kept.upper <= x.upper
    assert not held[0] and held[-2]
    with pytest.raises(UnboundedPast):
        PAST.regulator([grow(seed, 0, k, "100", meter) for k in range(2)], window(1), 1, meter)
