"""Bounds on mpmath for a network with next to no noise, whose L and Y are straight lines."""

from fractions import Fraction

import numpy as np
import pytest

from verified import RBM, Interval, Path
from verified._core import tasks
from verified._core.bounds import enclosure, packing, past, rounds, tree
from verified._core.bounds.march import march
from verified._core.bounds.start import network
from verified._core.data import HERE, Answer, Query, Task
from verified._core.machine import Machine, deepest, moment, ticks
from verified._errors import Undecided
from verified._job.order import Job
from verified._run.problem import problem

UNIT = Fraction(1, 10**9)  # each station's deviation
MACHINE = Machine(64, 1, 0)


def quiet(**model):
    return RBM(covariance=[[UNIT**2, 0], [0, UNIT**2]], **model)._parameters


LINE = quiet(routing=[[0, "1/2"], [0, 0]], drift=[-2, -1])  # L(t) = (2 t, 2 t)


def constants(parameters=LINE, inverted=False):
    return problem(parameters, Fraction(1), 64, inverted).constants


def started(inverted=False, start=()):
    return network(MACHINE, constants(inverted=inverted), Query(forest=0, start=start))


def leaves(station):
    leaf = station.head
    while (leaf := leaf.next).level >= 0:
        yield leaf


@pytest.mark.parametrize("finer", [0, 1])
def test_a_march_over_unequal_partitions_holds_the_line(finer):
    enclosure.absorb(MACHINE, net := started())
    for _ in range(2):
        enclosure.split(MACHINE, net, net.stations[finer].head.next)
    march(MACHINE, net)
    for leaf in (leaf for station in net.stations for leaf in leaves(station)):
        truth = 2 * moment(MACHINE, leaf.end) + Interval(-1e-6, 1e-6)
        assert truth.overlaps(leaf.regulator * UNIT)
    assert all(abs(x.last.regulator * UNIT - 2) < 1e-6 for x in net.stations)


def test_the_tube_pairs_each_leaf_with_its_sources():
    """X = (5 + 2 t, -t), L = (0, t) and Y = (X_1 - L_2 / 2, 0)."""
    parameters = quiet(routing=[[0, 0], ["1/2", 0]], drift=[2, -1], start=[5, 0])
    tube = Path(Job(parameters, Fraction(1), 1, "mpmath"), 0).tube(level=2)
    start, end = tube.times[:-1], tube.times[1:]
    assert np.allclose(tube.lower.T, [5 + 2 * start - end / 2, 0 * end], atol=1e-6)
    assert np.allclose(tube.upper.T, [5 + 2 * end - start / 2, end - start], atol=1e-6)


def test_the_driver_is_the_line_at_the_end_of_each_leaf():
    driver = Path(Job(LINE, Fraction(1), 1, "mpmath"), 0).driver(1)
    assert np.allclose(driver.values, [[0, 0], [-1, -0.5], [-2, -1]], atol=1e-6)


def test_the_tube_from_an_empty_start_holds_zero():
    assert Path(Job(RBM(drift=1)._parameters, Fraction(1), 1, "mpmath"), 0).tube(level=0).lower == 0


def test_the_layers_are_those_of_each_stations_own_driver():
    query, answer = Query(task=Task.LAYERS, level=0, forest=0, start=[]), Answer()
    tasks.run(MACHINE, constants(RBM(covariance=[[2, 1], [1, 2]])._parameters), query, answer)
    grid, nodes = answer.grid, [tree.root(MACHINE, k) for k in range(2)]
    assert (grid.bases, grid.widths) == ([x.base for x in nodes], [x.width for x in nodes])
    assert grid.values == [tree.value(MACHINE, x, x.b) for x in nodes]


def test_no_node_is_shorter_than_a_tick():
    enclosure.absorb(MACHINE, net := started())
    leaf = net.stations[0].last
    leaf.level = net.level = net.past[0].level = deepest(MACHINE)
    assert ticks(MACHINE, 1, leaf.level) >= 1
    for deeper in (
        lambda: enclosure.split(MACHINE, net, leaf),
        lambda: enclosure.descend(MACHINE, net, False),
        lambda: past._halve(MACHINE, net),
    ):
        with pytest.raises(Undecided):
            deeper()


