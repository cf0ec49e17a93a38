"""ρ, its filters, and how a bisection shares it out among the halves."""

from itertools import product

from sympy import Expr, exp

from proofs.kernel.claims import proved
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import (
    at_most,
    equal,
    integer,
    is_zero,
    positive,
    real,
    require,
    slack,
    whole,
    within,
)
from proofs.kernel.symbolic import Real, branches, decay, either, evaluate, plain, rebound, unknown
from verified._bridge.series import peak_exponent
from verified._core.bounds import layers, tree

_BOTH = tree.BOTTOM | tree.TOP


def _half() -> tuple[list[Expr], layers.Corners]:
    """Any law of one half: its chance of each pattern of flags, and its four γ."""
    weights = [slack() for _ in range(5)]  # the fifth is leaving the outer band
    chances = [weight / sum(weights) for weight in weights[:4]]
    return chances, layers.Corners._make(
        Real(sum(chances[flags] for flags in range(4) if not flags & avoided))
        for avoided in (0, tree.BOTTOM, tree.TOP, _BOTH)
    )


@proved(
    "rho",
    serves="layers.rho, tree._draw_halves",
    uses="stay",
    twin=rewritten(layers, "rho", "- left.inner", "+ left.inner"),
)
def rho() -> None:
    """ρ is the probability that both halves stay in the outer band and that each extreme cell is
    reached by one of them. So 0 <= ρ <= 1, and ρ is at most the product of the outer γ.
    """
    (first, left), (second, right) = _half(), _half()
    value = plain(layers.rho(left, right))
    pairs = product(range(4), repeat=2)
    equal(value, sum(first[m] * second[n] for m, n in pairs if m | n == _BOTH))
    at_most(0, value)
    at_most(value, plain(left.outer * right.outer))
    at_most(value, 1)


@proved(
    "child-patterns",
    serves="tree._draw_flags, _pattern",
    uses="rho",
    twin=rewritten(tree, "_pattern", "gammas.lowered - gammas.inner", "gammas.lowered"),
)
def child_patterns() -> None:
    """`_draw_flags` gives each of the nine patterns a stretch of (0, ρ) as long as its probability,
    and these add up to ρ.
    """
    (first, left), (second, right) = _half(), _half()
    target, cuts, patterns = real(), [0], []
    for passed in range(9):
        asked: list[Expr] = []

        def sign(x: Real, asked: list[Expr] = asked, passed: int = passed) -> int:
            """The target lies beyond exactly this many cuts."""
            if plain(x) not in asked:
                asked.append(plain(x))
            return -1 if len(asked) > passed else 1

        patterns.append(rebound(tree._draw_flags, sign=sign)(left, right, Real(target)))
        cuts.append(target - asked[-1] if len(asked) > passed else plain(layers.rho(left, right)))
    wanted = [(m, n) for m, n in product(range(4), repeat=2) if m | n == _BOTH]
    require(sorted(patterns) == wanted, "not the nine patterns")
    for k, (m, n) in enumerate(patterns):
        equal(cuts[k + 1] - cuts[k], first[m] * second[n])
    equal(cuts[-1], plain(layers.rho(left, right)))


def _hopeless() -> None:
    a, x, b, rate, height, bound = real(), real(), real(), positive(), real(), real()
    parts = [
        layers.CellBridge._make(map(Real, (*ends, rate, 0, 0, 1))) for ends in ((a, x), (x, b))
    ]
    peak = unknown("exp of minus", evaluate(peak_exponent, x, a, b, rate, rate))

    def times_bound(factor: Real, *given: object) -> Real:
        require(given == (*parts, 7), "the bound is for another layer")
        return factor * bound

    function = rebound(
        layers.is_hopeless,
        decay_to=lambda z, bits: Real(unknown("exp of minus", plain(z))),
        certainly_less=lambda x, y: x < y,
        times_rho_bound=times_bound,
    )
    for branch in branches(function, *parts, 7, Real(height)):
        is_above = branch.implies(peak, height) or branch.implies(peak * bound, height)
        require(is_above == branch.result, "the height is compared with something else")


@proved(
    "rho-filter",
    serves="layers.times_rho_bound, reach, is_hopeless",
    uses="fkg image-series rho peak",
    twin=rewritten(layers, "times_rho_bound", "reach(second, 1)", "reach(second, 0)"),
)
def rho_filter() -> None:
    """ρ <= min(1, p1 + p2) min(1, q1 + q2), where p and q are the two parts' probabilities of
    reaching the lowest and the highest cell. `times_rho_bound` multiplies by nothing smaller, and
    `is_hopeless` says yes only if π, or π times that bound, is below the height.

    Given the value where they meet, the parts are independent bridges. By `fkg`, the two reaches
    are negatively correlated in each part, and then so they are in the union.
    """
    falls, rises, neither = [], [], []
    for _ in range(2):
        falls.append(within(0, 1))
        rises.append(within(0, 1))
        neither.append((1 - falls[-1]) * (1 - rises[-1]) * within(0, 1))
    no_fall, no_rise = ((1 - x) * (1 - y) for x, y in (falls, rises))
    both = 1 - no_fall - no_rise + neither[0] * neither[1]
    at_most(both, (1 - no_fall) * (1 - no_rise))
    at_most(1 - no_fall, sum(falls))

    a, x, b, factor, width = real(), real(), real(), real(), whole(1)
    parts = [(*ends, positive(), integer(), integer(), whole()) for ends in ((a, x), (x, b))]
    p, q = (
        sum(exp(-((u - level) * (v - level) * rate)) for u, v, rate, *_ in parts)
        for level in (1, width - 1)
    )
    needs = {(m, n): factor * p**m * q**n for m, n in product((0, 1), repeat=2)}
    function = rebound(
        layers.times_rho_bound,
        decay_to=lambda z, bits: decay(z),
        minimum=lambda x, y: Real(x if either() else y),
    )
    bridges = (layers.CellBridge._make(map(Real, part)) for part in parts)
    for branch in branches(function, Real(factor), *bridges, Real(width)):
        found = [key for key, bound in needs.items() if is_zero(plain(branch.result) - bound)]
        require(bool(found), "not one of the bounds")
        for *_, low, high, _ in parts:
            if found[0][0]:
                branch.at_most(1, low)
            if found[0][1]:
                branch.at_most(high, width - 1)
    _hopeless()
