"""The sampler's trees on mpmath, against the checker's, which share no code with them."""

from fractions import Fraction
from itertools import product

import pytest

from verified._arithmetic.interval import Interval, fractions
from verified._core.bounds import tree
from verified._core.bounds.layers import envelope
from verified._core.machine import Machine
from verified._errors import Undecided
from verified.certificates._checker.bridges import Target
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.fixed import fixed
from verified.certificates._checker.rebuild import grow, split

METER = Meter(0, 2**62)


def assert_same(machine, node, other):
    assert (node.name, node.level) == (other.name, other.level)
    cells = [Fraction(x, 2**other.power) for x in (other.floor, other.ceiling)]
    assert list(fractions(tree.span(machine, node))) == cells
    for height, point in (node.a, other.a), (node.b, other.b):
        assert tree.value(machine, node, height).overlaps(point.enclose(90).interval())


def compare(machine, depth):
    pairs = [(tree.root(machine, 0), grow(machine.seed, 0, 0, "0", METER))]
    for node, other in pairs:
        assert_same(machine, node, other)
        if node.level < depth:
            tree.bisect(machine, node)
            pairs += zip((node.left, node.right), split(other, METER), strict=True)
    return pairs[0][0]


@pytest.mark.parametrize("seed", range(8))
def test_the_trees_agree(seed):
    machine = Machine(64, seed, 0)
    root = compare(machine, 3)
    root.right.is_split = False
    assert tree.preorder(machine, root) == [1, 1, 1, 0, 0, 1, 0, 0, 0]


@pytest.mark.parametrize(("level", "before", "after"), [(0, 6, 6), (1, 3, 3), (0, 8, 4), (1, 2, 4)])
def test_the_envelopes_agree(level, before, after):
    """A larger envelope would keep the law, but change a seed's samples. Times are in thirds."""
    for width in (1, 2, 5):
        for ends in product([Fraction(width * n, 64) for n in (1, 17, 33, 63)], repeat=2):
            other = Target(*(fixed(x, x, 90) for x in ends), width, before, after).envelope
            found = envelope(*map(Interval, ends), width, level, 6 / before, 6 / after)
            assert found.overlaps(other.interval())


def test_the_roots_agree():
    for seed in range(100):
        compare(Machine(64, seed, 0), 0)


def test_too_few_bits_give_the_same_nodes_or_no_answer():
    """At 12 bits overlaps are common, so a verdict taken from one would show."""
    undecided = 0
    for seed in range(60):
        try:
            compare(Machine(12, seed, 0), 2)
        except Undecided:
            undecided += 1
    assert 5 < undecided < 55


@pytest.mark.parametrize("bits", [3, 6])
def test_a_node_that_short_series_leave_open_is_drawn_again_in_full(monkeypatch, bits):
    monkeypatch.setattr(tree, "_QUICK_BITS", bits)
    for seed in range(5):
        compare(Machine(64, seed, 0), 3)
