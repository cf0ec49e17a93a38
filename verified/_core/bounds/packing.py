"""Keep a station's leaves side by side in memory, in the order in which sweeps read them.

Splits scatter them, and a long partition is then swept several times slower. How often it is
packed matters little. A slot is the memory for one packed leaf.
"""

from verified._core.machine import Machine, array, assign, new, portable
from verified._core.state import LeafState, NetState, StationState

_SHORT = 256  # a partition with fewer leaves stays in the processor's cache anyway


@portable
def _new_leaf(machine: Machine, station: StationState) -> LeafState:
    leaf = new(machine, LeafState)
    leaf.covers, leaf.is_slot = array(machine, station.head, len(station.sources)), False
    return leaf


@portable
def blank_leaf(machine: Machine, station: StationState) -> LeafState:
    """Memory for a leaf of this station. Only its `covers` may be read."""
    leaf = station.vacant
    if leaf.start == leaf.end:  # the head, so none is vacant
        return _new_leaf(machine, station)
    station.vacant = leaf.next
    return leaf


@portable
def pack(machine: Machine, net: NetState, station: StationState) -> None:
    """Move the leaves, if many are new. The next sweeps then start at the head, to mend links."""
    if station.size < _SHORT or 8 * station.scattered < station.size:
        return
    fresh, slots = station.scattered + 1, station.slots
    station.slots, station.scattered = array(machine, station.head, fresh + len(slots)), 0
    for n in range(len(station.slots)):  # fresh slots go first, so no leaf moves onto a later one
        station.slots[n] = _new_leaf(machine, station) if n < fresh else slots[n - fresh]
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
