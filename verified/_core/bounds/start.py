"""The state before anything is refined: the roots, and an empty partition for each station."""

from verified._arithmetic.primitives import Interval
from verified._core.bounds.enclosure import follow_window
from verified._core.bounds.tree import root
from verified._core.data import Coefficients, Query, Trend
from verified._core.machine import Machine, Wide, array, constant, new, portable, ticks
from verified._core.search.hints import start_hints
from verified._core.state import LeafState, NetState, SourceState, StationState, TreeNode


@portable
def _sentinel(machine: Machine, station: StationState, time: Wide) -> LeafState:
    leaf = new(machine, LeafState)
    leaf.start = leaf.end = time
    leaf.record = leaf.next = leaf
    leaf.station, leaf.level, leaf.regulator = station, -1, constant(machine, 0)
    return leaf


@portable
def _moved(machine: Machine, trend: Trend, start: Interval) -> Trend:
    moved = new(machine, Trend)
    moved.origin, moved.drift = trend.origin + start, trend.drift
    return moved


@portable
def network(machine: Machine, constants: Coefficients, query: Query) -> NetState:
    """Draw the roots. The window is then all of tree time, and L is 0 where it begins."""
    size, zero = len(constants.rows), constant(machine, 0)
    net = new(machine, NetState)
    net.size, net.order, net.inverted = size, constants.order, constants.inverted
    net.has_bottleneck, net.nearly_critical = constants.has_bottleneck, constants.nearly_critical
    net.now, net.level, net.prune = ticks(machine, 0, 0), 0, True
    net.changed, net.before = net.now, array(machine, zero, size)
    net.stations = array(machine, new(machine, StationState), size)
    net.window = array(machine, new(machine, TreeNode), size)
    net.roots, net.past = array(machine, net.window[0], size), array(machine, net.window[0], size)
    net.shortfall, net.through = array(machine, zero, size), array(machine, zero, size)
    for i in range(size):
        net.stations[i] = new(machine, StationState)
        net.roots[i] = net.window[i] = net.past[i] = root(machine, query.forest + i)
    for i in range(size):
        station, row = net.stations[i], constants.rows[i]
        station.row, station.inverted = row, constants.inverted
        station.trend, station.drift_free = row.trend, row.drift_free
        if len(query.start):
            station.trend = _moved(machine, row.trend, query.start[i])
            station.drift_free = _moved(machine, row.drift_free, query.start[i])
        station.window = array(machine, net.window[0], len(row.loadings))
        station.sources = array(machine, new(machine, SourceState), len(row.shares))
        for k in range(len(row.shares)):
            source, share = new(machine, SourceState), row.shares[k]
            source.index, source.share, source.opposes = share.source, share.factor, share.opposes
            source.station, station.sources[k] = net.stations[share.source], source
        head = _sentinel(machine, station, net.now)
        head.next = _sentinel(machine, station, ticks(machine, 2, 0))
        station.head = station.last = station.settled = station.vacant = head
        station.size = station.scattered = 0
        station.slots = array(machine, station.head, 0)
    follow_window(net)
    start_hints(machine, net, constants)
    return net
