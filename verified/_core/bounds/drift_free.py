"""A second upper bound on a leaf's need, which drift does not loosen.

The plain bound pairs the least X in a leaf with each source's L at the leaf's end, so it is loose
by all that a lightly loaded source gains in the leaf. But for any rates λ >= 0, with M = L - λ r,

    -X + P L = -(X + (I - P) λ r) + P M + λ r,

and for the fluid rates the first two terms have no drift (lemma `drift-free`).
"""

from verified._arithmetic.primitives import (
    Interval,
    between,
    hull,
    maximum,
    minimum,
    reaches_above,
    upper_end,
)
from verified._core.bounds.driver import during, real_time
from verified._core.machine import Machine, new, portable
from verified._core.state import LeafState, SourceState, Surplus


@portable
def reached(cover: LeafState, leaf: LeafState) -> Interval:
    """Bounds on the cover's L at some time by the end of the leaf, which it begins before."""
    return cover.regulator if cover.end <= leaf.end else cover.earlier


@portable
def measure_surplus(machine: Machine, leaf: LeafState, start: Interval, end: Interval) -> None:
    """Give the leaf a Surplus, with the bounds that follow from those on L."""
    station, surplus = leaf.station, new(machine, Surplus)
    surplus.since, surplus.until = real_time(station, start), real_time(station, end)
    surplus.demand = -during(machine, station, station.drift_free, leaf.nodes, hull(start, end))
    fluid = station.row.rate * hull(surplus.since, surplus.until)
    surplus.bounds = between(leaf.earlier, leaf.regulator) - fluid
    leaf.surplus, surplus.is_tighter = surplus, False


@portable
def _surplus_range(source: SourceState, leaf: LeafState) -> Interval:
    """An interval that holds the source's M throughout the leaf.

    Where its L does not rise, its M falls. So M is greatest at the start or where L rises, and
    least at the end or in one of the source's leaves.
    """
    rate, surplus = source.station.row.rate, leaf.surplus
    most = source.entry.regulator - rate * surplus.since
    least = reached(source.cursor, leaf) - rate * surplus.until
    source.peak = source.entry.record
    other = source.entry.next
    while other.start < leaf.end:
        if reaches_above(other.surplus.bounds, most):
            source.peak = other
        most, least = maximum(most, other.surplus.bounds), minimum(least, other.surplus.bounds)
        other = other.next
    return between(least, most)


@portable
def drift_free_need(leaf: LeafState, need: Interval) -> Interval:
    """need <= the surplus's demand + P M + λ r at the leaf's end (lemma `drift-free`)."""
    station, surplus = leaf.station, leaf.surplus
    total = surplus.demand
    for source in station.sources:
        total = total + source.share * _surplus_range(source, leaf)
    plain = upper_end(need - station.row.rate * surplus.since)
    surplus.bounds = minimum(total, plain)
    bound = upper_end(total + station.row.rate * surplus.until)
    surplus.is_tighter = reaches_above(need, bound)
    for k in range(len(station.sources) if surplus.is_tighter else 0):  # for the search to follow
        leaf.covers[k] = station.sources[k].peak
    return minimum(need, bound)
