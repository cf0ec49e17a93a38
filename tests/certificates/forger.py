"""Write honest certificates of one sample, and forge the line for one of its times.

A forgery is a function of a `Kind` that gives certificates, each as a header and its lines.
"""

import json
import re
from copy import deepcopy
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from functools import cache, partial
from unittest.mock import patch

from tests.certificates.stored import next_float, put
from verified import RBM
from verified._arithmetic import philox
from verified._run.certificate import Writer, describe
from verified._run.engines import Runner
from verified._run.sampling import draw, read_order
from verified.certificates._checker.story import window

SEED = 1
POSITIVE, NEGATIVE = ["0x1p-99", "0x1p+99"], ["-0x1p+99", "-0x1p-99"]


@dataclass(frozen=True)
class Kind:
    """A run, and `at` which of its times it is forged."""

    model: RBM
    time: object
    at: int = 0
    digits: int | None = None
    engine: str = "auto"

    @property
    def drivers(self):
        return range(self.model.dimension)

    def order(self, index=0, size=1):
        parameters = self.model._parameters
        return read_order(parameters, self.time, size, SEED, index, self.engine, self.digits)

    def certificate(self, index, size=1, script=None):
        order = self.order(index, size)
        order = replace(order, job=replace(order.job, script=script))
        text = draw(order, Writer(order, "plain"), order.indices).certificate
        return [describe(order), *map(json.loads, text.splitlines())]

    def line(self, entries):
        return entries[1 + self.at]

    @property
    def forest(self):
        return list(self.order().legs())[self.at].forest

    def level(self, line):
        """Of the stopping node."""
        return len(line["preconditioning"]) - (self.time != "inf")

    def pool(self):
        """The forged time's line in each of many samples, from the fast engine."""
        times = len(list(self.order().legs()))
        for first in range(0, 5000, 50):
            yield from _honest(Kind(self.model, self.time), first, 50)[1 + self.at :: times]


_honest = cache(Kind.certificate)


def _is_apt(line):
    attempts = sorted(map(len, line["proposals"]))
    return 3 <= len(line["preconditioning"]) <= 5 and attempts[0] >= 2 and 3 <= attempts[-1] <= 4


def honest(kind):
    """The first sample that is small, yet has a first, a middle and a last of each decision."""
    return deepcopy(_honest(kind, next(filter(_is_apt, kind.pool()))["index"]))


def _edits(kind, places, change):
    """One forgery for each of the `places` in the line, with that place changed."""
    for place in places(kind.line(honest(kind))):
        put(1 + kind.at, *place, change)(entries := honest(kind))
        yield entries


def each(places, change):
    return partial(_edits, places=places, change=change)


def clearances(line):
    return [("preconditioning", n, "clearance") for n in range(len(line["preconditioning"]))]


def _of_proposals(line, key):
    lists = enumerate(line["proposals"])
    return [("proposals", k, n, key) for k, own in lists for n in range(len(own))]


shifts, margins = partial(_of_proposals, key="shift"), partial(_of_proposals, key="margin")


def values(line):
    return [("value", i) for i in range(len(line["value"]))]


def trees(line):
    return [("trees", k) for k in range(len(line["trees"]))]


def false(pair):
    """An enclosure wholly beyond this one, and of the same sign."""
    far = max(map(float.fromhex, pair), key=abs) or 1.0
    return [x.hex() for x in sorted([2 * far, 4 * far])]


def through_zero(pair):
    """An enclosure that is still true, but allows either verdict."""
    return [pair[0], "0x0p+0"] if pair[0].startswith("-") else ["0x0p+0", pair[1]]


def next_up(text):
    if text.startswith("0x"):
        return next_float(text)
    return str(Decimal(text).next_plus(Context(len(Decimal(text).as_tuple().digits))))


def _end(tree, start):
    """Where the subtree that begins at this mark ends."""
    return start + 1 if tree[start] == "0" else _end(tree, _end(tree, start + 1))


def _halves(tree):
    return tree[1 : _end(tree, 1)], tree[_end(tree, 1) :]


def _route(level):
    """The halves that lead to the node of this level that holds T."""
    return [window(n + 1).position % 2 for n in range(level)]


def _with_node(tree, sides, node):
    """The tree with another subtree at the end of this route."""
    if not sides:
        return node
    halves = list(_halves(tree))
    halves[sides[0]] = _with_node(halves[sides[0]], sides[1:], node)
    return "1" + "".join(halves)


def _union(tree, other):
    if "0" in (tree, other):
        return max(tree, other)
    return "1" + "".join(map(_union, _halves(tree), _halves(other)))


def split_stopping_node(kind):
    route = _route(kind.level(kind.line(honest(kind))))
    return _edits(kind, trees, lambda tree: _with_node(tree, route, "100"))


