"""Sweeps and splits keep every stored bound on the regulator L valid."""

from collections.abc import Iterator
from itertools import combinations, product
from types import SimpleNamespace as Record

from sympy import Expr

from proofs.kernel.claims import proved
from proofs.kernel.ends import Ends, around, holds, largest, ordered
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import equal, positive, real, require, slack, whole, within
from proofs.kernel.loops import cut
from proofs.kernel.symbolic import Branch, Real, branches, either, plain, rebound
from proofs.sampler.leaves import STAND_INS, Piece, check_leaf, pieces, station
from verified._core.bounds import enclosure

_SOURCE_LEAVES = ((2, 4), (6, 8), (8, 10))  # after a gap, after a leaf, and before a last gap
_PLACES = list(combinations(range(12), 2))
"""Each end of a leaf lies at an end of one of those, inside one, or inside a gap."""
_DROPPED = Record(start=5, level=-1)  # from a gap


class Feeder:
    """Any source with those leaves. `levels` is its true L at each whole time."""

    def __init__(self, share: Expr) -> None:
        self.share, self.levels = share, [real()]
        for time in range(11):
            rises = any(start <= time < end for start, end in _SOURCE_LEAVES)
            self.levels.append(self.levels[-1] + (slack() if rises else 0))
        leaves = [
            Record(start=start, end=end, level=0, regulator=around(self.levels[end]))
            for start, end in _SOURCE_LEAVES
        ]
        for leaf in leaves:
            leaf.earlier = around(self.levels[leaf.start])
        self._covers = [_DROPPED, *leaves]
        self.station, self._place = station(leaves, around(self.levels[0])), within(0, 1)

    def source(self, cursor: Record) -> Record:
        """As the core sees it, with both its cursors at this leaf."""
        share = Real(self.share)
        return Record(
            station=self.station, share=share, opposes=share < 0, entry=cursor, cursor=cursor
        )

    def leaves(self) -> Iterator[Record]:
        """A leaf in every place and with any old cover, with X = 0 and this as its only source."""
        for (start, end), cover in product(_PLACES, self._covers):
            owner = Record(sources=[self.source(self.station.head)])
            yield Record(start=start, end=end, demand=Ends(0, 0), covers=[cover], station=owner)

    def pulls(self, start: int, end: int) -> tuple[Expr, Expr]:
        """Its term of P L at the end of this stretch, and at any time in it."""
        earlier, later = self.levels[start], self.levels[end]
        return self.share * later, self.share * (earlier + self._place * (later - earlier))


def _sweep_step() -> Iterator[tuple[Branch, Expr, tuple[Expr, Expr]]]:
    """Sweep one leaf with a source of each sign. With each branch come the true L before the leaf,
    and P L - X at its end and at its greatest.
    """
    feeders, earlier = (Feeder(positive()), Feeder(-positive())), real()
    most = real()
    at_end, anywhere = most - slack(), most - slack()  # -X
    pulls = [feeder.pulls(3, 7) for feeder in feeders]
    needs = at_end + sum(x for x, _ in pulls), anywhere + sum(x for _, x in pulls)
    demand, first = Ends(at_end - slack(), most), around(earlier)
    sweep = rebound(enclosure.sweep, **STAND_INS | {"reaches_above": either})

    def run() -> Record:
        leaf = Record(start=3, end=7, level=0, demand=demand, covers=[_DROPPED] * 2)
        leaf.regulator = around(largest(earlier, *needs))
        swept = station([leaf], first, sources=[x.source(x.station.last) for x in feeders])
        sweep(None, Record(prune=True, has_bottleneck=False, hints=Record(visits=0)), swept)
        require((leaf.level >= 0) == (swept.head.next is leaf), "its level hides a dropped leaf")
        return swept

    return ((branch, earlier, needs) for branch in branches(run))


def check_split(has_bottleneck: bool, inverted: bool) -> None:
    """Split any leaf, and check both halves."""
    place, earlier = Piece(0, positive(), whole()), real()
    middle = earlier + slack()
    later = middle + slack()
    leaf = Record(start=Real(place.start), end=Real(place.end), level=Real(place.level))
    leaf.nodes, leaf.hints = pieces(place.start, place.level), Record()
    leaf.earlier, leaf.regulator = around(earlier), around(later)
    owner = station([leaf], leaf.earlier, inverted=inverted)
    tail = leaf.next
    split = rebound(enclosure.split, deepest=lambda machine: place.level + 1, **STAND_INS)
    split(None, Record(hints=Record(splits=0), changed=0, has_bottleneck=has_bottleneck), leaf)
    require(leaf.next is owner.last and owner.last.next is tail, "the halves are not linked")
    for half, *truth in (
        (leaf, place.left, earlier, middle),
        (leaf.next, place.right, middle, later),
    ):
        require(hasattr(half, "surplus") == has_bottleneck, "a half has no surplus of its own")
        check_leaf(half, *truth)


