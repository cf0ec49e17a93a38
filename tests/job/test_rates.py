"""Stability, the time scale and the fluid rates, on models whose slack is chosen first."""

from fractions import Fraction

import pytest
from sympy import Matrix, Rational, eye

from tests.random_models import random_model
from verified import RBM, InputError
from verified._job.rates import fluid_rates, require_stable, slack, time_scale

TINY = Rational(1, 10**60)
EITHER_SIGN = pytest.mark.parametrize("is_signed", [False, True])


@EITHER_SIGN
@pytest.mark.parametrize("seed", range(4))
def test_stability_is_decided_exactly_and_names_the_stations_at_fault(seed, is_signed):
    stable, _, wanted = random_model(seed, is_signed=is_signed, slack=[1, TINY, 5, TINY])
    require_stable(stable)
    assert list(slack(stable)) == list(fluid_rates(stable)) == list(wanted)
    unstable, _, _ = random_model(seed, is_signed=is_signed, slack=[1, 0, TINY, -TINY])
    with pytest.raises(InputError, match=r": station 2 is critically loaded, station 4 is overl"):
        require_stable(unstable)


@EITHER_SIGN
@pytest.mark.parametrize("seed", range(8))
def test_the_time_scale_is_the_power_of_two_below_the_longest_memory(seed, is_signed):
    parameters, shares, rates = random_model(seed, is_signed=is_signed)
    inverse = (eye(len(rates)) - shares).inv()
    variances = (inverse * Matrix(parameters.covariance) * inverse.T).diagonal()
    scale = time_scale(parameters)
    assert scale <= max(x / rate**2 for x, rate in zip(variances, rates, strict=True)) < 2 * scale
    assert (scale.numerator * scale.denominator).bit_count() == 1


@pytest.mark.parametrize(
    ("variance", "wanted"), [(8, 8), (8 - Fraction(1, 10**60), 4), ("1/8", 1 / 8), (0, 1)]
)
def test_the_time_scale_at_a_power_of_two(variance, wanted):
    assert time_scale(RBM(drift=[-1], covariance=[[variance]])._parameters) == wanted


@EITHER_SIGN
@pytest.mark.parametrize("seed", range(12))
def test_the_fluid_rates_of_an_overloaded_model(seed, is_signed):
    """Any rates of at least 0 are sound. With no negative share they solve the fluid problem."""
    given = [(1, -1, -1), (-3, 1, Rational(-1, 100), 2), (-1, -1)][seed % 3]
    parameters, shares, _ = random_model(seed, is_signed=is_signed, slack=given)
    rates = Matrix(fluid_rates(parameters))
    assert min(rates) >= 0
    if not is_signed:
        growth = Matrix(parameters.drift) + rates - shares * rates
        assert min(growth) >= 0 and growth.dot(rates) == 0
