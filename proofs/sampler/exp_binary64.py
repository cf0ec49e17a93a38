"""The compiled exp(-z): its tables, its argument reduction and its rounding errors."""

from fractions import Fraction

import sympy
from sympy import Expr, Rational

from proofs.kernel.claims import proved
from proofs.kernel.faults import replaced
from proofs.kernel.floats import Computed, Relative
from proofs.kernel.inequalities import at_most, below, equal, real, require, slack, within
from proofs.kernel.lanes import Register, builder, lanewise, on_lanes
from proofs.kernel.symbolic import Real, branches, plain, rebound, unknown
from verified._arithmetic import binary64
from verified._arithmetic.interval import enclose
from verified._compiled import arithmetic as compiled


def _tables() -> list[tuple[list[float], Fraction]]:
    """Check every entry. Returns each table with its step."""
    steps = Fraction(compiled.EXP_FINE, compiled.EXP_STEPS), Fraction(1, compiled.EXP_STEPS)
    coarse, fine = compiled._exp_tables.__wrapped__()
    for table, step in zip((coarse, fine), steps, strict=True):
        for k, entry in enumerate(table):
            below(abs(enclose(k * step, 128).exp() * entry - 1), binary64.EXP_TABLE_ERROR)
    require(Fraction(compiled.EXP_LIMIT) / steps[0] < len(coarse), "the coarse table is too short")
    require(len(fine) == compiled.EXP_FINE, "the fine table is too short")
    least = Fraction(min(coarse)) * Fraction(min(fine))
    require(least * 2**1000 > 1, "products of entries must not underflow")
    return [(coarse, steps[0]), (fine, steps[1])]


def _reduction(tables: list[tuple[list[float], Fraction]]) -> set[tuple[int, Expr]]:
    """Check that z splits exactly into two table arguments and a rest. Returns the slacks in use.

    The first lane is a negated lower bound, so its slack comes back with the sign restored.
    """
    count, limit = compiled.EXP_STEPS, plain(compiled.EXP_LIMIT)
    require(count.bit_count() == 1, "scaling by the steps must be exact")
    require(limit * count < 2**31, "the steps must fit their integer")
    whole_steps = 1 + slack()  # with none, the rest is z itself; with some, Sterbenz applies
    at_most(whole_steps + within(0, 1), 2 * whole_steps)

    table_steps = {id(table): step for table, step in tables}

    def remainder(x: Real, n: int) -> Expr:
        return unknown(f"mod {n}", plain(x))

    instructions = builder(
        fptosi=lambda x, kind: [lane - within(0, 1) for lane in x],
        sitofp=lambda x, kind: Register(x),
        udiv=lanewise(lambda x, n: (x - remainder(x, n)) / n),
        urem=lanewise(lambda x, n: Real(remainder(x, n))),
        select=lanewise(lambda first, x, y: Real(x if first else y)),
    )
    function = on_lanes(
        compiled._decay,
        _exp_tables=lambda: [table for table, _ in tables],
        _look_up=lambda builder, name, table, at: [k * table_steps[id(table)] for k in at],
        exp_scaled=lambda *given: compiled.Vector(None, given),
    )
    lower, upper, slacks = real(), real(), set()
    for branch in branches(function, instructions, [Real(-lower), Real(upper)]):
        coarse, fine, rest, factor = branch.result
        low_z, high_z = (plain(sum(x)) for x in zip(coarse, fine, rest.value, strict=True))
        for z, t in zip((low_z, high_z), map(plain, rest.value), strict=True):
            branch.at_most(0, z)
            branch.at_most(z, limit)
            at_most(0, t)
            at_most(t * count, 1)
        low_slack, high_slack = map(plain, factor.value)
        if low_slack != 0:
            branch.at_most(upper, low_z)
            slacks.add((-1, -low_slack))
        if not branch.implies(high_z, 0):
            branch.at_most(high_z, lower)
        slacks.add((1, high_slack))
    return slacks


def _polynomial_error() -> Expr:
    """A bound on the relative error of `exp_polynomial` as computed."""
    reach = Rational(1, compiled.EXP_STEPS)
    t = real()
    computed = binary64.exp_polynomial(Computed(t, reach))
    misfit = sympy.Poly(computed.exact - sum((-t) ** k / sympy.factorial(k) for k in range(6)), t)
    remainder = reach**6 / sympy.factorial(6)  # Lagrange's
    bound = sum(abs(c) * reach**k for (k,), c in misfit.terms()) + remainder
    return (bound + computed.error) / (1 - reach)  # exp(-t) >= 1 - t


@proved(
    "exp-binary64",
    serves="arithmetic._decay, _exp_tables, binary64.exp_polynomial, exp_scaled",
    uses="exp-integer sterbenz",
    twin=replaced(compiled, "EXP_SLACK", 2.0**-53),
)
def exp_binary64() -> None:
    """The compiled `decay` encloses exp(-z) for every z >= 0 in its argument: EXP_SLACK exceeds the
    errors of both tables, of the polynomial and of every rounding.
    """
    slacks = _reduction(_tables())
    table, error = plain(binary64.EXP_TABLE_ERROR), _polynomial_error()
    coarse, fine, rest = real(), real(), real()
    scaled = rebound(
        binary64.exp_scaled, exp_polynomial=lambda t: Relative(1 - error, 1 + error, t)
    )
    for side, factor in slacks:
        entries = (Relative(1 - table, 1 + table, x) for x in (coarse, fine))
        result = scaled(*entries, rest, Relative(factor, factor, 1))
        equal(result.exact, coarse * fine * rest)
        require(result.least >= 1 if side > 0 else result.most <= 1, "the slack is too small")
