"""Which leaves a round splits.

An upper bound on L is set by one leaf, its record, and that leaf's need by records of its sources.
A round follows these chains from the open question. The leaves on them are the candidates, with
their rivals, and each has a score: its weight times its gap. Finer weights or other scores save
little, since the number of bisections hardly depends on their order.
"""

from verified._arithmetic.primitives import reaches_above, rough_size, rough_width, upper_end
from verified._core.machine import Machine, portable, precision, spend
from verified._core.search.echoes import expect_echoes
from verified._core.search.sweeps import is_stiff
from verified._core.state import LeafState, NetState

_SPREAD = 3  # a candidate is split if its score is at least the records' mean score over this
_RIVAL = 0.4  # the share of its weight that counts in a rival's score


@portable
def _enqueue(net: NetState, leaf: LeafState, weight: float) -> None:
    """Give weight to a leaf, which will pass it on. A head keeps it, as the weight of the past."""
    if leaf.level < 0:
        leaf.hints.weight += weight
    elif weight > 0:
        if leaf.hints.pending == 0:
            net.hints.back.hints.queued = leaf
            net.hints.back, leaf.hints.queued = leaf, net.hints.front
        leaf.hints.pending += weight


@portable
def _dequeue(net: NetState) -> LeafState:
    """The first leaf in the queue. It joins the list of candidates, if it is not there yet."""
    leaf = net.hints.front.hints.queued
    hints = leaf.hints
    net.hints.front.hints.queued = hints.queued
    if hints.queued.level < 0:
        net.hints.back = net.hints.front
    if hints.weight == 0:
        hints.listed, net.hints.listed, hints.first_weight = net.hints.listed, leaf, hints.pending
    return leaf


@portable
def _list_records(machine: Machine, net: NetState) -> None:
    """List the leaves that set the upper bounds in question, weighted by their influence.

    A station's weight goes to its last record, and P_ij of a leaf's to the record of its cover in
    each source j. Under feedback it comes round again, and is passed on until little is added.
    """
    for n in range(net.size):
        station = net.stations[net.order[net.size - 1 - n]]
        _enqueue(net, station.last.record, station.hints.weight)
    visits = 0
    while net.hints.front.hints.queued.level >= 0:
        leaf = _dequeue(net)
        weight, leaf.hints.pending = leaf.hints.pending, 0.0
        leaf.hints.weight += weight
        if weight * (8 + 2 * net.hints.feedback) > leaf.hints.weight:
            is_drift_free = net.has_bottleneck and leaf.surplus.is_tighter
            for k in range(len(leaf.covers)):
                cover, share = leaf.covers[k], rough_size(leaf.station.sources[k].share)
                _enqueue(net, cover if is_drift_free else cover.record, weight * share)
                if leaf.end < cover.end:  # the need counts what L_j gains after the leaf has ended
                    rise = rough_size(upper_end(cover.regulator) - upper_end(cover.earlier))
                    cover.hints.gap = max(cover.hints.gap, rise)
        visits += 1
        if visits % 16 == 0:
            spend(machine, 1)


@portable
def _enqueue_rivals(net: NetState, cover: LeafState, weight: float, reach: float) -> None:
    """Queue the leaves up to `cover` whose need is at most `reach` gaps below its record's."""
    record, hints, least = cover.record, cover.record.hints, net.hints.least
    if record.level < 0 or weight * rough_width(record.need) <= least:
        return
    if hints.searched == net.hints.visits and cover.end <= hints.searched_to:
        return
    hints.searched, hints.searched_to = net.hints.visits, cover.end
    gap = max(hints.gap, least / weight, 1e-300)  # a short record may have long rivals
    bar, leaf = upper_end(cover.regulator) - reach * gap, record
    while leaf.prior.level >= 0 and reaches_above(leaf.prior.regulator, bar):
        leaf = leaf.prior
    while leaf.level >= 0 and leaf.end <= cover.end:
        if reaches_above(leaf.need, bar) and leaf.hints.weight == 0 and leaf.hints.pending == 0:
            leaf.hints.reach = min(rough_size(upper_end(leaf.need) - bar) / gap, reach)
            _enqueue(net, leaf, weight)
        leaf = leaf.next


@portable
def _enqueue_sources(net: NetState, leaf: LeafState, weight: float, reach: float) -> None:
    if not (net.has_bottleneck and leaf.surplus.is_tighter):
        for k in range(len(leaf.covers)):
            share = rough_size(leaf.station.sources[k].share)
            _enqueue_rivals(net, leaf.covers[k], weight * share, reach)


@portable
def _list_rivals(machine: Machine, net: NetState, reach: float) -> None:
    """List the leaves on chains that fall short of the records' by at most `reach` gaps in all."""
    for station in net.stations:
        _enqueue_rivals(net, station.last, station.hints.weight, reach)
    leaf = net.hints.listed
    while leaf.level >= 0:
        _enqueue_sources(net, leaf, leaf.hints.weight, reach)
        leaf = leaf.hints.listed
    while net.hints.front.hints.queued.level >= 0:
        spend(machine, 1)
        leaf = _dequeue(net)
        weight, leaf.hints.pending = leaf.hints.pending, 0.0
        leaf.hints.weight = weight * _RIVAL
        _enqueue_sources(net, leaf, weight, leaf.hints.reach)


@portable
def _reach(net: NetState) -> float:
    """How many gaps below a record to look for rivals, from 0 to 1.

    Splitting a rival early may be wasted, but may save a round and its sweeps. So the reach grows
    with the leaves that sweeps have visited for each split so far, and is 1 at `price` of them.
    """
    price = 1500.0
    if not net.nearly_critical:  # rivals pay less under feedback, and seldom at a bottleneck
        price *= max(2 * net.hints.feedback, 16.0 if net.has_bottleneck else 1.0)
    return min(net.hints.visits / (price * (1 + net.hints.splits)), 1.0)


@portable
def plan_splits(machine: Machine, net: NetState) -> bool:
    """List the candidates, from the stations' weights. True if the past should be split too."""
    hints, past = net.hints, 0.0
    hints.listed = hints.back = hints.front.hints.queued = hints.front
    _list_records(machine, net)
    for station in net.stations:
        past += station.head.hints.weight * rough_width(station.head.regulator)
    total, count, leaf = past, 1, hints.listed
    while leaf.level >= 0:
        total += leaf.hints.weight * leaf.hints.gap
        count, leaf = count + 1, leaf.hints.listed
    hints.least, reach = total / (count * _SPREAD), _reach(net)
    if net.nearly_critical and not net.has_bottleneck:  # at a bottleneck, L truly rises that much
        expect_echoes(net, count)
    if reach > 0.05 or not is_stiff(net):  # if stiff, many needs tie, and any reach takes them all
        _list_rivals(machine, net, reach)
    for station in net.stations:
        station.hints.weight = station.head.hints.weight = 0.0
    return past > 0 and past >= hints.least


@portable
def next_split(machine: Machine, net: NetState) -> LeafState:
    """The next candidate with a high score and a gap above rounding error; else a sentinel."""
    rounding, leaf = 0.5 ** min(precision(machine) - 3, 1000), net.hints.listed
    while leaf.level >= 0:
        score = leaf.hints.weight * leaf.hints.gap
        leaf.hints.weight, net.hints.listed = 0.0, leaf.hints.listed
        noise = rounding * (rough_size(leaf.demand) + rough_size(leaf.regulator))
        if score >= net.hints.least and leaf.hints.gap > max(noise, 2 * leaf.hints.blur):
            break
        leaf = leaf.hints.listed
    return leaf
