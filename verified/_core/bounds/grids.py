"""One fixed path on the partition into 2^level equal leaves."""

from verified._arithmetic.primitives import between, hull, maximum
from verified._core.bounds.driver import at_end, during
from verified._core.bounds.enclosure import absorb, split
from verified._core.bounds.rounds import relax
from verified._core.bounds.tree import value
from verified._core.data import GridValues, Task
from verified._core.machine import Machine, array, constant, moment, new, portable
from verified._core.state import LeafState, NetState


@portable
def _leaves(machine: Machine, net: NetState, level: int) -> list[LeafState]:
    """Split every station uniformly, and list the leaves station by station."""
    net.prune = False
    absorb(machine, net)
    leaves, count = array(machine, net.stations[0].head, net.size << level), 0
    for station in net.stations:
        leaf = station.head.next
        while leaf.level >= 0:
            if leaf.level < level:
                split(machine, net, leaf)
            else:
                leaves[count] = leaf
                leaf, count = leaf.next, count + 1
    return leaves


@portable
def fill_grid(machine: Machine, net: NetState, task: Task, level: int) -> GridValues:
    """What the task asks of each leaf."""
    leaves, grid = _leaves(machine, net, level), new(machine, GridValues)
    layers = len(leaves) if task == Task.LAYERS else 0
    grid.values = array(machine, constant(machine, 0), len(leaves))
    grid.bases, grid.widths = array(machine, 0, layers), array(machine, 0, layers)
    if task == Task.TUBE:
        relax(machine, net, 2.0**-10)
    for n in range(len(leaves)):
        leaf = leaves[n]
        if task == Task.DRIVER:
            grid.values[n] = at_end(machine, leaf.station, leaf.nodes, moment(machine, leaf.end))
        elif task == Task.LAYERS:
            node = leaf.nodes[len(leaf.nodes) - 1]  # A is triangular, so this is the station's own
            grid.bases[n], grid.widths[n] = node.base, node.width
            grid.values[n] = value(machine, node, node.b)
        else:  # Y = X + L - P L, and each L lies between its values at the leaf's ends
            times = hull(moment(machine, leaf.start), moment(machine, leaf.end))
            total = during(machine, leaf.station, leaf.station.trend, leaf.nodes, times)
            total = total + between(leaf.earlier, leaf.regulator)
            for source in leaf.station.sources:
                beside = leaves[(source.index << level) + n % (1 << level)]
                total = total - source.share * between(beside.earlier, beside.regulator)
            grid.values[n] = maximum(total, 0)
    return grid
