"""The order of a round's steps, whatever the search answers."""

import pytest

from tests.core.test_enclosure import MACHINE, leaves, started
from verified._core.bounds import enclosure, rounds
from verified._errors import Undecided


@pytest.fixture
def steps(monkeypatch):
    """The names of the steps that a round takes."""
    taken = []

    def watch(name, step):
        monkeypatch.setattr(rounds, name, lambda *given: taken.append(name) or step(*given))

    for name in ("split", "pack", "settle", "march", "sweep"):
        watch(name, getattr(rounds, name))
    watch("reach_back", lambda *given: None)
    return taken


def answer(monkeypatch, **answers):
    for name, values in answers.items():
        monkeypatch.setattr(rounds, name, lambda *given, values=values: values.pop(0))


@pytest.mark.parametrize("marches", [False, True])
def test_splits_are_followed_by_a_cut_and_by_sweeps_of_every_station(monkeypatch, steps, marches):
    enclosure.absorb(MACHINE, net := started())
    net.nearly_critical, (first, second) = marches, net.stations
    chosen = [first.last, second.last, first.head]
    answer(monkeypatch, plan_splits=[False], next_split=chosen, sweep_again=[True, False])
    rounds.refine(MACHINE, net)
    assert steps == ["split"] * 2 + ["pack"] * 2 + ["settle"] + ["march"] * marches + ["sweep"] * 4
    assert [x.level for station in net.stations for x in leaves(station)] == [1] * 4


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("wants_past", [False, True])
def test_a_round_with_no_leaf_reaches_back_or_asks_for_precision(
    monkeypatch, steps, inverted, wants_past
):
    net = started(inverted)
    answer(monkeypatch, plan_splits=[wants_past], next_split=[net.stations[0].head])
    if inverted and wants_past:
        rounds.refine(MACHINE, net)
        assert steps[0] == "reach_back"
    else:
        with pytest.raises(Undecided):
            rounds.refine(MACHINE, net)


@pytest.mark.parametrize("whole", [False, True])
def test_sweeps_begin_at_the_head_if_the_search_asks(monkeypatch, whole):
    enclosure.absorb(MACHINE, net := started())
    answer(monkeypatch, plan_sweeps=[False, whole], sweep_again=[False, False])
    for _ in range(2):
        rounds.relax(MACHINE, net, 1.0)
    assert all(x.settled is (x.head if whole else x.last) for x in net.stations)
