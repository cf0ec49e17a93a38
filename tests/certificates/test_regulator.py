"""The checker's bounds on L against exact solutions for piecewise linear drivers."""

import random
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise
from math import ceil, floor

import numpy as np
import pytest

from verified import RBM, skorokhod
from verified.certificates._checker import drift_free
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.fixed import Fixed, fixed
from verified.certificates._checker.march import March
from verified.certificates._checker.regulator import Regulator
from verified.certificates._checker.stations import DOWN, UP, Leaf, Shares, Source, Station

END = 12
METER = Meter(0, 10**15)
SHARES = {
    "line": [[0, 0, 0], [1, 0, 0], [0, "2/3", 0]],
    "line, backwards": [[0, "1/3", 0], [0, 0, 1], [0, 0, 0]],
    "feedback": [[0, "3/7", "1/5"], ["1/3", 0, "2/3"], ["1/2", "1/2", 0]],
    "nearly critical": [[0, "14/15"], [1, 0]],
    "opposing": [[0, "-4/5"], ["-2/3", 0]],
    "either sign": [[0, "3/7", "-1/5"], ["-1/3", 0, "2/3"], ["1/2", "-1/2", 0]],
}
every_network = pytest.mark.parametrize("shares", SHARES.values(), ids=SHARES)


def exact(shares):
    return np.array([list(map(Fraction, row)) for row in shares])


def network(shares):
    """The columns are scaled, which must not matter."""
    push = np.eye(len(shares), dtype=object) - exact(shares)
    return Shares(RBM(reflection=push * np.arange(2, 2 + len(shares), dtype=object))._parameters)


def regulator(shares, partitions, fluid=None, first=None):
    first = first or [Fixed(0, 0, 0)] * len(shares)
    return Regulator(partitions, network(shares), {0: first}, fluid)


def bounds(found, time):
    return [(x.lower, x.upper) for x in found.at(time)]


def settled(found):
    while found.tighten(METER):
        pass
    return found


def solved_path(shares, choose, step, rates):
    """X and L at whole times. Y and L are chosen first, with L rising only while Y is zero."""
    heights, pushes = [], []
    for rate in rates:
        y = [choose.choice([0, 0, choose.randint(1, step)]) for _ in range(END + 1)]
        y = [0] * (END + 1) if rate and choose.random() < 0.5 else y
        rises = [0 if a or b else rate + choose.randint(0, step) for a, b in pairwise(y)]
        heights.append(y)
        pushes.append(list(accumulate(rises, initial=choose.randint(-step, step))))
    pushes = np.array(pushes, object) * Fraction(6, 7)
    return np.array(heights, object) - pushes + exact(shares) @ pushes, pushes


def partition(path, cuts):
    return [
        Leaf(start, end, floor(-path[end]), ceil(-min(path[start : end + 1])))
        for start, end in pairwise([0, *sorted(cuts), END])
    ]


def fluid_for(shares, paths, partitions, rates):
    demands = -paths - np.outer(rates - exact(shares) @ rates, range(END + 1))

    def demand(i, start):
        (leaf,) = [leaf for leaf in partitions[i] if leaf.start == start]
        values = demands[i][start : leaf.end + 1]
        return fixed(min(values), max(values), 0)

    return drift_free.Fluid(cache(lambda i, t: fixed(rates[i] * t, rates[i] * t, 0)), cache(demand))


def random_case(shares, choose, step):
    rates = [choose.choice([0, 1, 20]) * step for _ in shares]
    paths, truth = solved_path(shares, choose, step, rates)
    cuts = [choose.sample(range(1, END), choose.choice([1, 5, END - 1])) for _ in paths]
    first = [
        fixed(x - choose.choice([0, step]), x + choose.choice([0, step]), 0) for x in truth.T[0]
    ]
    return paths, truth, cuts, first, np.array(rates, object) * Fraction(6, 7)


