"""Every constant that the core is given, against dense linear algebra in 100 digits."""

from fractions import Fraction

import mpmath
import pytest
from mpmath import mp

from tests.random_models import random_model
from verified import RBM
from verified._job.parameters import read_parameters
from verified._run.problem import problem

HORIZON = Fraction(21, 5)


def _number(x):
    return mp.mpf(int(x.numerator)) / int(x.denominator)


def _matrix(rows):
    return mp.matrix([[_number(x) for x in row] for row in rows])


def _column(entries):
    return _matrix([[x] for x in entries])


def _assert_encloses(found, wanted):
    """`found` has an interval for each entry that is not zero, by its index."""
    size = 1 + mp.norm(wanted, mp.inf)
    for k, x in enumerate(wanted):
        lower, upper = (found[k].lower, found[k].upper) if k in found else (0, 0)
        assert lower - size * 1e-70 <= x <= upper + size * 1e-70
        assert upper - lower < size * 1e-25


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("is_signed", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_every_constant_holds_its_value(seed, is_signed, inverted):
    parameters, shares, slack = random_model(seed, is_signed=is_signed)
    tables = problem(parameters, HORIZON, 128, inverted)
    assert tables.constants.inverted == inverted
    with mpmath.workdps(100):
        horizon, identity = _number(HORIZON), mp.eye(len(slack))
        covariance = horizon * _matrix(parameters.covariance)
        units = mp.matrix([mp.sqrt(covariance[i, i]) for i in range(len(slack))])
        _assert_encloses(dict(enumerate(tables.units)), units)
        scale = mp.diag(units) ** -1
        factor, p = scale * mp.cholesky(covariance), scale * _matrix(shares.tolist()) * scale**-1
        start = scale * _column(parameters.start)
        drift, rates = (horizon * scale * _column(x) for x in (parameters.drift, slack))
        inverse = (identity - p.apply(abs)) ** -1
        unmix = factor**-1 * (identity - p) * (mp.mpf(2) / 3 if inverted else 1)
        for i, row in enumerate(tables.constants.rows):
            _assert_encloses({x.driver: x.factor for x in row.loadings}, factor[i, :])
            _assert_encloses({x.source: x.factor for x in row.shares}, p[i, :])
            assert [x.opposes for x in row.shares] == [p[i, x.source] < 0 for x in row.shares]
            _assert_encloses(dict(enumerate(row.inverse)), inverse[i, :])
            _assert_encloses(dict(enumerate(row.unmix)), unmix[i, :])
            _assert_encloses({0: row.rate}, mp.matrix([rates[i]]))
            offset = sum(factor[i, :]) / 3
            for trend, pace in ((row.trend, drift[i]), (row.drift_free, 0)):
                wanted = [-pace - offset, 0] if inverted else [start[i] - offset, pace]
                _assert_encloses({0: trend.origin, 1: trend.drift}, mp.matrix(wanted))


def test_an_overloaded_station_keeps_its_drift_in_the_drift_free_trend():
    parameters = read_parameters(routing=[[0, 1], [0, 0]], drift=[-1, 3])
    first, second = problem(parameters, Fraction(1), 64).constants.rows
    assert [float(x.rate) for x in (first, second)] == [1, 0]
    assert [float(x.drift_free.drift) for x in (first, second)] == [0, 2]


@pytest.mark.parametrize(
    ("routing", "drift", "order", "feedback", "has_bottleneck", "nearly_critical"),
    [
        ([[0, 0, 0], [0, 0, 1], [1, 0, 0]], [0, -1, 0], [1, 2, 0], 0, False, False),
        ([[0, 1], [0, 0]], [-100, 99], [0, 1], 0, True, False),
        ([[0, "1/2"], ["1/2", 0]], [-1, -1], [0, 1], 2, False, False),
        ([[0, "0.95"], ["0.95", 0]], [-1, -1], [0, 1], 20, False, True),
    ],
)
def test_the_guides_to_the_work(routing, drift, order, feedback, has_bottleneck, nearly_critical):
    found = problem(read_parameters(routing=routing, drift=drift), Fraction(1), 64).constants
    assert (found.order, found.feedback) == (order, feedback)
    assert (found.has_bottleneck, found.nearly_critical) == (has_bottleneck, nearly_critical)


@pytest.mark.parametrize(
    ("covariance", "units", "loadings"),
    [
        ([[4, 6, 0], [6, 9, 0], [0, 0, 0]], [2, 3, 3], [{0: 1}, {0: 1}, {0: 0}]),
        ([[0, 0], [0, 4]], [2, 2], [{0: 0}, {1: 1}]),
        ([[0]], [1], [{0: 0}]),
    ],
)
def test_a_singular_covariance_loads_only_drivers_with_noise(covariance, units, loadings):
    tables = problem(RBM(covariance=covariance)._parameters, Fraction(1), 64)
    rows = tables.constants.rows
    assert list(map(float, tables.units)) == units
    assert [{x.driver: float(x.factor) for x in row.loadings} for row in rows] == loadings
    assert not any(row.unmix for row in rows)
