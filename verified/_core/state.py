"""What is known of one path so far: a partition for each station, with bounds in its leaves."""

from __future__ import annotations

from verified._arithmetic.primitives import Interval
from verified._core.data import Constants, Query, Row, Trend
from verified._core.machine import Machine, Struct, Wide, array, constant, new, portable, ticks
from verified._core.tree import Node, root

NEVER = 1e300
"""A tolerance that no echo exceeds."""


class Surplus(Struct):
    """What the drift-free bound keeps for a leaf. r is real time, and λ the station's `rate`."""

    since: Interval  # r at the leaf's left end
    until: Interval  # r at its right end
    demand: Interval  # holds -(X + (I - P) λ r) throughout the leaf
    bounds: Interval  # L - λ r is above the lower end; where L rises, it is below the upper too
    is_tighter: bool  # than the plain bound, in the last sweep


class Leaf(Struct):
    """A piece of one station's partition. Leaves in which L cannot rise may be left out."""

    next: Leaf
    level: int  # -1 for a station's two sentinels, and for a leaf that has left the partition
    end: Wide
    regulator: Interval  # L at the right end
    start: Wide
    demand: Interval  # from -X at the right end, up to the greatest -X in the leaf
    earlier: Interval  # L at the left end
    # A sweep leaves these four for `refinement`. `settle` and the next sweep rely on the last three
    # too: `prior` stays in the partition, and a cover that has left its own has level -1.
    need: Interval  # like `demand`, for -X + P L
    record: Leaf  # the leaf, up to this one, that set the upper bound
    prior: Leaf  # the record before this leaf
    covers: list[Leaf]  # for each source, its leaf that gave the upper bound
    station: Station
    nodes: list[Node]  # one for each of the station's drivers
    surplus: Surplus  # only if the network `has_bottleneck`
    # The rest only guides refinement and packing.
    gap: float  # about how much a split could take off the upper bound
    weight: float
    pending: float  # weight that is still to be passed on
    first_weight: float  # before any came back to it
    tolerance: float  # of `echoes` after it
    reach: float
    queued: Leaf
    listed: Leaf
    is_slot: bool
    searched: int  # the network's `visits` when its rivals were last looked for
    searched_to: Wide


class Source(Struct):
    """A station whose regulator moves another one."""

    station: Station
    index: int
    share: Interval  # P_ij
    opposes: bool  # P_ij < 0
    entry: Leaf  # in a sweep, its last leaf that ends by the start of the leaf at hand
    cursor: Leaf  # and its last that begins before the end of it
    peak: Leaf  # and the one that set the upper bound on its L - λ r


class Station(Struct):
    """One coordinate, and its partition."""

    row: Row
    trend: Trend  # the row's, from this path's start
    drift_free: Trend
    inverted: bool
    sources: list[Source]
    spine: list[Node]  # the network's, for each of the station's drivers
    head: Leaf  # a sentinel where the partition begins; the list ends in another, past every time
    last: Leaf
    settled: Leaf  # its last leaf that the next sweep leaves alone
    cursor: Leaf  # in a march, its first leaf that has not ended
    size: int  # of its partition
    weight: float  # how much the open question depends on this regulator
    slots: list[Leaf]  # that `packing` last moved the leaves to
    scattered: int  # leaves added since
    vacant: Leaf  # those that it moved, in a list that ends at the head; new leaves reuse them


class Network(Struct):
    """The stations, enclosed up to `now`, where the nodes of the `spine` begin."""

    size: int
    stations: list[Station]
    order: list[int]
    feedback: float
    inverted: bool
    has_bottleneck: bool
    nearly_critical: bool
    now: Wide
    changed: Wide  # no leaf that ends by this time is newer than the last sweep
    level: int
    roots: list[Node]
    spine: list[Node]
    past: list[Node]  # in inverted time, the leftmost nodes, which end where the partitions begin
    prune: bool
    shortfall: list[Interval]  # scratch
    through: list[Interval]  # L at any time in the spine's node, set by `extend`; else scratch
    before: list[Interval]  # in a march, `through` at the start of the step
    # The rest only guides refinement.
    splits: int
    visits: int  # of leaves, by sweeps and marches
    ration: int  # of echoes that marches may still split in this round
    front: Leaf  # a sentinel, before the queue of leaves with pending weight and after it
    back: Leaf
    listed: Leaf  # the first of the candidates for a split


@portable
def _sentinel(machine: Machine, station: Station, time: Wide) -> Leaf:
    leaf = new(machine, Leaf)
    leaf.start = leaf.end = time
    leaf.regulator = constant(machine, 0)
    leaf.level = -1
    leaf.record = leaf.next = leaf
    leaf.station, leaf.weight = station, 0.0
    return leaf


@portable
def _moved(machine: Machine, trend: Trend, start: Interval) -> Trend:
    moved = new(machine, Trend)
    moved.origin, moved.drift = trend.origin + start, trend.drift
    return moved


@portable
def reached(cover: Leaf, leaf: Leaf) -> Interval:
    """Bounds on the cover's L at some time by the end of the leaf, which it begins before."""
    return cover.regulator if cover.end <= leaf.end else cover.earlier


@portable
def follow_spine(net: Network) -> None:
    """Give each station the spine's nodes of its own drivers."""
    for station in net.stations:
        for k in range(len(station.spine)):
            station.spine[k] = net.spine[station.row.loadings[k].driver]


@portable
def network(machine: Machine, constants: Constants, query: Query) -> Network:
    """Draw the roots."""
    size, zero = len(constants.rows), constant(machine, 0)
    net = new(machine, Network)
    net.size, net.order, net.feedback = size, constants.order, constants.feedback
    net.inverted, net.has_bottleneck = constants.inverted, constants.has_bottleneck
    net.nearly_critical, net.splits, net.visits = constants.nearly_critical, 0, 0
    net.now, net.level, net.prune = ticks(machine, 0, 0), 0, True
    net.changed, net.before, net.ration = net.now, array(machine, zero, size), 0
    net.stations = array(machine, new(machine, Station), size)
    net.spine = array(machine, new(machine, Node), size)
    net.roots, net.past = array(machine, net.spine[0], size), array(machine, net.spine[0], size)
    net.shortfall, net.through = array(machine, zero, size), array(machine, zero, size)
    for i in range(size):
        net.stations[i] = new(machine, Station)
        net.roots[i] = net.spine[i] = net.past[i] = root(machine, query.forest + i)
    for i in range(size):
        station, row = net.stations[i], constants.rows[i]
        station.row, station.weight, station.inverted = row, 0.0, constants.inverted
        station.trend, station.drift_free = row.trend, row.drift_free
        if len(query.start):
            station.trend = _moved(machine, row.trend, query.start[i])
            station.drift_free = _moved(machine, row.drift_free, query.start[i])
        station.spine = array(machine, net.spine[0], len(row.loadings))
        station.sources = array(machine, new(machine, Source), len(row.shares))
        for k in range(len(row.shares)):
            source, share = new(machine, Source), row.shares[k]
            source.index, source.share, source.opposes = share.source, share.factor, share.opposes
            source.station, station.sources[k] = net.stations[share.source], source
        station.head = station.last = station.settled = station.vacant = _sentinel(
            machine, station, net.now
        )
        station.head.next = _sentinel(machine, station, ticks(machine, 2, 0))
        station.size = station.scattered = 0
        station.slots = array(machine, station.head, 0)
    net.front = net.stations[0].head
    follow_spine(net)
    return net
