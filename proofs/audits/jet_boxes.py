"""Forward differentiation, what the audits of claims hand to γ's series, and the bound on a box."""

from collections.abc import Iterable, Iterator
from itertools import product
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import mpmath
import sympy
from sympy import Expr

from proofs.kernel.claims import proved
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import at_most, equal, is_zero, positive, real, require, slack
from proofs.kernel.symbolic import Real, branches, either, plain, rebound, unknown
from verified._errors import Undecided
from verified._judging.quantities import QUANTITIES
from verified.audit._parts import boxes, jets, search

_Jet: Any = jets.Jet  # it holds symbols here, in place of intervals
_Input: Any = boxes._Input
_ALONG, _Y, _Z = real(), real(), real()
_KEYS = {
    (True, ""): (_ALONG,),
    (False, "y"): (_Y,),
    (False, "z"): (_Z,),
    (True, "y"): (_ALONG, _Y),
    (True, "z"): (_ALONG, _Z),
}
_ORIGIN = dict.fromkeys((_ALONG, _Y, _Z), 0)


def _generic(value: Expr, keys: Iterable[jets.Key] = _KEYS) -> tuple[Any, Expr]:
    """A jet with any derivatives under these keys, and a function that has them at the origin."""
    parts = {key: real() for key in keys}
    function = value + sum(x * sympy.Mul(*_KEYS[key]) for key, x in parts.items())
    return _Jet(Real(value), {key: Real(x) for key, x in parts.items()}), function


def _matches(jet: jets.Jet, function: Expr, known: dict[Expr, Expr] | None = None) -> None:
    """Check the jet against the function at the origin, given the `known` values."""
    known = known or {}
    equal(plain(jet.value).xreplace(known), function.subs(_ORIGIN).xreplace(known))
    for key, by in _KEYS.items():
        derivative = function.diff(*by).subs(_ORIGIN)
        equal(plain(jet.parts.get(key, 0)).xreplace(known), derivative.xreplace(known))


@proved(
    "jet-rules",
    serves="jets.Jet, jets.bounded_by",
    uses="exp-integer pi sine",
    twin=rewritten(jets, "_collect", "total[key] + term", "term"),
)
def rules() -> None:
    """Each operation on jets gives the value and the first and mixed derivatives of its result.
    `bounded_by` bounds every derivative that a function of its inputs can have.

    The code treats all variables alike, so two stand for any number. In interval arithmetic the
    same formulas enclose. A sine or cosine is its tangent at some point, plus or minus half the
    square of the step, by Taylor's theorem.
    """
    root, scalar, size = positive(), real(), slack()
    for keys in (tuple(_KEYS), [(True, "")], [(False, "y")], []):
        (x, f), (y, g) = _generic(root**2, keys), _generic(real())
        _matches(x + y, f + g)
        _matches(x - y, f - g)
        _matches(x * y, f * g)
        _matches(y / x, g / f)
        _matches(x * Real(scalar), f * scalar)
        _matches(x.exp(), sympy.exp(f))
        _matches(x.sqrt(), sympy.sqrt(f), {unknown("sqrt", root**2): root})

    pi, value, lower, upper, sine, cosine, sign = (real() for _ in range(7))
    middle = (lower + upper) / 2

    def tangent_point(x: Real) -> tuple[Real, Real]:
        equal(plain(x), middle)
        return Real(sine), Real(cosine)

    def clamped(x: Real, limit: int, side: int) -> Real:
        at_most(1, side * plain(limit))
        return x

    sin_pi = rebound(
        jets.Jet.sin_pi,
        fractions=lambda x: (Real(lower), Real(upper)),
        pi=lambda bits: Real(pi),
        _sine_and_cosine=tangent_point,
        plus_minus=lambda x: x * Real(sign),
        minimum=lambda x, limit: clamped(x, limit, 1),
        maximum=lambda x, limit: clamped(x, limit, -1),
    )
    (x, f), step = _generic(value), pi * (value - middle)
    taylor = {
        sympy.sin(pi * value): sine + cosine * step + sign * step**2 / 2,
        sympy.cos(pi * value): cosine - sine * step + sign * step**2 / 2,
    }
    _matches(sin_pi(x), sympy.sin(pi * f), taylor)

    bounded_by = rebound(jets.bounded_by, plus_minus=lambda x: x * Real(sign))
    inputs = [_generic(real(), [key])[0] for key in _KEYS if key[0] != bool(key[1])]
    tail = bounded_by(Real(size), inputs)
    for part in (tail.value, *(tail.parts.get(key, 0) for key in _KEYS)):
        equal(plain(part), sign * size)


