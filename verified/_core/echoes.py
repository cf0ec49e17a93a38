"""Which leaves a march splits as it goes. Nothing here can make a bound wrong.

Where coarse leaves let several stations be empty at once, their upper bounds push each other up by
many gaps. Such an echo hides all others, so a round of refinement would find only one at a time.
"""

from verified._arithmetic.primitives import rough_size, upper_end
from verified._core.enclosure import deepest
from verified._core.machine import Machine, Wide, portable
from verified._core.state import Leaf, Network

_LOUD = 0.25  # an echo is split if it would score this share of the least score that was split


@portable
def expect_echoes(net: Network, least: float, records: int) -> None:
    """Note in each listed record how far an echo after it may raise the bounds.

    Stations may also truly stay near empty for long, so a round's splits of echoes are rationed.
    """
    leaf, net.ration = net.listed, records
    while leaf.level >= 0:
        leaf.tolerance, leaf = _LOUD * least / leaf.first_weight, leaf.listed


@portable
def echo(machine: Machine, net: Network, time: Wide, tolerance: float) -> Leaf:
    """The longest cursor in a march's step to this time, if it should be split; else a sentinel."""
    rise, longest = 0.0, net.front
    for i in range(net.size):
        rise += rough_size(upper_end(net.through[i]) - upper_end(net.before[i]))
        leaf = net.stations[i].cursor
        if leaf.start < time and not 0 <= longest.level <= leaf.level:
            longest = leaf
    if rise <= tolerance or net.ration == 0 or longest.level >= deepest(machine):
        return net.front
    net.ration -= 1
    return longest
