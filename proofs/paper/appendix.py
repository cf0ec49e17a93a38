"""The constants of the paper's appendix. The band is (0, w), and the rate is 2 / r."""

from itertools import product
from types import SimpleNamespace

import sympy
from sympy import Expr, Rational, exp

from proofs.kernel.claims import proved
from proofs.kernel.faults import replaced, rewritten, scaled
from proofs.kernel.inequalities import (
    at_most,
    below_one,
    equal,
    positive,
    real,
    slack,
    whole,
    within,
)
from proofs.kernel.symbolic import Real, branches, evaluate, plain, rebound, unknown
from proofs.sampler.series import sigma, tau
from verified._bridge import series
from verified._core.bounds import layers
from verified.paper import _constants
from verified.paper import _formulas as paper


def _slope(j: Expr, w: Expr, r: Expr, u: Expr, v: Expr) -> Expr:
    """The derivative of σ_j - τ_j in u.

    The function is unchanged when u and v swap, and when the band is turned upside down. So an
    upper bound on this, for all u and v, bounds the size of the derivatives in both.
    """
    x, y = real(), real()

    def term(first: Expr, second: Expr) -> Expr:
        return sigma(j, w, first, second, 2 / r) - tau(j, w, first, second, 2 / r)

    equal(term(x, y), term(y, x))
    equal(term(x, y), term(w - x, w - y))
    return sympy.diff(term(x, y), x).xreplace({x: u, y: v})


def _exponents(j: Expr, w: Expr, r: Expr, u: Expr, v: Expr) -> list[Expr]:
    """The exponent of K_j, then the two of σ_j and the two of τ_j."""
    pairs = *series.sigma_exponents(j, w, u, v), *series.tau_exponents(j, w, u, v)
    return [paper.k_exponent(j, w, r), *(2 * e / r for e in pairs)]


@proved(
    "k-j",
    serves="_formulas.k_j",
    where="Lemma 2",
    uses="image-terms",
    twin=scaled(paper, "k_j", 1, 5),
)
def k_j() -> None:
    """For all j, the derivatives of σ_j - τ_j in a and in b are at most K_j in size."""
    j, w, r = whole(1), positive(), positive()
    at = j, w, r, within(0, w), within(0, w)
    least, *others = _exponents(*at)
    decays = [below_one(least), *(below_one(e - least) for e in others)]
    at_most(_slope(*at), paper.k_j(j, w, r, exp), *decays)


@proved(
    "k-j-sharp",
    serves="_formulas.k_j",
    where="Lemma 2",
    uses="image-terms",
    twin=scaled(paper, "k_j", 99, 100),
)
def k_j_sharp() -> None:
    """They are at most K_j / 4, and no smaller multiple of K_j will do.

    The first term of τ_j is below the second of σ_j. That settles v >= w / 2. For smaller v, the
    second term of τ_j is bounded below by a product of the others. At j = 1 and u = 0, the slope
    tends to the bound as first r -> 0 and then v -> w.
    """
    w, r = positive(), positive()
    half, third = w / 2, w / 3
    for j, v, link in (
        (whole(1), within(half, w), lambda least, s1, t1, t2: t2 - least),
        (whole(2), within(0, half), lambda least, s1, t1, t2: s1 + t1 - t2 - least),
        (sympy.S.One, within(0, third), lambda least, s1, t1, t2: s1 + t1 - t2),
        (sympy.S.One, within(third, half), lambda least, s1, t1, t2: 3 * t1 - t2),
    ):
        at = j, w, r, within(0, w), v
        least, s1, s2, t1, t2 = _exponents(*at)
        gaps = s1 - least, s2 - least, t1 - s2, link(least, s1, t1, t2), least
        bound = paper.k_j(j, w, r, exp) / 4
        at_most(_slope(*at), bound, *(below_one(x) for x in gaps if x != 0), elevation=8)

    share = within(0, 1)
    ratio = -4 * _slope(1, w, r, 0, share * w) / paper.k_j(1, w, r, exp)
    for fading in ratio.atoms(exp):
        at_most(2 * w**2 * (1 - share) / r, -fading.exp)
    equal(ratio.xreplace(dict.fromkeys(ratio.atoms(exp), 0)), share)