def _calls(
    name: str, names: tuple[str, ...], along: str
) -> Iterator[tuple[dict[str, Expr], tuple[Any, ...]]]:
    """The variables, and the arguments of each γ that `enclose_box` may ask for."""
    variables, calls = {key: real() for key in names}, []

    def gamma(*given: object) -> boxes.Enclosure:
        calls.append(given)
        return boxes.Enclosure(_Jet(Real(real())))

    def hull(lower: Real, upper: Real) -> Real:
        (x,) = plain(lower).free_symbols & set(variables.values())
        at_most(plain(lower), x)
        at_most(x, plain(upper))
        return Real(x)

    enclose_box = rebound(
        boxes.enclose_box,
        ZERO=Real(0),
        enclose=lambda x, bits: x,
        hull=hull,
        any=lambda conditions: False,
        _gamma=gamma,
        _probability=lambda jet: jet,
        _pi=lambda *given: 1,
    )
    box = {key: (Real(x - positive()), Real(x + slack())) for key, x in variables.items()}
    enclose_box(name, box, along, None, gradient=True)
    require(bool(calls), "no γ is asked for")
    return ((variables, call) for call in calls)


@proved(
    "jet-inputs",
    serves="boxes.enclose_box",
    uses="jet-rules",
    twin=rewritten(boxes, "enclose_box", "r.jet * Fraction(1, 2)", "r.jet"),
)
def inputs() -> None:
    """For each quantity, with s given or s = r / 2, the w, r, u and v of every γ are linear in the
    box's variables with coefficients at most 1 in size. Their jets hold those coefficients, and
    their ranges hold their values.

    Every variable has a range here and no γ is skipped. A fixed variable only lacks its derivative.
    """
    for name in sorted(QUANTITIES.keys() - {"pi"}):
        names = QUANTITIES[name].inputs
        lists = [names, (*names, "s")] if "x" in names else [names]
        for given, along in ((keys, key) for keys in lists for key in keys):
            for variables, (low, high, r, a, b, _) in _calls(name, given, along):
                by = {(False, key): x for key, x in variables.items()}
                by[True, ""] = variables[along]
                for linear in (high.minus(low), r, a.minus(low), b.minus(low)):
                    value, parts = plain(linear.jet.value), linear.jet.parts
                    require(parts.keys() <= by.keys(), "an input has a second derivative")
                    for key, x in by.items():
                        slope = value.diff(x)
                        require(slope == plain(parts.get(key, 0)), "a jet has a wrong coefficient")
                        require(slope.is_Rational and abs(slope) <= 1, "a coefficient exceeds 1")
                    if along == "r":  # the ranges are the same along any variable
                        at_most(plain(linear.lower), value)
                        at_most(value, plain(linear.upper))