def built(shares, paths, cuts, first, rates):
    partitions = list(map(partition, paths, cuts))
    return regulator(shares, partitions, fluid_for(shares, paths, partitions, rates), first)


@every_network
@pytest.mark.parametrize("step", [2, 1000], ids=["rounding matters", "partitions matter"])
def test_every_bound_holds_at_every_time_after_every_round(shares, step):
    choose = random.Random(step)
    for _ in range(12):
        paths, truth, cuts, first, rates = random_case(shares, choose, step)
        found, moved = built(shares, paths, cuts, first, rates), True
        while moved:
            for time, values in enumerate(truth.T):
                assert all(
                    a <= y <= b for (a, b), y in zip(bounds(found, time), values, strict=True)
                )
            moved = found.tighten(METER)
        for station, surplus in zip(
            found._stations, truth - np.outer(rates, range(END + 1)), strict=True
        ):
            for start, end, trough in zip(
                station.starts, station.ends, station.troughs, strict=True
            ):
                assert trough <= min(surplus[start : end + 1])


@every_network
def test_finer_partitions_are_never_looser(shares):
    """The checker's partitions are finer than the sampler's, and must lose nothing by it."""
    choose = random.Random(1)
    for _ in range(6):
        paths, _, cuts, first, rates = random_case(shares, choose, 10**4)
        finer = [{*own, *choose.sample(range(1, END), 4)} for own in cuts]
        coarse, fine = (settled(built(shares, paths, x, first, rates)) for x in (cuts, finer))
        for time in range(END + 1):
            for x, y in zip(coarse.at(time), fine.at(time), strict=True):
                assert x.lower - 99 < y.lower and y.upper < x.upper + 99


@every_network
def test_the_drift_free_bound_meets_a_steady_rise_on_any_partition(shares):
    rates = np.array([Fraction(10**5 * (i + 1)) for i in range(len(shares))])
    paths = -np.outer(rates - exact(shares) @ rates, range(END + 1))
    found = settled(built(shares, paths, [[3, 7], [5], [1, 2]], None, rates))
    for x, rate in zip(found.at(END), rates, strict=True):
        assert rate * END - 99 < x.lower <= rate * END <= x.upper < rate * END + 99
    assert found.at(5)[1].upper < rates[1] * 5 + 99


def test_a_source_counts_from_below_when_done_and_from_above_once_begun():
    """The source's second leaf covers time 4, and its third cannot rise."""
    source = [Leaf(0, 2, 10, 20), Leaf(2, 6, 100, 200), Leaf(6, 8, -5, 0), Leaf(8, 12, 300, 400)]
    pulled = [Leaf(0, 2, 0, 0), Leaf(2, 4, 1, 2), Leaf(4, 8, 3, 4), Leaf(8, 12, -900, -800)]
    found = settled(regulator([[0, 0], ["1/2", 0]], [source, pulled]))
    assert bounds(found, 0) == [(0, 0), (0, 0)]
    assert bounds(found, 2) == [(10, 20), (5, 10)]
    assert bounds(found, 4) == [(10, 200), (6, 102)]
    assert bounds(found, 8) == [(100, 200), (53, 104)]
    assert bounds(found, 12) == [(300, 400), (53, 104)]


def test_an_opposing_source_counts_from_the_start_of_a_leaf():
    source = [Leaf(0, 2, 10, 20), Leaf(2, 6, 100, 200)]
    opposed = [Leaf(0, 2, 30, 40), Leaf(2, 6, 500, 600)]
    found = regulator([[0, 0], ["-1/2", 0]], [source, opposed])
    found.tighten(METER)
    assert [bounds(found, time)[1] for time in (2, 6)] == [(20, 40), (400, 595)]


