"""The Skorokhod enclosure: certified bounds on the regulator, with a partition for each station.

    L_i(t) = max(L_i(start), sup over start <= s <= t of -X_i(s) + Σ_j P_ij L_j(s))

Bounds on L, put through the right side with bounds on X, give bounds on L again: the lower from X
at each leaf's right end, the upper from the least X that the leaf's layers allow (lemma
`two-pass`). Every bound stored here is valid at all times.
"""

from verified._arithmetic.primitives import (
    Interval,
    between,
    bounded,
    certainly_less,
    hull,
    maximum,
    meet,
    reaches_above,
    rough_width,
    upper_end,
)
from verified._core.bounds import driver
from verified._core.bounds.drift_free import drift_free_need, measure_surplus, reached
from verified._core.bounds.packing import blank_leaf
from verified._core.bounds.tree import bisect
from verified._core.machine import Machine, Wide, array, deepest, end_of, moment, portable, spend
from verified._core.search.hints import give_hints
from verified._core.state import LeafState, NetState, StationState, TreeNode
from verified._errors import Undecided


@portable
def net_push(station: StationState) -> Interval:
    """(L - P L)(now) for this station. The errors of old leaves add up here, though many cancel."""
    total = station.last.regulator
    for source in station.sources:
        total = total - source.share * source.station.last.regulator
    return total


@portable
def measure(machine: Machine, net: NetState, leaf: LeafState) -> None:
    """Set the demand of a leaf whose nodes, and bounds on L, are set (lemma `two-pass`)."""
    station, start, end = leaf.station, moment(machine, leaf.start), moment(machine, leaf.end)
    during = driver.during(machine, station, station.trend, leaf.nodes, hull(start, end))
    at_end = driver.at_end(machine, station, leaf.nodes, end)
    leaf.demand = between(-at_end, -during)
    leaf.hints.gap, leaf.hints.blur = rough_width(during), rough_width(at_end)
    if leaf.start < net.changed:
        net.changed = leaf.start
    if net.has_bottleneck:
        measure_surplus(machine, leaf, start, end)
        leaf.hints.gap = rough_width(leaf.surplus.demand)


@portable
def insert_after(
    machine: Machine, before: LeafState, start: Wide, level: int, fill: TreeNode
) -> LeafState:
    """A new leaf, whose nodes and bounds are still to be set."""
    station = before.station
    leaf = blank_leaf(machine, station)
    give_hints(machine, leaf)
    leaf.station, leaf.level = station, level
    leaf.start, leaf.end = start, end_of(machine, start, level)
    leaf.nodes = array(machine, fill, len(station.window))
    leaf.record, leaf.next = leaf, before.next
    before.next = leaf
    station.size, station.scattered = station.size + 1, station.scattered + 1
    if leaf.next.level < 0:
        station.last = leaf
    return leaf


@portable
def extend(machine: Machine, net: NetState) -> None:
    """Bound L over the window, into `net.through`.

    With u an upper bound on L(now), x the least X in the window and p an upper bound on P L(now),
    L <= u + (I - |P|)⁻¹ (p - u - x)⁺ throughout it (lemma `extension`).
    """
    for i in range(net.size):
        station = net.stations[i]
        need = -driver.on_window(machine, net, station) - upper_end(station.last.regulator)
        for source in station.sources:
            need = need + source.share * source.station.last.regulator
        net.shortfall[i] = maximum(upper_end(need), 0)
    for i in range(net.size):
        station = net.stations[i]
        bound = station.last.regulator
        for j in range(net.size):
            bound = bound + station.row.inverse[j] * net.shortfall[j]
        net.through[i] = between(station.last.regulator, bounded(bound))


@portable
def absorb(machine: Machine, net: NetState) -> None:
    """Add the window to every partition, and move `now` to its end."""
    extend(machine, net)
    for i in range(net.size):
        station = net.stations[i]
        before = station.last
        leaf = insert_after(machine, before, net.now, net.level, net.window[0])
        for k in range(len(leaf.nodes)):
            leaf.nodes[k] = station.window[k]
        leaf.earlier, leaf.regulator = before.regulator, net.through[i]
        measure(machine, net, leaf)
    net.now = end_of(machine, net.now, net.level)


