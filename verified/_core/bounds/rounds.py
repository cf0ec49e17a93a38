"""A round of refinement: split what the search chooses, and bring the bounds up to date."""

from verified._core.bounds.enclosure import settle, split, sweep
from verified._core.bounds.march import march
from verified._core.bounds.packing import pack
from verified._core.bounds.past import reach_back
from verified._core.machine import Machine, portable
from verified._core.search.splits import next_split, plan_splits
from verified._core.search.sweeps import plan_sweeps, sweep_again
from verified._core.state import NetState
from verified._errors import Undecided


@portable
def relax(machine: Machine, net: NetState, share: float) -> None:
    """Sweep until further sweeps would remove less than about this share of the widths.

    Each station is swept at least once, since the next `settle` follows the links that it leaves.
    """
    if plan_sweeps(net):
        net.changed = net.stations[0].head.end
    settle(net)
    if net.nearly_critical:  # elsewhere a march saves no time
        march(machine, net)
    while True:
        for i in net.order:
            sweep(machine, net, net.stations[i])
        if not sweep_again(net, share):
            return


@portable
def refine(machine: Machine, net: NetState) -> None:
    """One round. If the search finds nothing to split, more precision is needed."""
    wants_past = plan_splits(machine, net)
    leaf = next_split(machine, net)
    has_split = leaf.level >= 0
    while leaf.level >= 0:
        split(machine, net, leaf)
        leaf = next_split(machine, net)
    if net.inverted and wants_past:
        reach_back(machine, net)
    elif not has_split:
        raise Undecided
    for station in net.stations:
        pack(machine, net, station)
    relax(machine, net, 1.0)