@proved(
    "jet-barriers",
    serves="boxes._gamma",
    uses="image-series gamma-barriers jet-inputs jet-image-sum jet-sine-sum",
    twin=rewritten(boxes, "_gamma", "room.lower >= 0", "room.upper >= 0"),
)
def barriers() -> None:
    """`_gamma` returns 0 only if no point of the box is strictly inside the band, and a series as
    it is only if every point is inside. Otherwise it allows for both and gives up second
    derivatives, or gives up all derivatives and bounds γ by one barrier's probability.

    That probability is 1 - exp(-2uv / r) <= 2uv / r, where u and v are the distances to either
    barrier. The bound grows with u and v, and falls with r.
    """
    ranges = [(real(), real()) for _ in range(5)]
    given = [_Input(Real(x), Real(y), _Jet(Real(real()))) for x, y in ranges]
    low, high, duration, a, b = ranges
    floor, ceiling, r, start, end = (plain(x.jet.value) for x in given)
    pairs = (a, low), (b, low), (high, a), (high, b), (high, low)
    least, most = ([x[side] - y[1 - side] for x, y in pairs] for side in (0, 1))
    inside = SimpleNamespace(or_zero=lambda: "the series or zero")

    def series(*arguments: jets.Jet) -> SimpleNamespace:
        band = ceiling - floor, r, start - floor, end - floor
        for jet, x in zip(arguments[:4], band, strict=True):
            equal(plain(jet.value), x)
        if either():
            raise Undecided
        return inside

    gamma = rebound(
        boxes._gamma,
        ZERO=Real(0),
        hull=lambda x, y: (plain(x), plain(y)),
        _image_series=series,
        _sine_series=series,
        _probability=lambda jet: jet,
    )
    for branch in branches(gamma, *given, None):
        jet, order = branch.result
        if jet is inside:
            for room in least[:4]:
                branch.at_most(0, room)
        elif jet == inside.or_zero():
            require(order <= 1, "second derivatives are claimed across a barrier")
        elif isinstance(jet.value, tuple):
            require(order == 0, "derivatives are claimed without a series")
            equal(jet.value[0], 0)
            bounds = (2 * most[k] * most[k + 1] / duration[0] for k in (0, 2))
            require(any(is_zero(jet.value[1] - x) for x in bounds), "no barrier's bound")
        else:
            equal(plain(jet.value), 0)
            require(any(branch.implies(room, 0) for room in most), "0 is returned inside the band")


@proved(
    "jet-mean-value",
    serves="search.Inequality._bound",
    uses="jet-barriers",
    twin=rewritten(search.Inequality, "_bound", "order > along", "order >= along"),
)
def mean_value() -> None:
    """The bound on a box is infinite, or the size of the box's own enclosure, or the size at the
    centre plus each variable's radius times the size of the derivative by it. No derivative is read
    from an enclosure beyond its order.

    The last of the three is the mean value theorem, on each smooth piece of a segment from the
    centre. Two variables with a range, and one without, stand for any number.
    """
    centre = {name: real() for name in "xyz"}
    radii = {"x": positive(), "y": positive(), "z": 0}
    box = {name: (Real(x - radii[name]), Real(x + radii[name])) for name, x in centre.items()}
    sizes = {key: slack() for key in product(("box", "centre"), (False, True), ("", "x", "y"))}

    class Derivatives:
        def __init__(self, where: str, order: int) -> None:
            self.where, self.order = where, order

        def __getitem__(self, key: tuple[bool, str]) -> Real:
            require(key[0] + bool(key[1]) <= self.order, "a derivative does not hold")
            return Real(sizes[self.where, key[0], key[1]])

    def bound(variable: str | None, over_box: int, at_centre: int) -> Real:
        def enclose_box(
            name: str, given: dict[str, tuple[Real, Real]], along: str | None, tolerance: object
        ) -> tuple[Derivatives, int]:
            require(along == variable, "the derivative is along another variable")
            if given is box:
                return Derivatives("box", over_box), over_box
            for key, x in centre.items():
                for end in given[key]:
                    equal(plain(end), x)
            return Derivatives("centre", at_centre), at_centre

        claim = SimpleNamespace(name="", box=box, constant=1, along=variable)
        return rebound(search.Inequality._bound, enclose_box=enclose_box)(claim, box).upper

    with patch.object(Real, "upper", property(lambda x: x)):  # every size is an upper end here
        for variable, over_box, at_centre in product((None, "x"), range(3), range(3)):
            along = variable is not None
            spread = sum(sizes["box", along, name] * radii[name] for name in "xy")
            valid = sizes["box", along, ""], sizes["centre", along, ""] + spread
            for branch in branches(bound, variable, over_box, at_centre):
                if branch.result is not mpmath.inf:
                    require(any(is_zero(plain(branch.result) - x) for x in valid), "no valid bound")