@portable
def follow_window(net: NetState) -> None:
    """Give each station the window's nodes of its own drivers."""
    for station in net.stations:
        for k in range(len(station.window)):
            station.window[k] = net.window[station.row.loadings[k].driver]


@portable
def descend(machine: Machine, net: NetState, go_right: bool) -> None:
    """Move the window to one of its halves. A left half passed over joins the partitions."""
    if net.level >= deepest(machine):
        raise Undecided
    parents = array(machine, net.window[0], net.size)
    for k in range(net.size):
        parents[k] = net.window[k]
        bisect(machine, parents[k])
        net.window[k] = parents[k].left
    net.level += 1
    follow_window(net)
    if go_right:
        absorb(machine, net)
        for k in range(net.size):
            net.window[k] = parents[k].right
        follow_window(net)


@portable
def split(machine: Machine, net: NetState, leaf: LeafState) -> None:
    """Make the leaf its own left half. L never falls, so at the middle it is between its ends."""
    if leaf.level >= deepest(machine):
        raise Undecided
    net.hints.splits += 1
    leaf.level += 1
    leaf.end = end_of(machine, leaf.start, leaf.level)
    right = insert_after(machine, leaf, leaf.end, leaf.level, leaf.nodes[0])
    for k in range(len(leaf.nodes)):
        node = leaf.nodes[k]
        bisect(machine, node)
        leaf.nodes[k], right.nodes[k] = node.left, node.right
    right.regulator = leaf.regulator
    leaf.regulator = right.earlier = between(leaf.earlier, leaf.regulator)
    measure(machine, net, leaf)
    measure(machine, net, right)


@portable
def _need(net: NetState, leaf: LeafState) -> Interval:
    """lower <= -X + P L at the leaf's right end, and upper >= -X + P L throughout the leaf.

    L_j never falls. So P_ij L_j is at most its value at the end of the cover if P_ij > 0, and at
    the end of the entry if P_ij < 0 (lemma `two-pass`).
    """
    need, sources = leaf.demand, leaf.station.sources
    for k in range(len(sources)):
        source = sources[k]
        cover = leaf.covers[k]  # the last sweep's, which is most often still the right one
        if cover.level < 0 or not source.cursor.start < cover.start < leaf.end:
            cover = source.cursor
        while cover.next.start < leaf.end:
            cover = cover.next
        source.cursor = leaf.covers[k] = cover
        if source.opposes or net.has_bottleneck:
            while source.entry.next.end <= leaf.start:
                source.entry = source.entry.next
        least = source.entry.regulator if source.opposes else reached(cover, leaf)
        need = need + source.share * between(least, cover.regulator)
    return drift_free_need(leaf, need) if net.has_bottleneck else need


@portable
def settle(net: NetState) -> None:
    """Cut the partitions at the last time, up to `changed`, that lies inside no station's leaf.

    Nothing new is known before the cut, so sweeps and marches begin there (lemma `settling`).
    """
    is_cut = False
    while not is_cut:
        is_cut = True
        for station in net.stations:
            leaf = station.settled
            while leaf.level >= 0 and net.changed < leaf.end:
                leaf = leaf.prior
            while leaf.next.end <= net.changed:
                leaf = leaf.next
            station.settled = leaf
            if leaf.next.start < net.changed:
                net.changed, is_cut = leaf.next.start, False
    net.changed = net.now


@portable
def sweep(machine: Machine, net: NetState, station: StationState) -> None:
    """Past the `settled` leaves, L(end) = max(L(start), greatest need) (lemma `two-pass`)."""
    for source in station.sources:
        source.entry = source.cursor = source.station.settled
    before = station.settled
    leaf, visits = before.next, 0
    while leaf.level >= 0:
        need = leaf.need = _need(net, leaf)
        leaf.prior = before.record
        leaf.record = leaf if reaches_above(need, before.regulator) else before.record
        if net.prune and certainly_less(need, before.regulator):
            before.next = leaf.next  # need < L(start), so L is constant here (lemma `pruning`)
            leaf.level, station.size = -1, station.size - 1
        else:
            leaf.earlier = before.regulator
            leaf.regulator = meet(maximum(need, before.regulator), leaf.regulator)
            before = leaf
        leaf, visits = leaf.next, visits + 1 + len(station.sources)
    station.last = before
    bounded(before.regulator)  # the largest of this station's bounds
    net.hints.visits += visits
    spend(machine, 1 + visits // 32)