@proved(
    "k-sum",
    serves="_formulas.k_ratio, k_tail, _constants.gamma_lipschitz",
    where="Lemma 2",
    uses="k-j image-tail",
    twin=scaled(paper, "k_tail", 99, 100),
)
def k_sum() -> None:
    """K(L, U, r) = Σ K_j converges, with the tail bound k_tail. So it is a Lipschitz constant of γ.

    The ratio of consecutive terms falls, and is at most 2 exp(-2w²j / r). So the bound at j covers
    K_j and the bound at j + 1.
    """
    j, w, r = whole(1), positive(), positive()
    ratio, next_ratio = (paper.k_ratio(k, w, r, exp) for k in (j, j + 1))
    equal(ratio * paper.k_j(j, w, r, exp), paper.k_j(j + 1, w, r, exp))
    rate = 2 * w**2 / r
    at_most(next_ratio, ratio, below_one(rate * (2 * j - 1)), below_one(rate))
    at_most(ratio, 2 * exp(-rate * j), below_one(rate * j), below_one(rate * (j - 1)))
    term, first = slack(), within(0, 1)
    at_most(term + paper.k_tail(term * first, within(0, first)), paper.k_tail(term, first))


@proved(
    "gamma-barriers",
    serves="series.sigma_exponents, tau_exponents",
    where="the proof of Lemma 1",
    uses="image-tail",
    twin=rewritten(series, "tau_exponents", "far - (u - v)", "far + (u - v)"),
)
def gamma_barriers() -> None:
    """The series for γ sums to 0 if a or b lies on a barrier.

    It telescopes: σ_j - τ_j = g(j - 1) - g(j), where g(0) = 1 and g tends to 0.
    """
    j, w, rate, other = whole(1), positive(), positive(), real()
    for barrier, distance in ((0, other), (w, w - other)):
        before, after = (exp(-rate * k * w * (k * w + distance)) for k in (j - 1, j))
        for u, v in ((barrier, other), (other, barrier)):
            equal(sigma(j, w, u, v, rate) - tau(j, w, u, v, rate), before - after)


def _peak_exponent(x: Expr, s: Expr, length: Expr, v: Expr) -> Expr:
    return evaluate(series.peak_exponent, x, 0, v, 2 / s, 2 / (length - s))


@proved(
    "c-pi",
    serves="series.peak_exponent",
    where="Lemma 1",
    uses="peak",
    twin=replaced(paper, "C_PI", Rational(99, 100)),
)
def c_pi() -> None:
    """π <= c_π."""
    s, v = positive(), real()
    length = s + positive()
    exponent = _peak_exponent(s * v / length + real(), s, length, v)
    at_most(exp(-exponent), paper.C_PI, below_one(exponent))


@proved(
    "k-pi", serves="_formulas.k_pi", where="Lemma 1", uses="c-pi", twin=scaled(paper, "k_pi", 1, 2)
)
def k_pi() -> None:
    """For 0 < s < l, the derivative of π is at most K_π in size on (L↓, U↑)."""
    s, v, low, y = positive(), real(), real(), real()
    length, high = s + positive(), low + positive()
    height = exp(-_peak_exponent(y, s, length, v))
    equal(sympy.diff(height, y) * s * (length - s), -(y * length - s * v) * height)
    for branch in branches(paper.k_pi, *map(Real, (low, high, s, length, v)), max):
        for sign, x in product((1, -1), (low, high)):  # it is linear in between
            branch.at_most(sign * (x * length - s * v), plain(branch.result) * s * (length - s))


def _product_step(first: tuple[Expr, Expr], second: tuple[Expr, Expr]) -> Expr:
    """Any change, for each unit of x, in the product of two functions with values at least 0.

    Each is given by its Lipschitz constant and its bound.
    """
    (f_slope, f_bound), (g_slope, g_bound) = first, second
    f, g, step = within(0, f_bound), within(0, g_bound), positive()
    earlier_f, later_g = f - step * within(-f_slope, f_slope), g + step * within(-g_slope, g_slope)
    return (f * later_g - earlier_f * g) / step


