"""Keep a station's leaves side by side in memory, in the order in which sweeps read them.

Splits scatter them, and a long partition is then swept several times slower.
"""

from verified._core.machine import Machine, array, assign, new, portable
from verified._core.state import Leaf, Network, Station

_SHORT = 256  # leaves of a partition that stays in the processor's cache anyway


@portable
def _new_leaf(machine: Machine, station: Station) -> Leaf:
    leaf = new(machine, Leaf)
    leaf.covers, leaf.is_slot = array(machine, station.head, len(station.sources)), False
    return leaf


@portable
def blank_leaf(machine: Machine, station: Station) -> Leaf:
    """Memory for a leaf of this station. Only its `covers` may be read."""
    leaf = station.vacant
    if leaf.start == leaf.end:  # the head
        return _new_leaf(machine, station)
    station.vacant = leaf.next
    return leaf


@portable
def _add_slots(machine: Machine, station: Station) -> None:
    """Put a fresh slot in front for each new leaf, so that no leaf moves onto a later one."""
    fresh, slots = station.scattered + 1, station.slots
    station.slots, station.scattered = array(machine, station.head, fresh + len(slots)), 0
    for n in range(fresh):
        station.slots[n] = _new_leaf(machine, station)
    for n in range(len(slots)):
        station.slots[fresh + n] = slots[n]


@portable
def pack(machine: Machine, net: Network, station: Station) -> None:
    """Move the leaves, if many are new. The next sweeps are then whole, to mend the pointers."""
    if station.size < _SHORT or 8 * station.scattered < station.size:
        return
    _add_slots(machine, station)
    before = station.settled = station.head
    net.changed = before.end
    for slot in station.slots:
        if before.next.level < 0:
            break
        leaf, covers = before.next, slot.covers
        assign(slot, leaf)
        slot.covers, slot.record, slot.is_slot = covers, slot, True
        leaf.level = -1  # it shares its `nodes` with the copy, and must never be split
        before.next, before = slot, slot
        if not leaf.is_slot:
            leaf.next, station.vacant = station.vacant, leaf
