"""From the accepted proposal to the rounded value."""

from itertools import permutations, product
from types import SimpleNamespace

from sympy import Expr

from proofs.kernel.claims import proved
from proofs.kernel.ends import Ends, holds
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import (
    equal,
    integer,
    positive,
    real,
    require,
    share,
    slack,
    whole,
    within,
)
from proofs.kernel.loops import cut
from proofs.kernel.symbolic import Operand, Real, branches, decay, plain, rebound, two_to, unknown
from verified._core.bounds import increment, proposals
from verified._run import rounding


class _Cell(Real):
    """The integer `laps` × `width` + `rest`, where 0 <= `rest` < `width`."""

    def __init__(self, laps: Expr, width: Expr) -> None:
        self.laps, self.width, self.rest = laps, width, within(0, width - 1)
        super().__init__(laps * width + self.rest)

    def __floordiv__(self, divisor: Operand) -> Real:
        equal(plain(divisor), self.width)
        return Real(self.laps)

    def __mod__(self, divisor: Operand) -> Real:
        equal(plain(divisor), self.width)
        return Real(self.rest)


@proved(
    "lattice",
    serves="proposals.decide, increment._margin_in_cell",
    uses="gamma-barriers",
    twin=rewritten(proposals, "decide", "node.base - floor", "node.base + floor"),
)
def lattice() -> None:
    """A proposal is tested at x = (width U - shift) mod width. If it is accepted, then
    offset + width U = base + x + shift, so the output does not need the shift's value.

    Given the shift, x is uniform on [0, width). The margin is not positive at a multiple of the
    width, where ρ = 0. So if `margin` covers the enclosure of an accepted place, all the cells that
    it meets have one quotient by the width.
    """
    base, laps, width, shift, uniform = integer(), integer(), whole(1), real(), share()
    node = SimpleNamespace(base=Real(base), width=Real(width), name=None, level=0, a=None, b=None)
    place, tested = width * uniform - shift, []
    x = place - laps * width

    def bridge(
        start: Real | None, start_cell: Real, end: Real, end_cell: Real, *rest: object
    ) -> None:
        height, index = (end, end_cell) if start is None else (start, start_cell)
        tested.append(height)
        equal(plain(index), cell.rest)

    def peak_exponent(height: Real, *rest: object) -> int:
        tested.append(height)
        return 0

    def floor(given: Real) -> Real:
        equal(plain(given), place)
        return _Cell(laps, width)

    cell = _Cell(laps, width)
    in_cell = rebound(
        increment._margin_in_cell,
        **dict.fromkeys(("spend", "floor", "corners", "rho"), lambda *given: 1),
        bridge=bridge,
        peak_exponent=peak_exponent,
        decay=decay,
    )
    decide = rebound(
        proposals.decide,
        new=lambda machine, kind: SimpleNamespace(),
        **dict.fromkeys(("sign", "hull", "ldexp", "first_digits"), lambda *given: 1),
        uniforms=lambda *given: (Real(uniform), Real(share())),
        margin=lambda machine, node, height, place: in_cell(
            machine, increment.Test(node, height, height, 1), place, cell
        ),
        lower_end=lambda x: x,
        floor=floor,
    )
    accepted = decide(None, node, Real(shift), SimpleNamespace(number=0)).result
    require(len(tested) == 3, "x is not given to π and to both halves of ρ")
    for height in tested:
        equal(plain(height), x)
    equal(plain(accepted.offset) + width * uniform, base + x + shift)


def _fixed_point() -> None:
    lower, gap, places = real(), slack(), whole()
    fixed = rebound(
        rounding._fixed,
        fractions=lambda x: (Real(lower), Real(lower + gap)),
        floor=lambda x: x - Real(unknown("above its floor", plain(x), share)),
        ceil=lambda x: x + Real(unknown("below its ceiling", plain(x), share)),
    )
    least, radius = (plain(x).xreplace({2**places: two_to(places)}) for x in fixed(0, Real(places)))
    holds(Ends(least, least + radius), within(lower, lower + gap) * two_to(places))


