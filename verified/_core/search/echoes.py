"""Which leaves a march splits as it goes.

Where coarse leaves let several stations be empty at once, their upper bounds push each other up by
many gaps. Such an echo hides all others, so a round of refinement would find only one at a time.
"""

from verified._arithmetic.primitives import rough_size, upper_end
from verified._core.machine import Machine, Wide, deepest, portable
from verified._core.state import LeafState, NetState

_LOUD = 0.25  # an echo is worth a split at this share of the score at which a candidate is


@portable
def expect_echoes(net: NetState, records: int) -> None:
    """Note in each listed record how far an echo after it may raise the bounds.

    Stations may also truly stay near empty for long, so a round gets only one split a record.
    """
    leaf, net.hints.ration = net.hints.listed, records
    while leaf.level >= 0:
        leaf.hints.tolerance = _LOUD * net.hints.least / leaf.hints.first_weight
        leaf = leaf.hints.listed


@portable
def note_passed(net: NetState, leaf: LeafState) -> None:
    """The march has left this leaf behind."""
    net.hints.tolerance = min(net.hints.tolerance, leaf.hints.tolerance)


@portable
def echo(machine: Machine, net: NetState, time: Wide) -> LeafState:
    """The longest cursor in a march's step to this time, if it should be split; else a sentinel."""
    hints, rise, longest = net.hints, 0.0, net.hints.front
    for i in range(net.size):
        rise += rough_size(upper_end(net.through[i]) - upper_end(net.before[i]))
        leaf = net.stations[i].cursor
        if leaf.start < time and not 0 <= longest.level <= leaf.level:
            longest = leaf
    if rise <= hints.tolerance or hints.ration == 0 or longest.level >= deepest(machine):
        return hints.front
    hints.ration -= 1
    return longest