def test_each_new_bound_on_l_is_shown_to_the_guard_against_overflow(monkeypatch):
    """On mpmath the guard does nothing, so no result here could show that it is missing."""
    shown = []
    for module in (enclosure, past):
        monkeypatch.setattr(module, "bounded", lambda x: shown.append(x.upper) or x)
    enclosure.absorb(MACHINE, net := started())
    assert shown == [x.upper for x in net.through]
    enclosure.sweep(MACHINE, net, net.stations[0])
    assert shown[2:] == [net.stations[0].last.regulator.upper]
    past._halve(MACHINE, net := started(inverted=True))
    assert shown[3:] == [(-x).upper for x in net.through]


def test_a_start_moves_both_trends():
    start = [Interval(3), Interval(5)]
    for station, x in zip(started(start=start).stations, start, strict=True):
        assert x in station.trend.origin - station.row.trend.origin
        assert x in station.drift_free.origin - station.row.drift_free.origin


def test_a_packed_leafs_old_copy_can_never_be_split(monkeypatch):
    monkeypatch.setattr(packing, "_SHORT", 2)
    enclosure.absorb(MACHINE, net := started())
    enclosure.split(MACHINE, net, (station := net.stations[0]).last)
    old = list(leaves(station))
    packing.pack(MACHINE, net, station)
    assert [x.level for x in (*old, *leaves(station))] == [-1, -1, 1, 1]


def test_packing_puts_the_leaves_in_order_in_fresh_slots_and_then_the_old_ones(monkeypatch):
    monkeypatch.setattr(packing, "_SHORT", 2)
    enclosure.absorb(MACHINE, net := started())
    station = net.stations[0]
    for _ in range(3):
        enclosure.split(MACHINE, net, station.head.next)
        old, fresh = station.slots, station.scattered + 1
        packing.pack(MACHINE, net, station)
        assert station.slots[fresh:] == old
        assert station.slots[: station.size] == list(leaves(station))


def test_a_station_counts_its_leaves_and_those_that_are_new():
    """Packing makes a slot for each new leaf. With fewer, it would overwrite a leaf."""
    enclosure.absorb(MACHINE, net := started())
    station = net.stations[0]
    for _ in range(3):
        enclosure.split(MACHINE, net, station.last)
        assert station.size == station.scattered == len(list(leaves(station))) > 1
    enclosure.sweep(MACHINE, net, station)
    assert station.size == len(list(leaves(station)))


def test_a_station_far_from_zero_drops_its_leaves_and_counts_none():
    enclosure.absorb(MACHINE, net := started(start=[Interval(5 / UNIT)] * 2))
    enclosure.split(MACHINE, net, (station := net.stations[0]).last)
    enclosure.sweep(MACHINE, net, station)
    assert (station.size, list(leaves(station))) == (0, [])


def test_the_cut_is_at_the_end_or_before_the_earliest_split():
    enclosure.absorb(MACHINE, net := started())
    for _ in range(2):
        rounds.relax(MACHINE, net, 1.0)
    assert all(x.settled is x.last for x in net.stations)
    for leaf in (net.stations[0].last, net.stations[0].last, net.stations[1].last):
        enclosure.split(MACHINE, net, leaf)
    rounds.relax(MACHINE, net, 1.0)
    net.changed = ticks(MACHINE, 1, 2)
    enclosure.split(MACHINE, net, net.stations[1].head.next)
    assert net.changed == 0


def test_the_line_at_the_horizon():
    path = Path(Job(LINE, Fraction(1), 1, "mpmath"), 0)
    assert all(abs(x - 2) < 1e-2 for x in path.regulator(1, 1e-3))
    assert all(abs(x) < 1e-2 for x in path.enclose(1, 1e-3))


@pytest.mark.parametrize("levels", [[0], [2, 3, 3, 1], [1, 3, 3, 2]])
def test_a_mesh_has_each_driver_at_the_end_of_each_leaf(levels):
    def run(task):
        query = Query(task=task, forest=0, start=[], level=3, mesh=levels, route=[HERE, HERE])
        query.tolerances = [Interval(2**60)] * 2
        tasks.run(MACHINE, constants(), query, answer := Answer())
        return answer

    ends = np.cumsum([8 >> level for level in levels]) - 1
    grid, coupled = np.reshape(run(Task.LAYERS).grid.values, (2, 8)), run(Task.COUPLE)
    assert all(x.overlaps(y) for x, y in zip(coupled.drivers, grid[:, ends].flat, strict=True))
    assert coupled.reached == run(Task.ENCLOSE).reached
