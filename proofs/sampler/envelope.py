"""The envelopes of the rejection steps. Heights are in cells above the layer's base."""

from collections.abc import Callable
from fractions import Fraction

from sympy import Expr, Rational, exp

from proofs.kernel.claims import proved
from proofs.kernel.faults import replaced, rewritten, scaled
from proofs.kernel.inequalities import (
    above_tangent,
    at_most,
    below,
    below_one,
    equal,
    is_zero,
    positive,
    real,
    require,
    slack,
    whole,
    within,
)
from proofs.kernel.symbolic import (
    Operand,
    Real,
    branches,
    decay,
    either,
    evaluate,
    plain,
    rebound,
    two_to,
)
from verified._arithmetic.interval import Interval, enclose
from verified._arithmetic.trig import pi
from verified._bridge import series
from verified._core.bounds import increment, layers, tree


def _rates(level: Expr) -> list[tuple[Expr, Expr]]:
    """The pairs of rates with which the core splits a node of this level."""
    midpoint = evaluate(tree.midpoint_rate, level)
    left, right = map(plain, increment.rates(Real(level)))  # type: ignore[arg-type]
    return [(midpoint, midpoint), (left, right)]


@proved(
    "rates",
    serves="tree.midpoint_rate, increment.rates",
    twin=rewritten(increment, "rates", "(3.0, 1.5)", "(1.5, 3.0)"),
)
def rates() -> None:
    """At every level the rates are 2 / duration, in cells, of the halves of a node and of its parts
    before and after T. The formulas combine them in floats without rounding.
    """
    x, a, b = real(), real(), real()
    formulas: dict[Callable[..., Operand], tuple[Expr, ...]] = {
        series.peak_exponent: (x, a, b),
        layers.crossing_exponent: (a, b),
    }
    for parity, share in ((0, Rational(2, 3)), (1, Rational(1, 3))):
        level = 2 * whole() + parity
        duration = two_to(2 * evaluate(tree.cell_power, level) - level)
        for (left, right), before in zip(_rates(level), (Rational(1, 2), share), strict=True):
            equal(left, 2 / (duration * before))
            equal(right, 2 / (duration * (1 - before)))
            for formula, at in formulas.items():
                in_floats = formula(*map(Real, at), float(left), float(right))
                equal(plain(in_floats), evaluate(formula, *at, left, right))


@proved(
    "envelope",
    serves="layers.crossing_exponent, reach_factor",
    uses="peak rho-filter",
    twin=scaled(layers, "reach_factor", 1, 2),
)
def envelope() -> None:
    """Let p and q be the probabilities that the whole bridge reaches the lowest and the highest
    cell. At any split time, πρ is at most reach_factor(p), reach_factor(q), and their product.

    By `rho-filter`, ρ <= (p1 + p2)(q1 + q2), with one term for each part of the bridge, and either
    bracket may be dropped. As functions of x, π p1, π q1 and π p1 q1 are Gaussians of peak at most
    p, q and pq, and so are the others: complete the square. If one level alone is in play, put the
    other anywhere beyond the ends.
    """
    left, right, x = positive(), positive(), real()
    # Put the lower level at 0. Either end may be the higher one, by `rise`.
    least, room, rise = slack(), slack(), slack()
    for a, b in ((least, least + rise), (least + rise, least)):
        top = least + rise + room
        p = evaluate(layers.crossing_exponent, a, b, left, right)
        q = evaluate(layers.crossing_exponent, top - a, top - b, left, right)
        peak = evaluate(series.peak_exponent, x, a, b, left, right)
        for pull, fall in ((0, 0), (left * a, p), (right * b, p)):
            for push, climb in ((0, 0), (left * (top - a), q), (right * (top - b), q)):
                slope = left * (x - a) + right * (x - b) + 2 * (pull - push)
                square = slope**2 / (4 * (left + right))
                at_most(fall + climb + square, peak + pull * x + push * (top - x))
    chance = within(0, 1)
    at_most(2 * chance, evaluate(layers.reach_factor, chance))


@proved(
    "envelope-thin",
    serves="layers.thin_factor",
    uses="image-series",
    twin=scaled(layers, "thin_factor", 9, 10),
)
def envelope_thin() -> None:
    """A part of the bridge with an end at some distance from an outer barrier stays in the band
    with probability at most thin_factor. So πρ is at most the product over both parts.

    It has to avoid that barrier, from which its other end is at most the width away.
    """
    distance, width, rate = slack(), positive(), positive()
    exponent = rate * distance * within(0, width)
    bound = evaluate(layers.thin_factor, distance, width, rate)
    at_most(1 - exp(-exponent), bound, above_tangent(exponent))