def longer_past(tree):
    """The tree with its leftmost leaf split."""
    return tree.replace("0", "100", 1)


def unbounded_past(kind):
    """All before tree time 1/2 is one leaf, in a sample that went far back only to bound the past.

    Its clearances give just their signs.
    """

    def is_unsplit(tree):
        return re.fullmatch("11+0+", _halves(tree)[0])

    index = next(x["index"] for x in kind.pool() if _is_apt(x) and all(map(is_unsplit, x["trees"])))
    line = kind.line(entries := deepcopy(_honest(kind, index)))
    for decision in line["preconditioning"]:
        decision["clearance"] = POSITIVE if decision["stop"] else NEGATIVE
    line["trees"] = [_with_node(tree, [0], "0") for tree in line["trees"]]
    yield entries


def _rigged(kind, index, level, drivers, purpose, attempt, lane, value):
    """The certificate of a sampler that takes a uniform of these nodes to be about 0 or 1."""
    script = {}
    for k in drivers:
        name = philox.root_name(SEED, index, kind.forest + k)
        for side in _route(level):
            name = philox.child_names(name)[side]
        words = list(philox.philox(name, purpose, attempt, 0))
        words[lane] = value * (2**64 - 1)
        script[name, purpose, attempt, 0] = tuple(words)
    return kind.certificate(index, script=script)


def _wrong_proposal(kind, k, accept):
    """Driver k accepts its first proposal, or rejects the one that it should accept."""
    true = honest(kind)
    n = 0 if accept else len(kind.line(true)["proposals"][k]) - 1
    where = true[0]["first"], kind.level(kind.line(true)), [k]
    forged = _rigged(kind, *where, philox.INCREMENT, n, 1, int(not accept))
    return true, forged, ("proposals", k, n), "accept", "margin", accept


def _wrong_level(kind, stop):
    """It stops a level early, or goes on. That needs a sample whose clearance is nearly zero."""

    def is_near(line):
        """The uniform that is rigged moves a clearance by at most a 64th of a cell."""
        if len(line["preconditioning"]) <= stop:
            return False
        ends = line["preconditioning"][-1 - stop]["clearance"]
        return min(abs(float.fromhex(end)) for end in ends) < 2 ** -(kind.level(line) // 2 + 6)

    def rigged(kind, line):
        where = line["index"], kind.level(line) - stop, kind.drivers
        return _rigged(kind, *where, philox.MARGIN, 0, 0, int(not stop))

    fast, lines = replace(kind, engine="auto"), filter(is_near, kind.pool())
    line = next(x for x in lines if kind.level(kind.line(rigged(fast, x))) != kind.level(x))
    place = "preconditioning", len(line["preconditioning"]) - 1 - stop
    return _honest(kind, line["index"]), rigged(kind, line), place, "stop", "clearance", stop


@cache
def _wrong_decisions(kind, key):
    if key == "clearance":
        return [_wrong_level(kind, stop) for stop in (True, False)]
    return [_wrong_proposal(kind, 0, True), _wrong_proposal(kind, kind.drivers[-1], False)]


def _decided_wrongly(kind, key, true_enclosure, true_verdict):
    for true, forged, place, verdict, enclosure, said in _wrong_decisions(kind, key):
        entries, own = deepcopy(forged), kind.line(true)
        assert (line := kind.line(entries))["value"] != own["value"]
        # With the honest run's nodes too, the trees are fine enough to show the true sign.
        joined = map(_union, line["trees"], own["trees"])
        line["trees"] = [_with_node(tree, _route(kind.level(line)), "0") for tree in joined]
        if true_enclosure:
            put(*place, enclosure, NEGATIVE if said else POSITIVE)(line)
        if true_verdict:
            put(*place, verdict, not said)(line)
        yield entries


def wrong_decision(key, *, true_enclosure=False, true_verdict=False):
    """One decision goes the wrong way, and all after it follows, so the value is wrong too.

    The line may own up to the decision's true enclosure, and to its true verdict as well.
    """
    truths = dict(true_enclosure=true_enclosure, true_verdict=true_verdict)
    return partial(_decided_wrongly, key=key, **truths)


def borrowed_path(kind):
    """Of two samples, the second takes the first one's path for this time, and says so."""
    first, forest, run = honest(kind)[0]["first"], kind.forest, Runner.run

    def borrowing(runner, index, start=None):
        return run(runner, first if runner.job.forest == forest else index, start)

    with patch.object(Runner, "run", borrowing):
        entries = kind.certificate(first, 2)
    entries[1 + len(entries) // 2 + kind.at]["index"] = first
    yield entries


def cut_off(kind):
    yield honest(kind)[: 1 + kind.at]


def extra_line(kind):
    yield [*(entries := honest(kind)), kind.line(entries)]