def test_the_march_is_tighter_than_sweeps_inside_a_long_leaf():
    """Up to time 2 the middle station has felt only the first leaf of its source."""
    first = [Leaf(0, 2, 10, 10), Leaf(2, 4, 1000, 1000)]
    last = [Leaf(0, 2, 0, 0), Leaf(2, 4, -5000, -5000)]
    found = regulator(SHARES["line"], [first, [Leaf(0, 4, 2, 2)], last])
    found.tighten(METER)
    assert found.at(4)[2].upper == 668 and settled(found).at(4)[2].upper == 8


def test_one_march_solves_a_nearly_critical_network():
    share = 1 - Fraction(1, 10**12)
    shares, leaves = [[0, share], [1, 0]], [Leaf(0, 1, 3, 3), Leaf(1, 2, 2, 9)]
    stations = [Station(leaves, {0: Fixed(0, 0, 0)}, 10**30) for _ in shares]
    March(network(shares))(stations, METER)
    assert stations[1].lower[1:] == [6 * 10**12] * 2
    assert 0 <= stations[1].needs[0] - 6 * 10**12 <= 2 * 10**12
    assert 0 <= stations[1].needs[1] - 18 * 10**12 <= 2 * 10**12


@every_network
def test_a_step_of_the_march_brackets_its_least_solution(shares):
    """That solution is the exact solver's regulator for one straight step, with P⁺ alone."""
    choose, matrix, march = random.Random(2), exact(shares), March(network(shares))
    push = np.eye(len(shares), dtype=object) - np.maximum(matrix, 0)
    for _ in range(60):
        others, demands = ([choose.randint(-3, 5) for _ in shares] for _ in range(2))
        end = -(np.minimum(matrix, 0) @ others + demands)
        truth = skorokhod([0, 1], [0 * end, end], push).regulator[-1]
        for way in (DOWN, UP):
            march._solve(found := [0] * len(shares), others, dict(enumerate(demands)), way, METER)
            assert all(0 <= way * (y - x) < 70 for x, y in zip(found, truth, strict=True))


def test_rounding_down_never_lifts_a_step_past_its_solution():
    """Ignoring the negative gaps that rounding leaves would give 16 for the last, which is 15.6."""
    march = March(network([[0, "1/3", "1/3"], ["1/3", 0, "1/3"], ["4/9", "4/9", 0]]))
    march._solve(found := [0, 0, 0], [0, 0, 0], {0: 0, 1: 4, 2: 6}, DOWN, METER)
    assert all(y - 3 < x <= y for x, y in zip(found, (9.3, 12.3, 15.6), strict=True))


def test_what_is_known_later_bounds_earlier_times_and_survives_pruning():
    leaves = [Leaf(0, 1, -50, 90), Leaf(1, 2, -50, -40), Leaf(2, 3, -50, 90)]
    known = {0: [Fixed(-9, 70, 0)], 2: [Fixed(5, 60, 0)]}
    found = settled(Regulator([leaves], network([[0]]), known))
    assert [bounds(found, t)[0] for t in range(4)] == [(-9, 60), (5, 60), (5, 60), (5, 90)]


def test_a_sources_surplus_falls_only_where_it_has_no_leaf():
    """The source has leaves over [0, 4] and [8, 12], and λ = 10."""
    source = Station([Leaf(0, 4, 0, 0), Leaf(8, 12, 0, 0)], {0: Fixed(0, 0, 0)}, 0)
    source.lower, source.upper = [0, 20, 118], [0, 44, 126]
    source.troughs, source.peaks = [-3, -45], [5, 7]
    fluid = drift_free.Fluid(lambda i, t: Fixed(10 * t, 10 * t, 0), None)
    for span, expected in {
        (1, 3): (-3, 5),
        (2, 6): (-40, 5),
        (5, 7): (-50, -6),
        (5, 9): (-45, 7),
    }.items():
        moved = Station([Leaf(*span, 0, 0)], {0: Fixed(0, 0, 0)}, 0)
        found = drift_free._surplus(fluid, Source(0, source, (1, 1), moved), 0, *span)
        assert (found.lower, found.upper) == expected
