"""The draw of a half's two cells, given which of its parent's extreme cells it reaches."""

from collections.abc import Callable
from itertools import product
from types import SimpleNamespace as Record

from sympy import Expr

from proofs.kernel.claims import proved
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import equal, integer, positive, real, require, whole
from proofs.kernel.loops import cut
from proofs.kernel.symbolic import Operand, Real, plain, unknown
from verified._core.bounds import layers, tree

_NAMES = "outer", "raised", "lowered", "inner"


def _gamma(low: Operand, high: Operand) -> Expr:
    """γ for a band, in the child's cells, about which nothing is assumed."""
    return unknown(f"γ up to {plain(high).expand()}", plain(low))


def _chance(
    gamma: Callable[[Operand, Operand], Expr],
    lows: tuple[Operand, Operand],
    highs: tuple[Operand, Operand],
) -> Expr:
    """The probability that the minimum and the maximum lie in these ranges."""
    return sum((-1) ** (m + n) * gamma(lows[m], highs[1 - n]) for m in (0, 1) for n in (0, 1))


def _rectangle(scale: int, flags: int, under: Expr, over: Expr) -> None:
    """Before the loops, the four names hold γ at the corners of the event that the flags name.

    The half's ends leave `under` of the child's cells free below them, and `over` above.
    """
    width = integer()
    top, rate, a, b = width * scale, positive(), real(), real()

    def gamma(low: Operand, high: Operand) -> Expr:
        cuts_an_end = (plain(low) - under).is_positive or (top - over - plain(high)).is_positive
        return 0 if cuts_an_end else _gamma(low, high)

    def bridge(
        a: Real, a_cell: None, b: Real, b_cell: None, rate: Real, bits: None
    ) -> layers.CellBridge:
        return layers.CellBridge._make((a, b, rate, Real(under), Real(top - over), bits))

    stand_ins = {"bridge": bridge, "floor": lambda x: None, "ldexp": lambda x, n: x * 2**n}
    share = real()
    start = cut(tree._half, 0, constant=lambda machine, n: Real(n), **stand_ins).before(
        machine=None,
        parent=Record(level=Real(2 * whole() + scale - 1), width=Real(width)),
        path=bridge(Real(a), None, Real(b), None, Real(rate), None),
        gammas=layers.Corners._make(
            Real(gamma(low, high)) for high in (top, top - scale) for low in (0, scale)
        ),
        flags=flags,
        for_minimum=Real(share),
    )
    for given, wanted in zip(start.path, (a * scale, b * scale, rate / scale**2), strict=False):
        equal(plain(given), wanted)
    lows, highs = (start.lowest, start.low + 1), (start.high - 1, start.highest)
    for name, (high, low) in zip(_NAMES, product(highs[::-1], lows), strict=True):
        equal(plain(getattr(start, name)), gamma(low, high))
    event = _chance(
        gamma,
        (0, scale) if flags & tree.BOTTOM else (scale, under + 1),
        (top - scale, top) if flags & tree.TOP else (top - over - 1, top - scale),
    )
    equal(_chance(gamma, lows, highs), event)
    equal(plain(start.target), gamma(lows[1], highs[1]) - gamma(lows[1], highs[0]) + share * event)


def _inversions() -> None:
    """Each loop stops at the first cell whose cumulative probability exceeds the target."""
    low, high, lowest, highest, target, share = (*(integer() for _ in range(4)), real(), real())
    given = {"low": low, "high": high, "lowest": lowest, "highest": highest, "target": target}
    given |= {"for_maximum": share, "machine": 0, "path": 0}
    given |= dict(zip(_NAMES, (real() for _ in _NAMES), strict=True))
    variables = {name: Real(x) for name, x in given.items()}
    at_low = _gamma(low, highest), _gamma(low, high - 1)
    for number, verdict in product((0, 1), (-1, 1)):
        asked: list[Expr] = []

        def order(x: Real, y: Real, asked: list[Expr] = asked, verdict: int = verdict) -> int:
            asked.append(plain(x - y))
            return verdict

        loop = cut(tree._half, number, order=order, stay=lambda m, p, *band: Real(_gamma(*band)))
        for left in (0, whole(1)):  # it runs until one cell is left
            limits = {"lowest": Real(low - left), "highest": Real(high + left)}
            require(loop.head(**variables | limits).value == (left != 0), "it skips a cell")
        end = loop.body(**variables)
        require(end.exit == ("break" if verdict < 0 else "end"), "it stops at the wrong cell")
        if number:
            equal(asked[0], target - (_gamma(low, high) - _gamma(low + 1, high)))
            equal(plain(end.high), high + int(verdict > 0))
            continue
        equal(asked[0], target - (at_low[0] - at_low[1]))
        equal(plain(end.low), low - int(verdict > 0))
        # The corners follow the minimum's range as it shrinks to one cell.
        moved = dict(zip(_NAMES[::2] if verdict < 0 else _NAMES[1::2], at_low, strict=True))
        outer, raised, lowered, inner = corners = [(given | moved)[name] for name in _NAMES]
        for name, corner in zip(_NAMES, corners, strict=True):
            equal(plain(getattr(end, name)), corner)
        second = plain(loop.after(**vars(end)).target)
        equal(second, (1 - share) * (lowered - inner) + share * (outer - raised))


@proved(
    "child-cells",
    serves="tree._half",
    uses="child-patterns stay",
    twin=rewritten(tree, "_half", "path.rate / 4", "path.rate / 2"),
)
def child_cells() -> None:
    """Given its flags, `_half` draws the cell of the minimum, and then that of the maximum, by
    inverting their conditional distribution functions.
    """
    for scale, flags in product((1, 2), range(4)):
        unders, overs = (
            [*(range(scale) if flags & flag else ()), whole(scale)]
            for flag in (tree.BOTTOM, tree.TOP)
        )
        for under, over in product(unders, overs):
            _rectangle(scale, flags, under, over)
    _inversions()
