"""The compiled engine's filters in plain binary64, with all their rounding errors."""

from collections.abc import Callable
from types import SimpleNamespace as Record
from typing import TypeVar

from sympy import Expr, Max, Min, Rational, factorial

from proofs.kernel.claims import proved
from proofs.kernel.faults import replaced, rewritten
from proofs.kernel.floats import TINY, UNIT, Computed, Relative
from proofs.kernel.inequalities import (
    at_most,
    below,
    equal,
    integer,
    positive,
    real,
    require,
    whole,
    within,
)
from proofs.kernel.lanes import Register, builder, lanewise, on_lanes
from proofs.kernel.loops import cut
from proofs.kernel.symbolic import Branch, Real, branches, evaluate, plain, rebound, unknown
from verified._arithmetic.interval import enclose
from verified._bridge import series
from verified._compiled import filters
from verified._compiled.arithmetic import Vector

_SHIFT = Rational(1, 2**28)  # of an exponent
_DRIFT = Rational(1, 2**27)  # of an estimate, relative
_EXCESS = Rational(1, 2**21)
_Float = TypeVar("_Float", Computed, Relative)


def _taylor(t: Expr) -> Expr:
    return sum((-t) ** k / factorial(k) for k in range(5))


def _clamp(order: str, x: _Float, limit: float) -> _Float:
    """The larger or the smaller. Neither makes an error worse."""
    exact = (Max if order == ">" else Min)(x.exact, plain(limit))
    if isinstance(x, Relative):
        return Relative(min(x.least, 1), max(x.most, 1), exact)
    return Computed(exact, max(x.size, abs(plain(limit))), x.error)


_ROUNDING = builder(fcmp_ordered=lambda order, x, y: [order] * len(x), select=lanewise(_clamp))


@proved(
    "estimate-decay",
    serves="filters._decay, arithmetic.Vector",
    twin=rewritten(filters, "_decay", " + square * (1 / 24)", ""),
)
def estimate_decay() -> None:
    """Let a float be within 2^-28 of z, and let e = exp(-max(z, 0)). Then `_decay` of the float is
    at least (1 - 2^-27) e, at most (1 + 2^-27) (e + 2^-21), and above 3^-33.

    With t = z / 32 held in [0, 1], Taylor's polynomial p of degree 4 lies between exp(-t) and
    exp(-t) + t⁵ / 120. So p³² exceeds exp(-32 t) by at most 32 p³¹ t⁵ / 120, and p <= 1 / (1 + t).
    """
    loop, z, t = cut(filters._decay, 0), real(), real()
    for branch in branches(loop.before, z=Vector(builder(), Register([Real(z)]))):
        (held,) = map(plain, branch.result.t.value)
        branch.at_most(0, held)
        branch.at_most(held, 1)
        require(held == 0 or branch.implies(held, z / 32), "t is too large")
        require(held == 1 or branch.implies(z / 32, held), "t is too small")

    class Held:
        """Whatever z is, this is t."""

        __mul__ = at_least = staticmethod(lambda limit: Held())
        at_most = staticmethod(lambda limit: Computed(t, 1))

    found = loop.before(z=Held()).power
    error = found.error + sum(map(abs, (found.exact - _taylor(t)).as_poly(t).coeffs()))
    share = within(0, 1)
    at_most(Rational(1, 3), _taylor(share))
    at_most(_taylor(share), 1 / (1 + share))
    power = Relative(1 - 3 * error, 1 + 3 * error, t)
    for _ in loop.head().value:
        power = loop.body(power=power).power
    require(loop.after(power=power).value is power and power.exact == t**32, "not the 32nd power")
    moved = _SHIFT + 32 * TINY
    require(power.least * (1 - moved) >= 1 - _DRIFT, "an estimate may be too small")
    require(power.most / (1 - moved) <= 1 + _DRIFT, "an estimate may be too large")
    for k in range(256):
        excess = Rational(32, 120) * Rational(k + 1, 256) ** 5 / Rational(256 + k, 256) ** 31
        require(excess <= _EXCESS, "the polynomial is too coarse")
    require(_taylor(Rational(1)) ** 32 <= _EXCESS, "the estimate past t = 1 is too large")


def _run(lowering: Callable[..., object], decay: Callable[[Expr], _Float], *exact: Expr) -> _Float:
    """Run it on tame end values, width and rate, and check the error of every exponent."""

    def checked(z: Computed) -> _Float:
        require(z.error <= _SHIFT, "an exponent is too far out")
        return decay(z.exact)

    *ends, width, rate = exact
    widest, blur = plain(filters._WIDEST), 2 * plain(filters._BLUR)  # as the test of it rounds
    given = [Computed.rounded(x, widest, blur) for x in ends]
    given += [Computed(width, widest), Computed(rate, plain(filters._FASTEST))]
    function = on_lanes(
        lowering,
        I32=int,
        DOUBLE=lambda x: [Computed.of(x)],
        _decay=lambda z: Vector(_ROUNDING, lanewise(checked)(z.value)),
    )
    (result,) = function(_ROUNDING, *(Register([x]) for x in given))
    return result


