"""Stand-ins for nodes and partitions, and what it means for a new leaf to be right."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace as Record

from sympy import Expr

from proofs.kernel.ends import PRIMITIVES, Ends, around, holds, ordered
from proofs.kernel.inequalities import equal, require, slack, within
from proofs.kernel.symbolic import Operand, Real, plain, two_to, unknown

DRIVERS = 1, 0  # of each station here, in an order that tells a driver from its place in the list


@dataclass(frozen=True)
class Piece:
    """A driver's node, of which only its place in time is known."""

    driver: int
    start: Expr
    level: Expr

    @property
    def end(self) -> Expr:
        return self.start + two_to(-self.level)

    @property
    def left(self) -> "Piece":
        return Piece(self.driver, self.start, self.level + 1)

    @property
    def right(self) -> "Piece":
        return Piece(self.driver, self.left.end, self.level + 1)


def pieces(start: Expr, level: Expr, drivers: Sequence[int] = DRIVERS) -> list[Piece]:
    """These drivers' nodes over one stretch of time."""
    return [Piece(driver, start, level) for driver in drivers]


def _inside(trend: str, piece: Piece) -> Expr:
    """The process with this trend, at any one time in the node."""
    return unknown(f"{trend} from {piece.start}", piece.end)


def _during(machine: None, station: Record, trend: str, nodes: list[Piece], times: Ends) -> Ends:
    holds(times, nodes[0].start)
    holds(times, nodes[0].end)
    return around(_inside(trend, nodes[0]))


def _at_end(machine: None, station: Record, nodes: list[Piece], end: Real) -> Ends:
    equal(plain(end), nodes[0].end)
    return around(unknown("X", nodes[0].end))


STAND_INS = PRIMITIVES | {
    "new": lambda machine, kind: Record(),
    "blank_leaf": lambda machine, station: Record(),
    "array": lambda machine, fill, size: [fill] * size,
    "give_hints": lambda machine, leaf: setattr(leaf, "hints", Record()),
    "spend": lambda machine, steps: None,
    "bisect": lambda machine, node: None,
    "ticks": lambda machine, count, level: Real(count * two_to(-level)),
    "moment": lambda machine, time: time,
    "during": _during,
    "driver": Record(during=_during, at_end=_at_end),
}
"""Those for `driver` return what the claim `clocks` says of it."""


def station(leaves: Sequence[Record], first: Ends, **fields: object) -> Record:
    """A station with these leaves, whose L is within `first` where the partition begins."""
    made = Record(trend="X", drift_free="X + Rλr", inverted=False, sources=[], window=list(DRIVERS))
    made.row = Record(rate=Real(slack()), loadings=[Record(driver=k) for k in DRIVERS])
    made.head = Record(start=0, end=0, level=-1, regulator=first, record=None)
    made.settled = made.head
    chain = [made.head, *leaves, Record(start=99, end=99, level=-1, regulator=Ends(0, 0))]
    for before, after in zip(chain, chain[1:], strict=False):
        before.next, before.station = after, made
    made.last, made.size, made.scattered = chain[-2], len(leaves), 0
    vars(made).update(fields)
    return made


def check_leaf(leaf: Record, place: Piece, earlier: Expr, later: Expr) -> None:
    """Check a leaf that should lie at this place, where L goes from `earlier` to `later`."""
    require(leaf.nodes == pieces(place.start, place.level), "a leaf has the wrong nodes")
    for name in ("start", "end", "level"):
        equal(plain(getattr(leaf, name)), getattr(place, name))
    holds(leaf.earlier, earlier)
    holds(leaf.regulator, later)
    ordered(leaf.demand.lower, -unknown("X", place.end))
    ordered(-_inside("X", place), leaf.demand.upper)
    if hasattr(leaf, "surplus"):
        since, until = (real_time(leaf.station.inverted, s) for s in (place.start, place.end))
        equal(plain(leaf.surplus.since), since)
        equal(plain(leaf.surplus.until), until)
        holds(leaf.surplus.demand, -_inside("X + Rλr", place))
        fluid = plain(leaf.station.row.rate) * within(since, until)
        holds(leaf.surplus.bounds, within(earlier, later) - fluid)


def real_time(inverted: bool, time: Operand) -> Expr:
    """r at this tree time."""
    return -1 / plain(time) if inverted else plain(time)