def _proposals() -> None:
    power, offset, width, first, digits = whole(1), integer(), whole(1), whole(), whole()
    draws = cut(
        rounding.Move.move,
        cell_power=lambda level: Real(power),
        leading_digits=lambda *given: [Real(digits)],
        _rows=lambda *given: None,
    )
    job = SimpleNamespace(**dict.fromkeys(("parameters", "horizon", "inverted", "script")))
    draw = SimpleNamespace(offset=Real(offset), width=Real(width), name=None, attempt=None)
    draw.digits = Real(first)
    for blocks, known in ((2, first), (whole(3), digits)):
        leg, answer = SimpleNamespace(_job=job, _rows={}), SimpleNamespace(level=None)
        start = draws.before(self=leg, answer=answer, blocks=Real(blocks))
        ((z, spread),) = draws.body(**vars(start), draw=draw).zs
        uniform = (known + share()) / two_to(64 * blocks)
        true = (offset + width * uniform) / two_to(power) * two_to(start.places)
        holds(Ends(plain(z), plain(z + spread)), true)


def _near(total: Operand, error: Operand) -> Ends:
    return Ends(plain(total) - plain(error), plain(total) + plain(error))


def _terms() -> None:
    terms, places, own = cut(rounding.Move.move, 2), whole(), whole()
    constant, radius, width, total, error = real(), slack(), whole(1), real(), real()
    row = SimpleNamespace(places=Real(own), constant=(Real(constant), Real(radius)))
    start = terms.before(row=row, places=Real(places))
    holds(_near(start.total, start.error), (constant + within(0, radius)) * two_to(places))
    state = vars(start) | {"total": Real(total), "error": Real(error), "radius": Real(radius)}
    for loading, z in product((slack(), -positive()), (slack(), -positive())):
        end = terms.body(
            **state | {"loading": Real(loading), "k": 0, "zs": [(Real(z), Real(width))]}
        )
        true = (loading + within(0, radius)) * (z + within(0, width))
        holds(_near(end.total - total, end.error - error), true)
    (result,) = terms.after(**state, sums=[]).sums
    for found, wanted in zip(result, (total, error, places + own), strict=True):
        equal(plain(found), wanted)


def _sum(places: Expr) -> tuple[rounding._Sum, Expr]:
    """Any `_Sum` with these places, and any number that it stands for."""
    total, error = real(), slack()
    number = (total + within(-error, error)) / two_to(places)
    return rounding._Sum._make(map(Real, (total, error, places))), number


@proved(
    "rounding-error",
    serves="rounding.Move.move, _fixed, _add, _rounded",
    twin=rewritten(rounding.Move, "move", "(abs(loading) + radius)", "abs(loading)"),
)
def rounding_error() -> None:
    """In any dimension, a move constant + Σ loading z lies within `error` of `total`, in their
    unit, and so does a sum of moves. A value is returned only if both ends of that range round
    to it.

    Each constant and loading is between its floor and that plus its radius. Each z is
    (offset + width U) 2^-cell_power, and `digits` is the floor of U 2^(64 blocks). The bound
    follows by induction over the loadings, in each case of the signs.
    """
    _fixed_point()
    _proposals()
    _terms()
    places = whole()
    for (x, first), (y, second) in permutations((_sum(places), _sum(places + whole(1)))):
        both = rounding._add(x, y)
        holds(_near(both.total, both.error), (first + second) * two_to(both.places))

    def nearest(top: Operand, bottom: Operand) -> Real:
        return Real(unknown("rounded", plain(top) / plain(bottom)))

    for branch in branches(rounding._rounded, nearest, x):
        for side in (x.total - x.error, x.total + x.error) if branch.result is not None else ():
            wanted = plain(nearest(side, two_to(x.places)))
            branch.at_most(plain(branch.result), wanted)
            branch.at_most(wanted, plain(branch.result))
