"""For each step of the checker and each kind of certificate, forgeries that only it rejects.

Each forgery must be refused for that step's reason, and must pass once that step is taken out.

Two of the checker's steps have no row, because they compare nothing with the file: rebuilding the
nodes from the seed, and starting each time from the exact value before it. A fault in either makes
the later steps refuse the honest certificates here.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import pytest

from proofs.kernel.faults import replaced, rewritten
from tests.certificates import forger
from tests.certificates.forger import Kind, each, false, honest, wrong_decision
from tests.certificates.stored import TANDEM, write
from verified import RBM, load_model
from verified.certificates import check
from verified.certificates._checker import format, rebuild, story, verify
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.process import Process
from verified.certificates._checker.verify import _Sample

SINGLE, HARRISON = RBM(drift=-1, start="1/4"), load_model("harrison")
SIGNED = RBM(reflection=[[1, 0], ["1/2", 1]], drift=[-1, -1])
THREE = RBM(routing=[[0, 0, "1/2"], [0, 0, 0], [0, 0, 0]], start=[0, 1, 1])
TIMES = "1/2", 1, 2

KINDS = {
    "version 1": Kind(TANDEM, 1),
    "version 1, three stations": Kind(THREE, 1),
    "version 1, mpmath": Kind(SINGLE, 1, engine="mpmath"),
    "version 1, digits": Kind(SINGLE, 1, digits=30),
    "signed": Kind(SIGNED, 1),
    "steady": Kind(HARRISON, "inf"),
    "steady, mpmath, digits": Kind(SINGLE, "inf", digits=3, engine="mpmath"),
    "first time": Kind(SINGLE, TIMES, at=0),
    "middle time": Kind(SINGLE, TIMES, at=1),
    "last time": Kind(SINGLE, TIMES, at=2),
    "later time, signed, digits": Kind(SIGNED, TIMES[:2], at=1, digits=3),
    "later time, mpmath": Kind(SINGLE, TIMES[:2], at=1, engine="mpmath"),
}


class Step(NamedTuple):
    reason: str  # that it gives
    taken_out: Callable | None  # a context in which the checker lacks it
    forgeries: list[Callable]
    meets: Callable[[Kind], bool] = lambda kind: True


def never(owner, function, condition):
    return rewritten(owner, function, condition, "False")


def tightest(sample, what, claimed, enclose, confirm=_Sample._confirm):
    """Find a shift as well as the trees allow, whatever is claimed of it."""
    if "shift" not in what:
        return confirm(sample, what, claimed, enclose)
    while sample.regulator.tighten(sample.meter):
        pass
    return enclose()


STEPS = {
    "each line has its index": Step(
        "dropped, repeated or swapped",
        never(format, "_records", "record.index != index"),
        [forger.borrowed_path],
    ),
    "no line is missing": Step(
        "the file is cut off",
        rewritten(format, "_records", 'raise Refusal(index, "it is missing', 'return ("'),
        [forger.cut_off],
    ),
    "no line is extra": Step(
        "the header lists no such sample",
        never(format, "_records", "extra is not None"),
        [forger.extra_line],
    ),
    "only the last verdict is yes": Step(
        "the last verdict, and only it, must be yes",
        rewritten(story, "check_story", "!= [False] * (len(decisions) - 1) + [True]", "is None"),
        [
            wrong_decision("clearance", true_enclosure=True, true_verdict=True),
            wrong_decision("margin", true_enclosure=True, true_verdict=True),
        ],
    ),
    "each verdict follows from its enclosure": Step(
        "does not follow from its enclosure",
        never(story, "check_story", "not (x.lower > 0 if yes else x.upper < 0)"),
        [
            wrong_decision("clearance", true_enclosure=True),
            wrong_decision("margin", true_enclosure=True),
            each(forger.clearances, forger.through_zero),
            each(forger.margins, forger.through_zero),
        ],
    ),
    "no tree lacks a leaf": Step(
        "is missing a leaf",
        rewritten(story, "leaves", "if stack:", "if False:"),
        [each(forger.trees, lambda tree: tree[:-1])],
    ),
    "no tree has a node too many": Step(
        "has a node too many",
        None,  # without it the rebuilding fails, having no node for the mark
        [each(forger.trees, lambda tree: tree + "0")],
    ),
    "the stopping node is a leaf": Step(
        "the stopping node is not a leaf",
        never(story, "check_story", "not found"),
        [forger.split_stopping_node],
    ),
    "the pasts are equally long": Step(
        "differ in level",
        never(story, "check_story", "record.leg.inverted"),
        [each(forger.trees, forger.longer_past)],
        # Only the steady state has a past, and one tree cannot differ from itself.
        lambda kind: kind.time == "inf" and kind.model.dimension > 1,
    ),
    "the past is bounded": Step(
        "too long to bound the past",
        # Without it, a past with no bound is taken to leave L far below its fluid limit.
        rewritten(Process, "cone", "return None", "pairs = [(0, x.times(9)) for _, x in pairs]"),
        [forger.unbounded_past],
        lambda kind: kind.time == "inf",  # no other kind has a past
    ),
    "each clearance": Step(
        r"the clearance at level \d+ is not shown",
        replaced(_Sample, "check_preconditioning", lambda sample: None),
        [wrong_decision("clearance"), each(forger.clearances, false)],
    ),
    "each shift": Step(
        r"the shift of proposal \d+ of driver \d+ is not shown",
        replaced(_Sample, "_confirm", tightest),
        [each(forger.shifts, false)],
    ),
    "each margin": Step(
        r"the margin of proposal \d+ of driver \d+ is not shown",
        replaced(verify, "margin_lies_in", lambda *_: True),
        [wrong_decision("margin"), each(forger.margins, false)],
    ),
    "each coordinate of the value": Step(
        r"coordinate \d+ of its value is wrong",
        replaced(_Sample, "check_value", lambda sample: None),
        [each(forger.values, forger.next_up)],
    ),
}


@cache
def grown(*tree):
    return rebuild.grow(*tree, Meter(0, 10**9))


@pytest.fixture(autouse=True)
def each_tree_is_rebuilt_once(monkeypatch):
    """Rebuilding is most of a check, and a kind's forgeries share most of their trees."""
    monkeypatch.setattr(verify, "grow", lambda *arguments: grown(*arguments[:-1]))


@pytest.mark.parametrize("kind", KINDS)
def test_the_honest_certificate_is_valid(tmp_path, kind):
    entries = honest(KINDS[kind])
    assert entries[0]["version"] == (1 if kind.startswith("version 1") else 2)
    assert (entries[-1]["bits"] > 53) == ("mpmath" in kind)
    assert check(write(tmp_path, entries))


@pytest.mark.parametrize(
    ("step", "kind"), [(x, y) for x in STEPS for y in KINDS if STEPS[x].meets(KINDS[y])]
)
def test_only_this_step_rejects(tmp_path, step, kind):
    step, kind = STEPS[step], KINDS[kind]
    forgeries = [entries for forge in step.forgeries for entries in forge(kind)]
    assert forgeries
    for entries in forgeries:
        result = check(write(tmp_path, entries))
        assert not result and re.search(step.reason, result.reason), result.reason
        if result.reason.startswith("at time"):
            assert result.reason.startswith(f"at time {kind.time[kind.at]}, ")
    if step.taken_out:
        with step.taken_out():
            for entries in forgeries:
                assert (result := check(write(tmp_path, entries))), result.reason
