"""What the open question depends on: the window's length, or some stations' regulators."""

from verified._arithmetic.primitives import Interval, rough_size, rough_width
from verified._core.data import Query, Task
from verified._core.machine import portable
from verified._core.state import NetState, StationState


@portable
def weigh_push(station: StationState, weight: float) -> None:
    """Note that the question depends on this station's L - P L."""
    station.hints.weight += weight
    for source in station.sources:
        source.station.hints.weight += weight * rough_size(source.share)


@portable
def weigh_widths(net: NetState, query: Query, reached: list[Interval], arrived: bool) -> None:
    """Note what each enclosure depends on, if it is wider than its tolerance."""
    for i in range(net.size):
        station, tolerance = net.stations[i], rough_size(query.tolerances[i])
        if rough_width(reached[i]) > tolerance:
            if query.task == Task.REGULATOR and arrived:
                station.hints.weight += 1 / tolerance
            else:
                weigh_push(station, 1 / tolerance)
            for j in range(net.size):  # a shortfall upstream widens the bound on the window
                if not arrived and rough_size(net.shortfall[j]) > 0:
                    weigh_push(net.stations[j], rough_size(station.row.inverse[j]) / tolerance)


@portable
def too_coarse(net: NetState, tolerances: list[Interval]) -> bool:
    """Might the window alone use up more than about half of some tolerance?"""
    for i in range(net.size):
        blur = 0.0
        for j in range(net.size):
            moves = rough_size(net.stations[j].trend.drift) * 0.5**net.level
            for loading in net.stations[j].row.loadings:
                cells = net.window[loading.driver].width
                moves += rough_size(loading.factor) * cells * 0.5 ** (net.level // 2)
            blur += rough_size(net.stations[i].row.inverse[j]) * moves
        if 4 * blur > rough_size(tolerances[i]):
            return True
    return False
