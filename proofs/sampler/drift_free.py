"""The drift-free bound. With rates λ >= 0 and real time r, a station's surplus is M = L - λ r."""

from types import SimpleNamespace as Record

from proofs.kernel.claims import proved
from proofs.kernel.ends import Ends, around, holds, ordered
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import positive, real, require, slack, within
from proofs.kernel.loops import cut
from proofs.kernel.symbolic import Real, branches, either, rebound
from proofs.sampler.enclosure import Feeder, check_split
from proofs.sampler.leaves import STAND_INS
from verified._core.bounds import drift_free, enclosure

_STAND_INS = STAND_INS | {"reaches_above": either}  # here it only says which leaf to split


def _cursors() -> None:
    """The bound is asked for with each source's cursors at the leaf's start and end."""

    def check(leaf: Record, need: Ends) -> None:
        ((entry, cursor),) = ((x.entry, x.cursor) for x in leaf.station.sources)
        require(entry.end <= leaf.start < entry.next.end, "the entry is at the wrong leaf")
        require(cursor.start < leaf.end <= cursor.next.start, "the cursor is at the wrong leaf")

    need = rebound(enclosure._need, drift_free_need=check, **_STAND_INS)
    for leaf in Feeder(positive()).leaves():
        need(Record(has_bottleneck=True), leaf)


def _range() -> None:
    """The range holds M where L is as at either cursor, and the bounds of each leaf between."""
    loop, rate, since = cut(drift_free._surplus_range, 0, **_STAND_INS), slack(), real()
    until, at_entry, at_cursor = since + slack(), real(), real()
    other = Record(surplus=Record(bounds=Ends(real(), real())), next=Record())
    source = Record(
        station=Record(row=Record(rate=Real(rate))),
        entry=Record(regulator=around(at_entry), next=other, record=None),
        cursor=Record(end=2, regulator=around(at_cursor)),
    )
    leaf = Record(start=0, end=2, surplus=Record(since=Real(since), until=Real(until)))
    start = loop.before(source=source, leaf=leaf)
    ordered(at_entry - rate * within(since, until), start.most.upper)
    ordered(start.least.lower, at_cursor - rate * within(since, until))
    require(start.other is other, "a leaf is skipped")
    for time in (-1, 0, 1, 3):
        other.start = time
        require(loop.head(**vars(start)).value == (time < leaf.end), "the wrong leaves are read")

    most, least = Ends(real(), real()), Ends(real(), real())
    state = vars(start) | {"most": most, "least": least}
    for turn in branches(loop.body, **state):
        require(turn.result.other is other.next, "a leaf is skipped")
        found = loop.after(**vars(turn.result)).value
        for end in (most.upper, other.surplus.bounds.upper):
            ordered(end, found.upper)
        for end in (least.lower, other.surplus.bounds.lower):
            ordered(found.lower, end)


def _need() -> None:
    """At any time in the leaf, P L - X is below the new need, and P L - X - λ r in `bounds`."""
    since, rate, free, at_end = real(), slack(), real(), real()
    time = since + slack()
    need, without_drift, sources = -free, free + rate * time, []
    for share in (positive(), -positive()):
        regulator, own_rate = real(), slack()
        need, without_drift = need + share * regulator, without_drift - share * own_rate * time
        sources.append(
            Record(share=Real(share), peak=None, range=around(regulator - own_rate * time))
        )
    surplus = Record(since=Real(since), until=Real(time + slack()), demand=around(-without_drift))
    leaf = Record(surplus=surplus, covers=[None, None])
    leaf.station = Record(row=Record(rate=Real(rate)), sources=sources)
    tighten = rebound(
        drift_free.drift_free_need, _surplus_range=lambda source, leaf: source.range, **_STAND_INS
    )
    for branch in branches(tighten, leaf, Ends(at_end - slack(), need + slack())):
        ordered(branch.result.lower, at_end)
        ordered(need, branch.result.upper)
        holds(surplus.bounds, need - rate * time)


@proved(
    "drift-free",
    serves="drift_free._surplus_range, drift_free_need, measure_surplus, enclosure._need, split",
    uses="two-pass scaling",
    twin=rewritten(drift_free, "drift_free_need", "* surplus.until", "* surplus.since"),
)
def drift_free_bound() -> None:
    """For shares of either sign and on both clocks, `drift_free_need` gives a valid need. In every
    leaf, new or swept, M stays above the lower end of `bounds`, and below the upper where L rises.

    Take a time in the leaf, and a source. If its L has not risen since `entry`, its M is at most
    the first `most`. Otherwise M has fallen since L last rose, which was in a leaf that the loop
    reads. Likewise M is at least its value in the next such leaf, or else L is as at `cursor`. So
    `_surplus_range` holds M, and the sum holds P L - X - λ r. The station's own M is at least
    that, and equals it where L rises. A split measures both halves afresh.
    """
    _cursors()
    _range()
    _need()
    for inverted in (False, True):
        check_split(has_bottleneck=True, inverted=inverted)
