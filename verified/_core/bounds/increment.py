"""The accept/reject test for one coordinate of the increment, over an enclosure of its place."""

from typing import NamedTuple

from verified._arithmetic.primitives import (
    Interval,
    between,
    decay,
    floor,
    hull,
    ldexp,
    lower_end,
    minimum,
    reaches_above,
    rough_width,
    sign,
    upper_end,
)
from verified._bridge.series import peak_exponent
from verified._core.bounds.layers import bridge, corners, envelope, rho
from verified._core.bounds.tree import quick_bits
from verified._core.machine import Machine, constant, portable, precision, spend
from verified._core.state import TreeNode

_PIECES = 64  # evaluations to try before asking for a finer path instead
_WIDE = 2.0**-6  # in cells. Over a wider place, the series are cut short


class Test(NamedTuple):
    """The question whether `height` < π(x) ρ(x) / `ceiling`."""

    node: TreeNode
    ceiling: Interval
    height: Interval
    bits: int  # of the series


@portable
def rates(level: int) -> tuple[float, float]:
    """2 / duration before and after T: 2/3 into an even node, 1/3 into an odd (lemma `rates`)."""
    return (3.0, 1.5) if level % 2 else (0.75, 1.5)


@portable
def _margin_in_cell(machine: Machine, test: Test, place: Interval, cell: int) -> Interval:
    """The margin over `place`, which lies in the closed cell, taken modulo the node's width."""
    spend(machine, 1)
    node, bits = test.node, test.bits
    left_rate, right_rate = rates(node.level)
    x = place - (cell - cell % node.width)
    cell %= node.width
    left = corners(machine, bridge(node.a, floor(node.a), x, cell, left_rate, bits), node.width)
    right = corners(machine, bridge(x, cell, node.b, floor(node.b), right_rate, bits), node.width)
    peak = decay(peak_exponent(x, node.a, node.b, left_rate, right_rate))
    return peak * rho(left, right) / test.ceiling - test.height


@portable
def margin(machine: Machine, node: TreeNode, height: Interval, place: Interval) -> Interval:
    """πρ / c - height for every x in `place`. Its sign is the verdict; it holds 0 if there is none.

    Direct interval evaluation overestimates in proportion to the width, so `place` is covered
    from left to right by pieces that shrink where the sign is unclear.
    """
    undecided = hull(constant(machine, -1), 1)
    if rough_width(place) > 1:
        return undecided
    left_rate, right_rate = rates(node.level)
    ceiling = envelope(node.a, node.b, node.width, node.level, left_rate, right_rate)
    bits = quick_bits(machine, ceiling) if rough_width(place) > _WIDE else precision(machine)
    test = Test(node, ceiling, height, bits)
    start, end = lower_end(place), upper_end(place)
    result = _margin_in_cell(machine, test, start, floor(start))
    verdict = sign(result)
    if verdict == 0 or sign(_margin_in_cell(machine, test, end, floor(end))) != verdict:
        return undecided
    step = upper_end(end - start)
    for _ in range(_PIECES):
        cell = floor(start)
        stop = minimum(minimum(upper_end(start + step), end), constant(machine, cell + 1))
        piece = _margin_in_cell(machine, test, between(start, stop), cell)
        if sign(piece) == -verdict:
            break
        if sign(piece) == 0:
            step = ldexp(step, -1)
            continue
        result = hull(result, piece)
        if not reaches_above(end, stop):
            return result
        start, step = stop, step * 1.25
    return undecided