def _bridge(a: Record, b: Record, rate: Expr) -> Record:
    return Record(a=a, b=b, rate=Real(rate), bits=Real(whole()))


def _interval() -> Record:
    return Record(lower=Real(real()), upper=Real(real()))


def _check_tame(branch: Branch, path: Record, width: Expr) -> None:
    for end in (path.a, path.b):
        branch.at_most(plain(end.upper - end.lower), plain(filters._BLUR))
    branch.at_most(width, plain(filters._WIDEST))
    branch.at_most(plain(path.rate), plain(filters._FASTEST))


_ENDS = {"lower": lambda x: x.lower, "upper": lambda x: x.upper, "float": lambda x: x}


@proved(
    "estimate-gamma",
    serves="filters._quick_stay, _gamma, _is_tame, _join, _pick",
    uses="estimate-decay image-series image-tail exp-integer",
    twin=replaced(filters, "_RADIUS", 2.0**-17),
)
def estimate_gamma() -> None:
    """The compiled `quick_stay` holds γ.

    It estimates only for a tame bridge with rate width² >= 1. The sum is the series up to σ_4, and
    one term of τ_4. What follows σ_4 lies between 0 and τ_4, so γ is no further from the sum than
    the larger term of τ_4. Its exponent is at least 12 rate width².
    """
    u, v, width, rate = real(), real(), positive(), positive()

    def decay(z: Expr) -> Expr:
        return unknown("exp of minus", z) if z != 0 else Rational(1)

    error = (1 + _DRIFT) * (1 + _EXCESS) - 1
    found = _run(filters._gamma, lambda z: Computed(decay(z), 1, error), u, v, width, rate)
    taus, sigmas = (
        [decay(e * rate) for j in (1, 2, 3, 4) for e in formula(j, width, u, v)]
        for formula in (series.tau_exponents, series.sigma_exponents)
    )
    equal(found.exact, 1 - sum(sigmas) + sum(taus[:-1]))
    for e in series.tau_exponents(4, width, within(0, width), within(0, width)):
        at_most(12 * width**2, e)
    radius = plain(filters._RADIUS)
    room = radius - (found + filters._RADIUS).error
    below(enclose(-12 * (1 - UNIT), 64).exp(), room)

    path, low, width, total = _bridge(_interval(), _interval(), rate), integer(), whole(1), real()

    def gamma(*given: Real) -> Real:
        wanted = path.a.upper - low, path.b.upper - low, Real(width), path.rate
        require(given == wanted, "the estimate is for another band")
        return Real(total)

    summed = Record(summed_stay=lambda *given: given)
    function = rebound(
        filters._quick_stay, _gamma=gamma, make=lambda *x: list(x), layers=summed, **_ENDS
    )
    given = None, path, Real(low), Real(low + width)
    for branch in branches(function, *given):
        if branch.result != given:
            require(branch.result == [total - radius, total + radius], "another radius")
            _check_tame(branch, path, width)
            branch.at_most(1, rate * width**2)


@proved(
    "estimate-density",
    serves="filters._is_hopeless, _density_bound, _is_tame, _join",
    uses="estimate-decay rho-filter peak",
    twin=replaced(filters, "_SLACK", 2.0**-26),
)
def estimate_density() -> None:
    """The compiled `is_hopeless` says yes only if π ρ is below the height.

    It takes the bound of `rho-filter`. If an end of a half is past a level, the exponent for that
    level is at most 0, so its decay is 1. Each estimate is at least 1 - 2^-27 times the truth, and
    the slack covers that with the rounding.
    """
    a, x, b, width, rate = real(), real(), real(), whole(1), positive()

    def decay(z: Expr) -> Expr:
        return unknown("exp of minus", z, positive)

    def estimate(z: Expr) -> Relative:
        return Relative(1 - _DRIFT, 1, decay(z))  # a larger one only raises the bound

    found = _run(filters._density_bound, estimate, a, x, b, width, rate)
    wanted = decay(evaluate(series.peak_exponent, x, a, b, rate, rate))
    for side, level in ((1, 1), (-1, width - 1)):
        exponents = (rate * side * (x - level) * Max(side * (end - level), 0) for end in (a, b))
        wanted *= Min(sum(map(decay, exponents)), 1)
    require(found.exact == wanted, "not the bound on π ρ")
    slack = plain(1 + filters._SLACK)
    require(found.least * slack * (1 - UNIT) >= 1, "the slack is too small")

    ends, height, bound = [_interval() for _ in range(3)], _interval(), real()
    halves = _bridge(ends[0], ends[1], rate), _bridge(ends[1], ends[2], rate)

    def density_bound(*given: Real) -> Real:
        require(given == (*(y.upper for y in ends), width, rate), "the bound is for another place")
        return Real(bound)

    function = rebound(filters._is_hopeless, _density_bound=density_bound, **_ENDS)
    for branch in branches(function, *halves, Real(width), height):
        if branch.result:
            branch.at_most(bound * slack, plain(height.lower))
            for half in halves:
                _check_tame(branch, half, width)
