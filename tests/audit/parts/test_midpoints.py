"""The law of a layered bridge's midpoint, and the audit of draws from it."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, stats

import verified
from benchmarks.part_faults import draw_children, draw_midpoints
from tests import long
from verified import BudgetError, InputError, audit
from verified._judging.quantities import LAYER, point
from verified.audit._parts import counts
from verified.audit._parts.inputs import BRIDGES, OPEN_BRIDGES
from verified.audit._parts.midpoint_law import MidpointLaw
from verified.audit._parts.midpoints import CHILDREN

KNOWN = BRIDGES[0]


def draws(bridge, size, seed, draw=draw_midpoints, **options):
    return draw(
        bridge[:2], bridge[2:4], *bridge[4:], size, rng=np.random.default_rng(seed), **options
    )


def table(bridge, x):
    return {name: [value] * len(x) for name, value in zip(LAYER, bridge, strict=True)} | {"x": x}


def test_the_known_deviation():
    mean, deviation = MidpointLaw(point(LAYER, KNOWN)).moments()
    assert 0.25 in mean
    assert deviation in verified.Interval("0.270914785", "0.270914795")


@pytest.mark.parametrize(
    ("bridge", "s"),
    [
        (BRIDGES[2], "1/3"),
        (BRIDGES[3], "1/2"),
        (BRIDGES[4], "1/100"),
        long((-0.15, 0, 0, 0.15, 1, 0, 0), "2/3"),
        ((-1, -1e-3, 1e-3, 1, 1, 0, 0), "1/2"),
        ((-0.25, 0, 5, 5.5, 1, 0, 0), "1/2"),
    ],
)
def test_the_distribution_function_integrates_the_density(bridge, s):
    law = MidpointLaw(point(LAYER, bridge) | {"s": Fraction(s)})

    def density(x):
        return float(verified.increment_density(x, bridge[:2], bridge[2:4], *bridge[4:], at=s))

    x = 0.55 * bridge[0] + 0.45 * bridge[3]
    kinks = [value for value in bridge[1:3] if bridge[0] < value < x]
    mass = integrate.quad(density, bridge[0], x, points=kinks or None, epsabs=1e-10)[0]
    found = law.cdf(Fraction(x))
    assert found.width < 1e-7
    assert found.lower - 1e-11 <= mass <= found.upper + 1e-11
    assert 1 in law.cdf(Fraction(bridge[3]) - Fraction(1, 2**80))


def test_far_barriers_leave_the_free_bridge():
    mean, deviation = MidpointLaw(point(LAYER, (-1e9, 0, 0, 1e9, 1, 0, 0))).moments()
    assert 0 in mean and 0.5 in deviation and deviation.width < 1e-6


def test_false_alarms_and_the_distance_at_small_sizes():
    """1,000 runs at alpha 0.05 for each size. A valid test fails this with chance below 1e-5."""
    marks, limit = (
        counts.marks_of(MidpointLaw(point(LAYER, KNOWN))),
        stats.binom.isf(1e-6, 1000, 0.05),
    )
    for size in (5, 300):
        runs = draws(KNOWN, 1000 * size, size).reshape(1000, size)
        found = [counts.compare(x, x, marks, 0.05) for x in runs]
        assert sum(run.p_value <= 0.05 for run in found) <= limit
        assert sum(run.distance[0] > 0 for run in found) <= limit


def test_the_distance_interval_holds_a_known_distance():
    """Squared uniforms are at distance 1/4 from uniform. False-alarm rate 1e-6."""
    x = np.random.default_rng(0).random(10_000) ** 2
    lower, upper = counts.compare(x, x, counts.uniform_marks(), 1e-6).distance
    assert 0.19 < lower <= 0.25 <= upper < 0.34


def test_the_wrong_conditional_law_is_measured():
    """Its deviation, 0.3017, is nearer the truth than the 0.3045 that a public code gives."""
    result = audit.midpoints(table(KNOWN, draws(KNOWN, 5000, 0, use_pi=False)))
    assert result.refuted
    assert result.bridges[0].deviation == pytest.approx(0.3017, abs=0.015)
    assert "should be 0.2709" in str(result)


def test_rounded_draws_pass_unless_they_are_claimed_exact():
    """False-alarm rate 0.001."""
    data = table(KNOWN, draws(KNOWN, 20_000, 0).round(1))
    result = audit.midpoints(data)
    assert not result.refuted
    assert "allowed a rounding error" in str(result)
    assert audit.midpoints(data, rounding=0).refuted


@pytest.mark.parametrize(("shrink", "size"), [(1, 6), (0.02, 20), long(1, 60), long(0.1, 60)])
def test_a_log_with_a_new_bridge_in_each_row(shrink, size):
    """False-alarm rate 0.001."""
    bridges = [(-1, 0, 0.5, 1.5, 0.5, 0, k / 200) for k in range(size)]
    x = [shrink * draws(bridge, 1, k)[0] for k, bridge in enumerate(bridges)]
    result = audit.midpoints(dict(zip(LAYER, zip(*bridges, strict=True), strict=True)) | {"x": x})
    assert [bridge.draws for bridge in result.bridges] == [size]
    assert result.refuted == (shrink != 1)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"x": 1.01}, "outside the layer"),
        ({"left_U_up": 0.2, "left_U_down": 0.1}, "left child's layer excludes"),
        ({"right_L_down": 0.3, "right_L_up": 0.4}, "right child's layer excludes"),
        ({"left_L_up": -0.6}, "reversed"),
        ({"left_L_down": -1, "left_L_up": -0.6}, "minimum outside"),
        ({"right_U_down": 1.1, "right_U_up": 2}, "maximum outside"),
    ],
)
def test_one_impossible_row_refutes(changes, reason):
    rows = draws(KNOWN, 3, 0, draw_children)
    rows[1] = 0.25, -0.5, 0, 0.25, 1, -0.5, 0.25, 0.5, 1
    data = table(KNOWN, rows[:, 0]) | dict(zip(CHILDREN, rows.T[1:], strict=True))
    assert audit.midpoints(data).failures == ()
    for name, value in changes.items():
        data[name][1] = value
    result = audit.midpoints(data)
    assert result.refuted
    assert [(case.row, reason in case.reason) for case in result.failures] == [(2, True)]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (table(KNOWN, [0.1, np.nan]), {}, "row 2, column 'x'"),
        (table((-1, 0, 0, 1, 1, 0, 2), [0.1]), {}, "row 1: the layer has probability zero"),
        (table((-0.01, 0, 0, 0.01, 1, 0, 0), [0.0]), {}, "below the limit"),
        (table(KNOWN, [0.1]) | {"s": [1]}, {}, "strictly between"),
        (table(KNOWN, [0.1]) | {"left_L_up": [0]}, {}, "no column 'left_L_down'"),
        (table(KNOWN, [0.1]), {"alpha": 0}, "alpha"),
        (table(KNOWN, [0.1]), {"size": 5}, "applies to a function"),
        (table(KNOWN, [0.1] * 10_001) | {"b": np.linspace(0, 0.5, 10_001)}, {}, "distinct bridges"),
        (lambda *_: np.zeros(3), {}, "must have shape"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(InputError, match=message):
        audit.midpoints(data, **options)


@pytest.mark.parametrize("bridge", [*OPEN_BRIDGES, (-np.inf, -3, -np.inf, np.inf, 2, 0, 1)])
def test_infinite_barriers_are_the_limit_of_far_ones(bridge):
    law, near = (
        MidpointLaw(point(LAYER, x) | {"s": Fraction(1, 3)})
        for x in (bridge, np.clip(bridge, -30, 30))
    )
    places = [Fraction(k, 3) for k in range(-6, 6)]
    found, limits = ([*x.moments(), *map(x.cdf, places)] for x in (law, near))
    assert all(x.overlaps(y) and x.width < 1e-7 for x, y in zip(found, limits, strict=True))


def test_draws_of_a_free_bridge_in_a_file(tmp_path):
    """False-alarm rate 0.001."""
    file, noise = tmp_path / "f.csv", np.random.default_rng(0).standard_normal(2000)
    for deviation in (0.5, 0.65):
        rows = (f"-Inf,0,1,Inf,1,0,1,{0.5 + deviation * z}" for z in noise)
        file.write_text("\n".join([",".join([*LAYER, "x"]), *rows]))
        result = audit.midpoints(file)
        assert result.refuted == (deviation != 0.5)
    assert "should be 0.5;" in str(result) and "<img" in result.to_html()


def test_children_of_an_infinite_layer_are_checked():
    def draw(minimum, maximum, r, a, b, size):
        halves = [-np.inf, np.inf, -np.inf, np.inf] + [max(a, b) + 1, np.inf, -np.inf, np.inf]
        return np.tile([(a + b) / 2, *halves], (size, 1))

    result = audit.midpoints(draw, size=1, infinite=True)
    assert [case.reason[:15] for case in result.failures] == ["the right child"] * 9


def test_slow_bridges_meet_the_budget(monkeypatch):
    monkeypatch.setattr("verified.audit._parts.sheet.BASE_WORK", -990_000)
    with pytest.raises(BudgetError, match="row 1: .* budget"):
        audit.midpoints(table(BRIDGES[2], [0.123456]))
