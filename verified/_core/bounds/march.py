"""All stations' bounds in one pass through time, for networks with nearly critical feedback.

A sweep carries a change across one bounce between stations, and such networks have many. Here
each step ends where some station's leaf ends, and solves the stations' inequalities over that step
together (lemma `march`).
"""

from verified._arithmetic.primitives import (
    Interval,
    between,
    maximum,
    meet,
    minimum,
    reaches_above,
    upper_end,
)
from verified._core.bounds.enclosure import split
from verified._core.machine import Machine, Wide, constant, portable, spend
from verified._core.search.echoes import echo, note_passed
from verified._core.state import LeafState, NetState, StationState

_TURNS = 3  # of iteration in one step


@portable
def _need(net: NetState, station: StationState) -> Interval:
    need = station.cursor.demand
    for source in station.sources:
        need = need + source.share * net.through[source.index]
    return need


@portable
def _raise_uppers(machine: Machine, net: NetState, time: Wide) -> bool:
    """Make `net.through` hold L up to this time, before which no station's cursor ends.

    With l the lower ends, L <= v for any upper ends v >= demand + P⁺ v - P⁻ l (lemma `march`).
    If iteration does not soon reach such v, add (I - |P|)⁻¹ times the shortfall, and return True.
    """
    through = net.through
    for _ in range(_TURNS):
        settled = True
        for i in net.order:
            if net.stations[i].cursor.start < time:
                need = _need(net, net.stations[i])
                if reaches_above(need, through[i]):
                    through[i], settled = between(through[i], need), False
        if settled:
            return False
    for i in range(net.size):
        net.shortfall[i] = constant(machine, 0)
        if net.stations[i].cursor.start < time:
            net.shortfall[i] = maximum(
                upper_end(_need(net, net.stations[i])) - upper_end(through[i]), 0
            )
    for i in range(net.size):
        station, bound = net.stations[i], through[i]
        if station.cursor.start < time:
            for j in range(net.size):
                bound = bound + station.row.inverse[j] * net.shortfall[j]
            through[i] = between(through[i], minimum(bound, station.cursor.regulator))
    return True


@portable
def _take_back(machine: Machine, net: NetState, cursor: LeafState, passed: Wide) -> None:
    """Undo the step that began at `passed`, and split this cursor."""
    for i in range(net.size):
        net.through[i] = net.before[i]
    split(machine, net, cursor)
    if cursor.end <= passed:
        cursor.station.cursor = cursor.next


@portable
def march(machine: Machine, net: NetState) -> None:
    """Tighten each leaf past the `settled` ones. At its end L >= -X + P L, since Y >= 0."""
    for i in range(net.size):
        station = net.stations[i]
        net.through[i], station.cursor = station.settled.regulator, station.settled.next
    steps, passed = 0, net.stations[0].settled.end
    while True:
        first = net.stations[0].cursor
        for station in net.stations:
            if station.cursor.end < first.end:
                first = station.cursor
        if first.level < 0:
            break
        for i in range(net.size):
            net.before[i] = net.through[i]
        if _raise_uppers(machine, net, first.end):
            leaf = echo(machine, net, first.end)
            if leaf.level >= 0 and leaf.start == leaf.station.cursor.start:  # it is a cursor
                _take_back(machine, net, leaf, passed)
                continue
        for i in net.order:
            station = net.stations[i]
            leaf = station.cursor
            if leaf.end <= first.end:
                bounds = between(maximum(_need(net, station), net.through[i]), net.through[i])
                leaf.regulator = net.through[i] = meet(leaf.regulator, bounds)
                station.cursor = leaf.next
                note_passed(net, leaf)
        steps, passed = steps + 1, first.end
    net.hints.visits += 2 * steps * net.size
    spend(machine, 1 + steps * net.size // 8)