@proved(
    "k-rho",
    serves="_formulas.k_pair, k_rho",
    where="Lemma 1",
    uses="k-sum gamma-barriers rho",
    twin=scaled(paper, "k_pair", 1, 2),
)
def k_rho() -> None:
    """K_{1,2} and its like are Lipschitz constants of the products of γ, and their sum K_ρ is one
    of ρ, if each band with U <= L is left out.

    Each γ is 0 on its barriers and beyond, so it is at most K w.
    """
    before, after, w = slack(), slack(), positive()
    change = _product_step((before, before * w), (after, after * w))
    pairs = [slack() for _ in range(4)]
    changes = layers.Corners._make(within(-k, k) for k in pairs)
    for sign in (1, -1):
        at_most(sign * change, paper.k_pair(before, after, w))
        at_most(sign * layers.rho(changes, layers.Corners._make([1] * 4)), paper.k_rho(pairs))


@proved(
    "c-rho",
    serves="_formulas.c_rho, _constants.layer_constants, bands",
    where="Lemma 1",
    uses="k-rho gamma-barriers",
    twin=rewritten(_constants, "layer_constants", "high[1] - low[0]", "high[0] - low[1]"),
)
def c_rho() -> None:
    """For any layer, `layer_constants` forms K_π, K_ρ and K_2 from the right arguments and from
    exactly the bands that are not empty. Its c_ρ is at least ρ everywhere.

    At x = L↓ the first part ends on or below each band's floor. So its four γ are 0, and so is ρ.
    From there to U↑, ρ moves at a rate of at most K_ρ.
    """
    lowest, width, s, rest, a, b = real(), positive(), positive(), positive(), real(), real()
    low, high = (lowest, real()), (real(), lowest + width)
    any_k_pi, lipschitz = slack(), slack()

    def k(w: Expr, r: Expr) -> Expr:
        return unknown(f"K for a duration of {plain(r)}", plain(w))

    def k_pi(*given: Real) -> Real:
        for x, wanted in zip(given, (low[0] - a, high[1] - a, s, s + rest, b - a), strict=False):
            equal(plain(x), wanted)
        return Real(any_k_pi)

    function = rebound(
        _constants.layer_constants,
        formulas=SimpleNamespace(**vars(paper) | {"k_pi": k_pi}),
        gamma_lipschitz=lambda w, r, bits: Real(k(w, r)),
        enclose=lambda x, bits: Real(x),
    )
    ranges = ([Real(x) for x in pair] for pair in (low, high))
    for branch in branches(function, *ranges, *map(Real, (s + rest, s, a, b)), None):
        found = {name: plain(x) for name, x in vars(branch.result).items()}
        widths = [U - L for L in low for U in high if L - U not in branch.facts]
        for w in widths:
            branch.at_most(0, w)
        equal(found["K_rho"], sum(paper.k_pair(k(w, s), k(w, rest), w) for w in widths))
        equal(found["c_rho"], paper.c_rho(found["K_rho"], width))
        equal(found["c_pi"], paper.C_PI)
        equal(found["K_pi"], any_k_pi)
        equal(found["K_2"], paper.k_2(any_k_pi, found["c_pi"], found["K_rho"], found["c_rho"]))

    first, second = layers.Corners._make([0] * 4), layers.Corners._make(real() for _ in range(4))
    rho = layers.rho(first, second) + within(-lipschitz, lipschitz) * within(0, width)
    at_most(rho, paper.c_rho(lipschitz, width))


@proved(
    "k-2",
    serves="_formulas.k_2",
    where="Algorithm 3",
    uses="c-pi k-pi c-rho k-rho",
    twin=scaled(paper, "k_2", 1, 2),
)
def k_2() -> None:
    """K_2 is a Lipschitz constant of πρ / (c_π c_ρ)."""
    pi, rho = (slack(), positive()), (slack(), positive())
    for sign in (1, -1):
        at_most(sign * _product_step(pi, rho) / (pi[1] * rho[1]), paper.k_2(*pi, *rho))
