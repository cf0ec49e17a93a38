"""γ as the core sums it. The first two terms are the chances of reaching each barrier."""

from itertools import product

from sympy import Expr, Rational

from proofs.kernel.claims import proved
from proofs.kernel.ends import PRIMITIVES, Ends, holds
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import (
    at_most,
    below,
    equal,
    integer,
    positive,
    real,
    require,
    slack,
    whole,
    within,
)
from proofs.kernel.loops import cut
from proofs.kernel.symbolic import Int, Operand, Real, branches, plain, rebound, unknown
from verified._arithmetic.interval import enclose
from verified._bridge import series
from verified._core.bounds import layers


def _decay(z: Operand) -> Expr:
    return unknown("exp of minus", plain(z), slack)


_STAND_INS = PRIMITIVES | {"decay_to": lambda z, bits: Real(_decay(z)), "maximum": max}


def _images(a: Expr, b: Expr) -> None:
    """Turn j begins with the sum of τ_k - σ_(k+1) over k < j."""
    j, low, width, rate, total, tail = whole(1), integer(), whole(1), positive(), real(), slack()
    size, band, asked = rate * (j * width) ** 2, (width, a - low, b - low), []

    def dust(machine: None, places: Real) -> Ends:
        asked.append(plain(places))
        return Ends(0, tail)

    def whole_part(x: Real) -> Real:
        return Int(plain(x) - within(0, 1))

    loop = cut(layers._images, 0, dust=dust, int=whole_part, machine=None, **_STAND_INS)
    path = layers.CellBridge._make(map(Real, (a, b, rate, 0, 0, whole(1))))
    start = loop.before(path=path, low=Real(low), high=Real(low + width))
    equal(plain(start.total), 0)
    equal(plain(start.j), 1)
    near, far = sorted(Real(e * rate) for e in series.tau_exponents(j, *band))
    at_most(size, plain(far))
    sigma = sum(_decay(e * rate) for e in series.sigma_exponents(j + 1, *band))
    for turn in branches(loop.body, **vars(start) | {"j": Real(j), "total": Real(total)}):
        end = turn.result
        if end.exit == "return":
            turn.at_most(asked.pop(), size * Rational(4, 3))
            holds(end.value, total + _decay(near) + within(0, tail) - within(0, 2 * tail))
        else:
            require(end.exit != "break", "the loop ends with no result")
            equal(plain(end.total), total + _decay(near) + _decay(far) - sigma)
            equal(plain(end.j), j + 1)


@proved(
    "stay",
    serves="layers.reach, _images, summed_stay, quick_stay, stay, corners",
    uses="image-series image-terms image-tail gamma-barriers decay exp-integer",
    twin=rewritten(layers, "_images", "ldexp(-tail, 1)", "-tail"),
)
def stay() -> None:
    """`stay` holds γ, and `corners` the four γ of a layer. Each is 0 only if an end of the bridge
    is not inside its band.

    γ is 1 - σ_1 plus the series that `_images` sums. Where that stops, it has left out the smaller
    term of τ_j, and a rest between -σ_(j+1) and 0. Each of those three terms is at most exp(-z) for
    z = rate (j width)², which is at most 2^(-4z/3) because exp(-3) < 1/16.
    """
    below(enclose(-3, 64).exp(), Rational(1, 16))
    a, b, gap, rate = real(), real(), positive(), positive()
    _images(a, a + gap)
    _images(a + gap, a)

    def images(machine: None, path: object, low: Operand, high: Operand) -> Real:
        return Real(unknown(f"images above {plain(low)}", plain(high)))

    def gamma(low: Expr, high: Expr) -> Expr:
        first = series.sigma_exponents(1, high - low, a - low, b - low)
        return 1 - sum(_decay(e * rate) for e in first) + plain(images(None, None, low, high))

    def bridge(lowest: Expr, highest: Expr) -> layers.CellBridge:
        return layers.CellBridge._make(map(Real, (a, b, rate, lowest, highest, whole(1))))

    stay, corners = (
        rebound(f, _images=images, **_STAND_INS) for f in (layers.stay, layers.corners)
    )
    low, high = integer(), integer()
    for under, over in product((0, whole(1), -whole(1)), repeat=2):  # cells beyond the ends
        found = stay(None, bridge(low + under, high - over), Real(low), Real(high))
        equal(plain(found), gamma(low, high) if Real(under) >= 0 and Real(over) >= 0 else 0)
    for under, over in product((0, whole(1)), repeat=2):
        gammas = corners(None, bridge(under, high - over), Real(high))
        for found, (lowered, raised) in zip(gammas, product((0, 1), repeat=2), strict=True):
            is_inside = Real(under) >= raised and Real(over) >= lowered
            equal(plain(found), gamma(raised, high - lowered) if is_inside else 0)
