"""How fast each regulator grows in the long run. That decides stability, exactly."""

from fractions import Fraction
from functools import lru_cache

from verified._arithmetic.linear import solve
from verified._arithmetic.numbers import Vector
from verified._errors import InputError
from verified._job.parameters import Parameters, dot


def slack(parameters: Parameters) -> Vector:
    """λ = -(I - P)⁻¹ μ. The model is stable exactly when every entry is positive."""
    rows, drift = parameters.reflection_inverse, parameters.drift
    return tuple(-parameters.reflection[i][i] * dot(row, drift) for i, row in enumerate(rows))


def require_stable(parameters: Parameters) -> None:
    """Refuse a model that has no steady state, naming the stations at fault."""
    faults = [
        f"station {i + 1} is {'overloaded' if rate else 'critically loaded'}"
        for i, rate in enumerate(slack(parameters))
        if rate <= 0
    ]
    if faults:
        raise InputError(
            f"the model has no steady state: {', '.join(faults)}. "
            "It needs every entry of -R⁻¹ drift to be positive"
        )


@lru_cache(maxsize=16)
def fluid_rates(parameters: Parameters) -> Vector:
    """The rates that the drift-free bound takes out of L. They are `slack` for a stable model.

    The stations with positive slack are pushed, and then any that would fall (Chandrasekaran's
    method). With no positive entry in R off its diagonal, that gives the fluid limit's rates.
    """
    rates, rows, drift = slack(parameters), parameters.reflection, parameters.drift
    if min(rates) >= 0:
        return rates
    stations = range(len(rows))
    active = [i for i in stations if rates[i] > 0]
    while True:
        block = [tuple(rows[i][j] for j in active) for i in active]
        solution = solve(block, [(-drift[i],) for i in active], "reflection") if active else ()
        assert solution is not None  # every principal minor of R is positive
        pushes = {j: push for j, (push,) in zip(active, solution, strict=True)}
        falling = [
            i for i in stations if drift[i] + sum(rows[i][j] * pushes[j] for j in active) < 0
        ]
        if not falling:
            return tuple(
                rows[i][i] * max(pushes.get(i, Fraction(0)), Fraction(0)) for i in stations
            )
        active += falling


@lru_cache(maxsize=16)
def time_scale(parameters: Parameters) -> Fraction:
    """τ: the greatest power of two that is at most max_i (R⁻¹ Σ R⁻ᵀ)_ii / (R⁻¹ μ)_i²."""
    longest = max(
        dot(row, tuple(dot(row, column) for column in parameters.covariance))
        / dot(row, parameters.drift) ** 2
        for row in parameters.reflection_inverse
    )
    longest = longest or Fraction(1)  # there is no noise at all
    power = Fraction(2) ** (longest.numerator.bit_length() - longest.denominator.bit_length())
    return power if power <= longest else power / 2