def _killed_density(duration: Expr) -> Interval:
    """In the band (0, 1), the density of surviving from a to x is at most this times a's room.

    It is at most 2 sin(πa) Σ n exp(-sine_exponent(n)), and sin(πa) <= π min(a, 1 - a). The ratio of
    consecutive terms is largest at the start.
    """
    n, r, any_pi = whole(1), positive(), positive()
    e1, e2, here, after = (
        evaluate(series.sine_exponent, k, 1, r, any_pi) for k in (1, 2, n, n + 1)
    )
    at_most(
        (n + 1) / n * exp(here - after),
        2 * exp(e1 - e2),
        *map(below_one, (e2 - e1, after - here - e2 + e1)),
    )
    time = enclose(duration.p, 64) / duration.q
    first, second = ((-series.sine_exponent(k, Fraction(1), time, pi(64))).exp() for k in (1, 2))
    below(2 * second / first, 1)
    return 2 * pi(64) * first / (1 - 2 * second / first)


@proved(
    "envelope-narrow",
    serves="layers.narrow_factor",
    uses="sine-series sine-tail peak rates pi exp-integer",
    twin=scaled(layers, "narrow_factor", 1, 2),
)
def envelope_narrow() -> None:
    """In a band one cell wide, πρ <= narrow_factor(level) min(a, 1 - a) min(b, 1 - b), at every
    level, for the midpoint and for T.

    With parts of durations s and t, πρ is 2π sqrt(st) exp((a - b)² / 2(s + t)) times the two
    densities of surviving, and |a - b| <= 1.
    """
    for parity in (0, 1):
        level = 2 * whole() + parity
        factor = evaluate(layers.narrow_factor, level)
        for left, right in _rates(level):
            s, t = (enclose(2 * rate.q, 64) / rate.p for rate in (left, right))
            scale = 2 * pi(64) * (s * t).sqrt() * (1 / (2 * (s + t))).exp()
            bound = scale * _killed_density(2 / left) * _killed_density(2 / right)
            below(bound * factor.q, factor.p)


@proved(
    "envelope-choice",
    serves="layers.envelope",
    uses="envelope envelope-thin envelope-narrow",
    twin=rewritten(layers, "envelope", "< width - 1", "< width"),
)
def envelope_choice() -> None:
    """Whichever way its minima fall, `envelope` returns one of the three bounds, and only where
    that bound's conditions hold.
    """
    cells, left, right = (whole(), whole()), positive(), positive()
    a, b = real(), real()  # somewhere in those cells
    function = rebound(
        layers.envelope,
        decay=decay,
        floor=lambda x: Real(cells[(a, b).index(plain(x))]),
        minimum=lambda x, y: Real(x if either() else y),
    )
    for parity in (0, 1):
        level = 2 * whole() + parity
        factor = evaluate(layers.narrow_factor, level)
        bounds = [x * y * factor for x in (a, 1 - a) for y in (b, 1 - b)]
        for branch in branches(function, *map(Real, (a, b, 1, level, left, right))):
            require(any(is_zero(plain(branch.result) - x) for x in bounds), "not a narrow bound")

    width = whole(2)
    before, after = (
        [1, *(evaluate(layers.thin_factor, room, width, rate) for room in (end, width - end))]
        for end, rate in ((a, left), (b, right))
    )
    p, q = (
        evaluate(layers.reach_factor, exp(-evaluate(layers.crossing_exponent, x, y, left, right)))
        for x, y in ((a - 1, b - 1), (width - 1 - a, width - 1 - b))
    )
    needs = {x * y: (False, False) for x in before for y in after}
    needs |= {p: (True, False), q: (False, True), p * q: (True, True)}
    for branch in branches(function, *map(Real, (a, b, width, whole(), left, right))):
        require(plain(branch.result) in needs, "not one of the bounds")
        must_fall, must_rise = needs[plain(branch.result)]
        for cell in cells:
            if must_fall:
                branch.at_most(1, cell)
            if must_rise:
                branch.at_most(cell + 1, width - 1)


@proved(
    "root-envelope",
    serves="tree.end_exponent, _end_value",
    uses="exp-integer",
    twin=replaced(tree, "END_ENVELOPE", 2.5),
)
def root_envelope() -> None:
    """B(1), in the root's cells, has a density proportional to exp(-end_exponent), and
    2^n exp(-end_exponent(z)) <= END_ENVELOPE for all z >= n >= 0.

    It falls with z, and from n = 3 on it falls with n.
    """
    z, n = slack(), whole(3)
    equal(evaluate(tree.end_exponent, z), z**2 / (2 * two_to(2 * tree.cell_power(0))))
    step = evaluate(tree.end_exponent, n + 1) - evaluate(tree.end_exponent, n)
    at_most(Rational(7, 8), step)
    below(enclose(Fraction(-7, 8), 64).exp(), Fraction(1, 2))
    for cell in range(4):
        below(2**cell * (-tree.end_exponent(enclose(cell, 64))).exp(), plain(tree.END_ENVELOPE))
