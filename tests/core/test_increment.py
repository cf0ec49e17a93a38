"""The margin of the final test over a wide place, against its values at points, from Arb."""

from fractions import Fraction
from functools import cache
from unittest.mock import patch

import pytest

from tests.arb_reference import fraction, peak_times_rho
from verified import Interval
from verified._arithmetic.interval import fractions
from verified._core.bounds import increment
from verified._core.bounds.layers import envelope
from verified._core.machine import Machine
from verified._core.state import TreeNode

MACHINE = Machine(64, 0, 0)
A, B, WIDTH = Fraction(1, 16), Fraction(3, 2), 3  # a is so low that c is below 1


def question(level, height):
    node = TreeNode(level=level, width=WIDTH, a=Interval(A, bits=64), b=Interval(B, bits=64))
    return node, Interval(height, bits=64)


@cache
def acceptance(level, x):
    before, after = Fraction(2 if level % 2 else 8, 3), Fraction(4, 3)
    density = peak_times_rho(x % WIDTH, (0, 1), (WIDTH - 1, WIDTH), before, after, A, B)
    ends = Interval(A, bits=64), Interval(B, bits=64)
    ceiling = envelope(*ends, WIDTH, level, float(2 / before), float(2 / after))
    return fraction(density) / fractions(ceiling)[0]


@pytest.mark.parametrize("level", [4, 5])
@pytest.mark.parametrize("x", [Fraction(-13, 4), Fraction(3, 2), Fraction(29, 8)])
def test_the_margin_at_a_point(level, x):
    found = increment.margin(MACHINE, *question(level, "1/4"), Interval(x, bits=64))
    assert abs(float(found) + 0.25 - acceptance(level, x)) < 1e-12 and found.width < 1e-12


@pytest.mark.parametrize(("height", "sign"), [(0, 1), (1, -1)])
@pytest.mark.parametrize("start", [Fraction(7, 8), Fraction(-9, 8)])
def test_the_margin_holds_throughout_a_place_that_spans_two_cells(start, height, sign):
    points = [start + Fraction(k, 16) for k in range(5)]
    found = increment.margin(MACHINE, *question(5, height), Interval(start, points[-1], bits=64))
    assert found * sign > 0
    assert all(acceptance(5, x) - height in found for x in points)


def test_there_is_no_verdict_where_the_ends_agree_and_the_middle_does_not():
    start, end = Fraction(21, 8), Fraction(27, 8)  # ρ is 0 at 3
    height = min(acceptance(5, x) for x in (start, end)) / 2
    assert 0 in increment.margin(MACHINE, *question(5, height), Interval(start, end, bits=64))


@pytest.mark.parametrize("place", [(0, 1), (2, 3), (0, 3)])
def test_there_is_no_verdict_where_the_sign_changes(place):
    height = min(acceptance(5, Fraction(x, 8)) for x in (7, 17)) / 2
    assert 0 in increment.margin(MACHINE, *question(5, height), Interval(*place, bits=64))


@pytest.mark.parametrize(("start", "end"), [("-1/4", "1/4"), ("1/4", "9/8")])
def test_the_pieces_cover_the_place_and_each_lies_in_its_cell(start, end):
    with patch.object(increment, "_margin_in_cell", wraps=increment._margin_in_cell) as spy:
        assert increment.margin(MACHINE, *question(5, 1), Interval(start, end, bits=64)) < 0
    reached = Fraction(start)
    for *_, piece, cell in (call.args for call in spy.call_args_list):
        assert piece in Interval(cell, cell + 1)
        if reached in piece:
            reached = fractions(piece)[1]
    assert reached == Fraction(end)
