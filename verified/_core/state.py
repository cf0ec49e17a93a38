"""What is known of one path so far: a partition for each station, with bounds in its leaves.

Only `bounds` writes these Structs, except for the hints at the end, which only `search` reads.
"""

from __future__ import annotations

from verified._arithmetic.primitives import Interval
from verified._core.data import Row, Trend
from verified._core.machine import Struct, Wide


class TreeNode(Struct):
    """An intersection layer. The minimum is in cell `base`, the maximum in `base + width - 1`."""

    level: int
    base: int
    width: int
    a: Interval  # the end values, in cells above `base`
    b: Interval
    name: Wide
    is_split: bool
    left: TreeNode
    right: TreeNode


class Surplus(Struct):
    """What the drift-free bound keeps for a leaf. r is real time, and λ the station's `rate`."""

    since: Interval  # r at the leaf's left end
    until: Interval  # r at its right end
    demand: Interval  # holds -(X + (I - P) λ r) throughout the leaf
    bounds: Interval  # L - λ r is above the lower end; where L rises, it is below the upper too
    is_tighter: bool  # than the plain bound, in the last sweep


class LeafState(Struct):
    """A piece of one station's partition. Leaves in which L cannot rise may be left out."""

    next: LeafState
    level: int  # -1 for a station's two sentinels, and for a leaf that has left the partition
    end: Wide
    regulator: Interval  # L at the right end
    start: Wide
    demand: Interval  # lower <= -X at the right end, and upper >= -X throughout the leaf
    earlier: Interval  # L at the left end
    need: Interval  # like `demand`, for -X + P L. A sweep sets this field and the next three
    record: LeafState  # the leaf, up to this one, whose need set the upper bound on L
    prior: LeafState  # the record before this leaf, which is still in the partition
    covers: list[LeafState]  # for each source, its leaf that gave the upper end of the need
    station: StationState
    nodes: list[TreeNode]  # one for each of the station's drivers
    surplus: Surplus  # only if the network `has_bottleneck`
    is_slot: bool  # its memory is one of the station's `slots`
    hints: LeafHints


class SourceState(Struct):
    """A station j, as seen from a station i that its regulator moves."""

    station: StationState
    index: int
    share: Interval  # P_ij
    opposes: bool  # P_ij < 0
    entry: LeafState  # in a sweep, its last leaf that ends by the start of the leaf at hand
    cursor: LeafState  # and its last that begins before the end of it
    peak: LeafState  # and the one that set the upper bound on its L - λ r


class StationState(Struct):
    """One coordinate, and its partition."""

    row: Row
    trend: Trend  # the row's, from this path's start
    drift_free: Trend
    inverted: bool
    sources: list[SourceState]
    window: list[TreeNode]  # the network's, for each of the station's drivers
    head: LeafState  # a sentinel where the partition begins. Another ends the list, past every time
    last: LeafState
    settled: LeafState  # its last leaf that the next sweep leaves alone
    cursor: LeafState  # in a march, its first leaf that has not ended
    size: int  # of its partition
    slots: list[LeafState]  # the memory that `packing` last moved the leaves to
    scattered: int  # how many leaves were added since
    vacant: LeafState  # memory that `packing` emptied, in a list that ends at the head
    hints: StationHints


class NetState(Struct):
    """The stations, enclosed up to `now`, where the window begins."""

    size: int
    stations: list[StationState]
    order: list[int]
    inverted: bool
    has_bottleneck: bool
    nearly_critical: bool
    now: Wide
    changed: Wide  # no leaf that ends by this time is newer than the last sweep
    level: int  # of the window
    roots: list[TreeNode]
    window: list[TreeNode]  # each driver's node that holds the time in question
    past: list[TreeNode]  # in inverted time, the leftmost nodes. The partitions begin at their end
    prune: bool  # drop the leaves in which L cannot rise
    shortfall: list[Interval]  # scratch
    through: list[Interval]  # L at any time in the window, set by `extend`; else scratch
    before: list[Interval]  # in a march, `through` at the start of the step
    hints: NetHints


class LeafHints(Struct):
    """What the search keeps for a leaf."""

    gap: float  # about how much a split could take off the upper bound
    blur: float  # the rounding error of X, which dwarfs X where a start and a drift cancel
    weight: float  # how much the open question depends on its bound; 0 unless it is a candidate
    pending: float  # weight that it has still to pass on to its sources
    listed: LeafState  # the next candidate for a split
    queued: LeafState  # the next leaf with pending weight
    first_weight: float  # its weight before feedback returned any to it
    tolerance: float  # how far an echo after it may raise the bounds
    reach: float  # how many gaps below their records the rivals in its sources may lie
    searched: int  # the network's `visits` when its rivals were last looked for
    searched_to: Wide  # and the time up to which they were


class StationHints(Struct):
    """What the search keeps for a station."""

    weight: float  # how much the open question depends on its regulator


class NetHints(Struct):
    """What the search keeps for the network."""

    feedback: float  # as in `data.Coefficients`
    splits: int  # so far
    visits: int  # of leaves so far, by sweeps and marches
    total_width: float  # of the stations' bounds on L(now), before the latest sweeps
    ration: int  # how many more leaves a march may split in this round
    tolerance: float  # the least of the leaves that the march has passed
    front: LeafState  # a sentinel, at both ends of the queue and at the end of the candidates
    back: LeafState  # the last leaf in the queue
    listed: LeafState  # the first candidate
    least: float  # the score at which a candidate is split
