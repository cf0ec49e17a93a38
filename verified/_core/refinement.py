"""Where to look next. Nothing here can make a bound wrong; it decides only what is split.

An upper bound on L is set by one leaf, its record, and that leaf's need by records of its sources.
A round follows these chains from the open question, and splits the leaves on them whose gap
matters most. It also splits the records' near rivals: the more, the dearer sweeps have been.
"""

from verified._arithmetic.primitives import reaches_above, rough_size, rough_width, upper_end
from verified._core.driver import at_end
from verified._core.echoes import expect_echoes
from verified._core.enclosure import settle, split, sweep
from verified._core.machine import Machine, moment, portable, precision, spend
from verified._core.march import march
from verified._core.packing import pack
from verified._core.past import reach_back
from verified._core.state import Leaf, Network, Station
from verified._errors import Undecided

_SPREAD = 3  # a leaf is split if its score is within this factor of the records' mean score
_RIVAL = 0.4  # the share of its weight that counts in a rival's score


@portable
def _total_width(net: Network) -> float:
    total = 0.0
    for station in net.stations:
        total += rough_width(station.last.regulator)
    return total


@portable
def _is_stiff(net: Network) -> bool:
    """With a bottleneck under feedback, old leaves are long and their bounds converge slowly."""
    return net.has_bottleneck and net.feedback > 0


@portable
def relax(machine: Machine, net: Network, share: float) -> None:
    """Sweep until further sweeps would remove less than about this share of the widths."""
    if _is_stiff(net):
        net.changed = net.stations[0].head.end
    settle(net)
    if net.nearly_critical:  # one sweep then only prunes, and finds the records
        march(machine, net)
    width = _total_width(net)
    while True:
        for i in net.order:
            sweep(machine, net, net.stations[i])
        previous, width = width, _total_width(net)
        if net.nearly_critical or not (previous - width) * net.feedback > share * width:
            return


@portable
def weigh_push(station: Station, weight: float) -> None:
    """Note that the open question depends on this station's L - P L."""
    station.weight += weight
    for source in station.sources:
        source.station.weight += weight * rough_size(source.share)


@portable
def _enqueue(net: Network, leaf: Leaf, weight: float) -> None:
    """Give weight to a leaf, which will pass it on. A head keeps it, for the past."""
    if leaf.level < 0:
        leaf.weight += weight
    elif weight > 0:
        if leaf.pending == 0:
            net.back.queued = leaf
            net.back, leaf.queued = leaf, net.front
        leaf.pending += weight


@portable
def _dequeue(net: Network) -> Leaf:
    """The first leaf in the queue. It joins the list of candidates, if it is not there yet."""
    leaf = net.front.queued
    net.front.queued = leaf.queued
    if leaf.queued.level < 0:
        net.back = net.front
    if leaf.weight == 0:
        leaf.listed, net.listed, leaf.first_weight = net.listed, leaf, leaf.pending
    return leaf


@portable
def _is_drift_free(net: Network, leaf: Leaf) -> bool:
    return net.has_bottleneck and leaf.surplus.is_tighter


@portable
def _list_records(machine: Machine, net: Network) -> None:
    """List the leaves that set the upper bounds in question, weighted by their influence.

    Weight settles on the leaf where a station was last pushed, and P_ij of it passes on to each j.
    """
    for n in range(net.size):
        station = net.stations[net.order[net.size - 1 - n]]
        _enqueue(net, station.last.record, station.weight)
    visits = 0
    while net.front.queued.level >= 0:
        leaf = _dequeue(net)
        weight, leaf.pending = leaf.pending, 0.0
        leaf.weight += weight
        if weight * (8 + 2 * net.feedback) > leaf.weight:
            for k in range(len(leaf.covers)):
                cover, share = leaf.covers[k], rough_size(leaf.station.sources[k].share)
                _enqueue(net, cover if _is_drift_free(net, leaf) else cover.record, weight * share)
                if leaf.end < cover.end:  # what L_j gains in the rest of that leaf is slack too
                    rise = rough_size(upper_end(cover.regulator) - upper_end(cover.earlier))
                    cover.gap = max(cover.gap, rise)
        visits += 1
        if visits % 16 == 0:
            spend(machine, 1)


