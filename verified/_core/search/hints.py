"""The hints that a search starts from."""

from verified._core.data import Coefficients
from verified._core.machine import Machine, new, portable
from verified._core.state import LeafHints, LeafState, NetHints, NetState, StationHints

NEVER = 1e300  # a tolerance that no echo exceeds


@portable
def give_hints(machine: Machine, leaf: LeafState) -> None:
    """Those of a new leaf."""
    hints = leaf.hints = new(machine, LeafHints)
    hints.weight, hints.pending, hints.searched, hints.tolerance = 0.0, 0.0, -1, NEVER


@portable
def start_hints(machine: Machine, net: NetState, constants: Coefficients) -> None:
    """Those of a new network."""
    hints = net.hints = new(machine, NetHints)
    hints.feedback, hints.front, hints.tolerance = constants.feedback, net.stations[0].head, NEVER
    hints.splits = hints.visits = hints.ration = 0
    for station in net.stations:
        station.hints = new(machine, StationHints)
        station.hints.weight = 0.0
        give_hints(machine, station.head)