@proved(
    "settling",
    serves="enclosure.settle",
    twin=rewritten(enclosure, "settle", "leaf.next.start, False", "leaf.next.start, True"),
)
def settling() -> None:
    """After `settle` there is one time by which every `settled` leaf has ended, and before which no
    later leaf begins. So each bounds its L at that time, and a sweep or a march may start there.

    The heads all end before any leaf begins. The last turn over the stations leaves the time as it
    is. In it, each walks back to its head or to a leaf that has ended, and then only on to such.
    """
    turns, stations, back, forth = (cut(enclosure.settle, n) for n in range(4))
    time, start, end = real(), real(), real()
    require(turns.head(**vars(turns.before())).value, "there is no turn")
    require(turns.head(is_cut=False).value, "it stops after the time has moved")
    require(stations.head(net=Record(stations=[1, 2])).value == [1, 2], "a station is left out")

    def walk(level: int, following: Record) -> Record:
        leaf = Record(level=level, end=Real(end), next=following)
        return Record(net=Record(changed=Real(time)), station=Record(), leaf=leaf, is_cut=True)

    for branch in branches(back.head, **vars(walk(0, Record()))):
        if not branch.result.value:
            branch.at_most(end, time)
    following = Record(start=Real(start), end=Real(real()))
    for branch in branches(forth.head, **vars(walk(0, following))):
        if branch.result.value:
            branch.at_most(plain(following.end), time)
    require(forth.body(**vars(walk(0, following))).leaf is following, "a leaf is skipped")
    for branch in branches(lambda: forth.after(**vars(walk(0, following)))):
        require(branch.result.station.settled is branch.result.leaf, "another leaf is kept")
        if branch.result.is_cut:
            equal(plain(branch.result.net.changed), time)
            branch.at_most(time, start)


@proved(
    "two-pass",
    serves="enclosure._need, sweep, split, insert_after, measure, drift_free.reached",
    uses="skorokhod clocks settling",
    twin=rewritten(enclosure, "_need", "source.entry.regulator if source.opposes else ", ""),
)
def two_pass() -> None:
    """From valid bounds on L, a step of `sweep` and a `split` give valid bounds on L, for shares of
    either sign and wherever the leaf lies among its sources' leaves.

    L at a leaf's end is the larger of L before it and the supremum of P L - X over it. The lower
    end of `_need` is at most P L - X at the leaf's end, and the upper is at least P L - X at any
    time in it. The cursors never pass the leaf, so they serve for the next one too. The search
    may begin at any leaf that is still in the source's partition, which its level shows.
    """
    need, plain_bound = rebound(enclosure._need, **STAND_INS), Record(has_bottleneck=False)
    for feeder in (Feeder(positive()), Feeder(-positive())):
        for leaf in feeder.leaves():
            found, (at_end, anywhere) = need(plain_bound, leaf), feeder.pulls(leaf.start, leaf.end)
            ordered(found.lower, at_end)
            ordered(anywhere, found.upper)
            (source,) = leaf.station.sources
            is_behind = source.entry.end <= leaf.start and source.cursor.start < leaf.end
            require(is_behind, "a cursor has passed the leaf")

    for branch, earlier, needs in _sweep_step():
        leaf = branch.result.head.next
        if leaf.level >= 0:
            require(branch.result.last is leaf, "the last leaf is lost")
            holds(leaf.earlier, earlier)
            holds(leaf.regulator, largest(earlier, *needs))
    check_split(has_bottleneck=False, inverted=False)


@proved(
    "pruning",
    serves="enclosure.sweep",
    uses="two-pass",
    twin=rewritten(enclosure, "sweep", "certainly_less(need,", "reaches_above(need,"),
)
def pruning() -> None:
    """`sweep` drops a leaf only if L is constant on it: P L - X stays below the earlier L, whatever
    the signs of the shares.
    """
    dropped = 0
    for branch, earlier, (_, anywhere) in _sweep_step():
        if branch.result.head.next.level < 0:
            branch.at_most(anywhere, earlier)
            require(branch.result.last is branch.result.head, "the last leaf is wrong")
            dropped += 1
    require(dropped > 0, "no leaf was ever dropped")