@portable
def _enqueue_rivals(net: Network, cover: Leaf, weight: float, reach: float, least: float) -> None:
    """Queue the leaves up to `cover` whose need is within `reach` gaps of its record's."""
    record = cover.record
    if record.level < 0 or weight * rough_width(record.need) <= least:
        return
    if record.searched == net.visits and cover.end <= record.searched_to:
        return
    record.searched, record.searched_to = net.visits, cover.end
    gap = max(record.gap, least / weight, 1e-300)  # a fine record can hide coarse rivals
    bar, leaf = upper_end(cover.regulator) - reach * gap, record
    while leaf.prior.level >= 0 and reaches_above(leaf.prior.regulator, bar):
        leaf = leaf.prior
    while leaf.level >= 0 and leaf.end <= cover.end:
        if leaf.weight == 0 and leaf.pending == 0 and reaches_above(leaf.need, bar):
            leaf.reach = min(rough_size(upper_end(leaf.need) - bar) / gap, reach)
            _enqueue(net, leaf, weight)
        leaf = leaf.next


@portable
def _enqueue_sources(net: Network, leaf: Leaf, weight: float, reach: float, least: float) -> None:
    if not _is_drift_free(net, leaf):
        for k in range(len(leaf.covers)):
            share = rough_size(leaf.station.sources[k].share)
            _enqueue_rivals(net, leaf.covers[k], weight * share, reach, least)


@portable
def _list_rivals(machine: Machine, net: Network, reach: float, least: float) -> None:
    """List the leaves on chains that fall short of the records' by at most `reach` gaps in all."""
    for station in net.stations:
        _enqueue_rivals(net, station.last, station.weight, reach, least)
    leaf = net.listed
    while leaf.level >= 0:
        _enqueue_sources(net, leaf, leaf.weight, reach, least)
        leaf = leaf.listed
    while net.front.queued.level >= 0:
        spend(machine, 1)
        leaf = _dequeue(net)
        weight, leaf.pending = leaf.pending, 0.0
        leaf.weight = weight * _RIVAL
        _enqueue_sources(net, leaf, weight, leaf.reach, least)


@portable
def _price(net: Network) -> float:
    """Rivals are sought one gap deep for each this many visits a split."""
    if net.nearly_critical:  # a march makes every round dear
        return 1500.0
    # Under feedback rivals have rivals, and at a bottleneck few of them ever set a record.
    return 1500.0 * max(2 * net.feedback, 16.0 if net.has_bottleneck else 1.0)


@portable
def _is_blurred(machine: Machine, leaf: Leaf) -> bool:
    """Is most of the gap the rounding of X? Where a start and a drift cancel, that dwarfs X."""
    point = at_end(machine, leaf.station, leaf.nodes, moment(machine, leaf.end))
    return leaf.gap <= 2 * rough_width(point)


@portable
def refine(machine: Machine, net: Network) -> None:
    """Split the leaves that matter most to the stations' weights, and update the bounds.

    Raises Undecided if it is the precision, not the partition, that stands in the way.
    """
    net.listed = net.back = net.front.queued = net.front
    _list_records(machine, net)
    past = 0.0  # its score: a leaf's is its weight times its gap
    for station in net.stations:
        past += station.head.weight * rough_width(station.head.regulator)
    total, count, leaf = past, 1, net.listed
    while leaf.level >= 0:
        total, count, leaf = total + leaf.weight * leaf.gap, count + 1, leaf.listed
    least = total / (count * _SPREAD)
    if net.nearly_critical and not net.has_bottleneck:  # beside one, most echoes are real
        expect_echoes(net, least, count)
    reach = min(net.visits / (_price(net) * (1 + net.splits)), 1.0)
    if reach > 0.05 or not _is_stiff(net):  # where many leaves tie, any reach takes them all
        _list_rivals(machine, net, reach, least)
    for station in net.stations:
        station.weight = station.head.weight = 0.0

    rounding = 0.5 ** min(precision(machine) - 3, 1000)
    leaf, before = net.listed, net.splits
    while leaf.level >= 0:
        noise = rounding * (rough_size(leaf.demand) + rough_size(leaf.regulator))
        if leaf.weight * leaf.gap >= least and leaf.gap > noise and not _is_blurred(machine, leaf):
            split(machine, net, leaf)
        leaf.weight, leaf = 0.0, leaf.listed
    if net.inverted and past > 0 and past >= least:
        reach_back(machine, net)
    elif net.splits == before:
        raise Undecided
    for station in net.stations:
        pack(machine, net, station)
    relax(machine, net, 1.0)
