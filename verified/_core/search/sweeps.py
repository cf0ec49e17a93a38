"""Where sweeps begin, and when they stop."""

from verified._arithmetic.primitives import rough_width
from verified._core.machine import portable
from verified._core.search.hints import NEVER
from verified._core.state import NetState


@portable
def _total_width(net: NetState) -> float:
    total = 0.0
    for station in net.stations:
        total += rough_width(station.last.regulator)
    return total


@portable
def is_stiff(net: NetState) -> bool:
    """With a bottleneck under feedback, old leaves are long and their bounds converge slowly."""
    return net.has_bottleneck and net.hints.feedback > 0


@portable
def plan_sweeps(net: NetState) -> bool:
    """Should they begin at the first leaf, rather than just before the earliest new one?"""
    net.hints.total_width, net.hints.tolerance = _total_width(net), NEVER
    return is_stiff(net)


@portable
def sweep_again(net: NetState, share: float) -> bool:
    """Further sweeps would gain about `feedback` times the last one. After a march, none would."""
    width = _total_width(net)
    gain, net.hints.total_width = (net.hints.total_width - width) * net.hints.feedback, width
    return not net.nearly_critical and gain > share * width
