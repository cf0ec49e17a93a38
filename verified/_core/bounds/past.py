"""The infinite past, which on the inverted clock is the leftmost node [0, s] of each tree.

There X - μ r is within w |r| of zero, where w bounds the node's layers. If c = (I - |P|)⁻¹ w is
below the rates λ, then L is within c |r| of λ r throughout the node (lemma `past`).
"""

from verified._arithmetic.primitives import bounded, certainly_less, hull, maximum, upper_end
from verified._core.bounds.driver import affine
from verified._core.bounds.enclosure import absorb, follow_window, insert_after, measure
from verified._core.bounds.tree import bisect
from verified._core.machine import Machine, array, constant, deepest, moment, portable, ticks
from verified._core.state import NetState, TreeNode
from verified._errors import Undecided


@portable
def _halve(machine: Machine, net: NetState) -> bool:
    """Move to the left half of the past. True if c < λ, so `net.through` holds L at its end."""
    if net.past[0].level >= deepest(machine):
        raise Undecided
    for k in range(net.size):
        bisect(machine, net.past[k])
        net.past[k] = net.past[k].left
    end = moment(machine, ticks(machine, 1, net.past[0].level))
    for i in range(net.size):
        station = net.stations[i]
        nodes = array(machine, net.past[0], len(station.window))
        for k in range(len(nodes)):
            nodes[k] = net.past[station.row.loadings[k].driver]
        noise = affine(machine, station, station.drift_free, nodes, hull(end, 0))
        net.shortfall[i] = upper_end(maximum(noise, -noise))
    holds = True
    for i in range(net.size):
        row, spread = net.stations[i].row, constant(machine, 0)
        for j in range(net.size):
            spread = spread + row.inverse[j] * net.shortfall[j]
        holds = holds and certainly_less(spread, row.rate)
        net.through[i] = -bounded((row.rate + hull(spread, -spread)) / end)
    return holds


@portable
def _right_half(net: NetState, driver: int, level: int) -> TreeNode:
    """The driver's node for [1, 2] 2^-level."""
    node = net.roots[driver]
    for _ in range(level - 1):
        node = node.left
    return node.right


@portable
def _begin_at_past(machine: Machine, net: NetState) -> None:
    for i in range(net.size):
        head = net.stations[i].head
        head.start = head.end = ticks(machine, 1, net.past[0].level)
        head.regulator = net.through[i]


@portable
def enter(machine: Machine, net: NetState) -> None:
    """Bound the past, and enclose L from there to 1/2. The window is then the node [1/2, 1]."""
    while not _halve(machine, net):
        pass
    _begin_at_past(machine, net)
    net.now = net.stations[0].head.end
    for level in range(net.past[0].level, 0, -1):
        net.level = level
        for k in range(net.size):
            net.window[k] = _right_half(net, k, level)
        follow_window(net)
        if level > 1:
            absorb(machine, net)


@portable
def reach_back(machine: Machine, net: NetState) -> None:
    """Make the later half of the past an ordinary leaf of every station."""
    if not _halve(machine, net):  # layers nest, so only rounding can undo the condition
        raise Undecided
    level = net.past[0].level
    for i in range(net.size):
        station = net.stations[i]
        leaf = insert_after(machine, station.head, ticks(machine, 1, level), level, net.past[0])
        for k in range(len(leaf.nodes)):
            leaf.nodes[k] = _right_half(net, station.row.loadings[k].driver, level)
        leaf.earlier, leaf.regulator = net.through[i], station.head.regulator
        measure(machine, net, leaf)
    _begin_at_past(machine, net)
