"""The free process X over given nodes, on either clock.

With G(s) = origin + drift s + Σ factor (B(s) + 1/3), tree time s stands
- on the forward clock, for real time r = s, and X = G;
- on the inverted clock, for real time r = -1/s, and X = G / s. So the tree holds all the past.

`_run.problem` chooses the constants to match (lemmas `scaling` and `clocks`).
"""

from verified._arithmetic.primitives import Interval, hull, minimum
from verified._core.bounds.tree import span, value
from verified._core.data import Trend
from verified._core.machine import Machine, constant, end_of, moment, portable
from verified._core.state import NetState, StationState, TreeNode


@portable
def real_time(station: StationState, time: Interval) -> Interval:
    """r at this tree time."""
    return -1 / time if station.inverted else time


@portable
def _on_clock(station: StationState, total: Interval, time: Interval) -> Interval:
    return total / time if station.inverted else total


@portable
def affine(
    machine: Machine, station: StationState, trend: Trend, nodes: list[TreeNode], times: Interval
) -> Interval:
    """An interval that holds G throughout the nodes."""
    total = trend.origin + trend.drift * times
    for k in range(len(nodes)):
        total = total + station.row.loadings[k].factor * span(machine, nodes[k])
    return total


@portable
def during(
    machine: Machine, station: StationState, trend: Trend, nodes: list[TreeNode], times: Interval
) -> Interval:
    """An interval that holds the process with this trend throughout the nodes (lemma `clocks`)."""
    return _on_clock(station, affine(machine, station, trend, nodes, times), times)


@portable
def at_end(
    machine: Machine, station: StationState, nodes: list[TreeNode], end: Interval
) -> Interval:
    """X at the right end of the nodes."""
    total = station.trend.origin + station.trend.drift * end
    for k in range(len(nodes)):
        total = total + station.row.loadings[k].factor * value(machine, nodes[k], nodes[k].b)
    return _on_clock(station, total, end)


@portable
def on_window(machine: Machine, net: NetState, station: StationState) -> Interval:
    """An interval that holds X throughout the window."""
    times = hull(moment(machine, net.now), moment(machine, end_of(machine, net.now, net.level)))
    return during(machine, station, station.trend, station.window, times)


@portable
def least_on_window(machine: Machine, net: NetState, station: StationState) -> Interval:
    """An enclosure of the least X that the layers of the window allow.

    The lower end of `on_window` only bounds this number, and by a different amount at each
    precision. Preconditioning asks about the number itself.
    """
    total, drift = station.trend.origin, station.trend.drift
    for k in range(len(station.window)):
        node, factor = station.window[k], station.row.loadings[k].factor
        bottom = value(machine, node, constant(machine, 0))
        top = value(machine, node, constant(machine, node.width))
        total = total + minimum(factor * bottom, factor * top)
    start, end = moment(machine, net.now), moment(machine, end_of(machine, net.now, net.level))
    return minimum(
        _on_clock(station, total + drift * start, start),
        _on_clock(station, total + drift * end, end),
    )
