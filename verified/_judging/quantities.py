"""The functions of a bridge that can be audited, by name, at exact points."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from verified._arithmetic.interval import Interval, enclose, minimum
from verified._arithmetic.numbers import Number, exact, shown
from verified._arithmetic.trig import pi
from verified._bridge import series
from verified._bridge.barriers import Barrier, barrier
from verified._bridge.probabilities import crossing, gamma, increment_density, layer_probability
from verified._bridge.work import exp_work, spend
from verified._errors import InputError

Point: TypeAlias = Mapping[str, Barrier]
"""Inputs by name. Only barriers may be infinite."""

BAND = ("L", "U", "r", "a", "b")
LAYER = ("L_down", "L_up", "U_down", "U_up", "r", "a", "b")


class Probability(NamedTuple):
    """A function with values in [0, 1]. One that takes x may also be given s, by default r / 2."""

    symbol: str
    inputs: tuple[str, ...]
    enclose: Callable[[Point, int], Interval]


def is_barrier(name: str) -> bool:
    """Is this input a barrier, such as U, L2 or left_L_down?"""
    return name.removeprefix("left_").removeprefix("right_")[0] in "LU"


def read_input(name: str, cell: Number, called: str) -> Barrier:
    """The input of this name, exactly. An error refers to it as `called`."""
    return (barrier if is_barrier(name) else exact)(cell, called)


def point(names: Sequence[str], cells: Sequence[Number]) -> dict[str, Barrier]:
    """The first cells, exactly, under these names."""
    return {name: read_input(name, cell, name) for name, cell in zip(names, cells, strict=False)}


def arguments(row: Sequence[float]) -> tuple[float | tuple[float, float], ...]:
    """A band or a layer, grouped as `verified.gamma` or `verified.layer_probability` takes it."""
    return tuple(row) if len(row) == len(BAND) else ((row[0], row[1]), (row[2], row[3]), *row[4:])


def ranges(point: Point) -> tuple[tuple[Barrier, Barrier], tuple[Barrier, Barrier]]:
    """The ranges of a layer's minimum and maximum."""
    for down, up in (("L_down", "L_up"), ("U_down", "U_up")):
        if point[down] > point[up]:
            raise InputError(f"{down} must not exceed {up}")
    return (point["L_down"], point["L_up"]), (point["U_down"], point["U_up"])


def split_bridge(point: Point) -> tuple[Fraction, Fraction, Fraction, Fraction]:
    """The time s at which the bridge takes the value x, then r, a and b."""
    r, a, b = (Fraction(point[name]) for name in "rab")
    s = Fraction(point.get("s", r / 2))
    if r <= 0:
        raise InputError("r must be positive")
    if not 0 < s < r:
        raise InputError("s must lie strictly between 0 and r")
    return s, r, a, b


def _gamma(point: Point, bits: int) -> Interval:
    return gamma(*(point[name] for name in BAND), bits=bits)


def _crossing(point: Point, bits: int) -> Interval:
    return crossing(*(point[name] for name in BAND), bits=bits)


def _layer(point: Point, bits: int) -> Interval:
    return layer_probability(*ranges(point), point["r"], point["a"], point["b"], bits=bits)


def _pi(point: Point, bits: int) -> Interval:
    s, r, a, b = split_bridge(point)
    z = series.peak_exponent(Fraction(point["x"]), a, b, 2 / s, 2 / (r - s))
    spend(exp_work(z, bits))
    return minimum(enclose(-z, bits + int(z).bit_length() + 4).exp(), 1)


def _pi_rho(point: Point, bits: int) -> Interval:
    """The density of x given the layer is πρ / (P(layer) sqrt(2π s (r - s) / r))."""
    (s, r, a, b), layer = split_bridge(point), _layer(point, bits + 4)
    if layer.upper == 0:
        return layer
    density = increment_density(point["x"], *ranges(point), r, a, b, at=s, bits=bits + 4)
    return minimum(density * layer * (2 * pi(bits + 8) * (s * (r - s) / r)).sqrt(), 1)


def _rho(point: Point, bits: int) -> Interval:
    return minimum(_pi_rho(point, bits + 2) / _pi(point, bits + 2), 1)


def _gamma_product(point: Point, bits: int) -> Interval:
    return _gamma(point, bits + 2) * _gamma({name: point[f"{name}2"] for name in BAND}, bits + 2)


QUANTITIES = {
    "gamma": Probability("γ", BAND, _gamma),
    "layer": Probability("P(layer)", LAYER, _layer),
    "pi": Probability("π", ("r", "a", "b", "x"), _pi),
    "rho": Probability("ρ", (*LAYER, "x"), _rho),
    "pi_rho": Probability("πρ", (*LAYER, "x"), _pi_rho),
}
VALUES = {name: QUANTITIES[name] for name in ("gamma", "layer")} | {
    "crossing": Probability("1 - γ", BAND, _crossing)
}
"""What has an audit of its values."""
THRESHOLDS = {name: value for name, value in QUANTITIES.items() if name != "pi"} | {
    "gamma_product": Probability("γ γ₂", (*BAND, *(f"{name}2" for name in BAND)), _gamma_product)
}
"""What a uniform number may be compared with, to accept or reject."""


def choose(name: str, known: Mapping[str, Probability]) -> Probability:
    """The quantity of this name."""
    if not isinstance(name, str) or name not in known:
        raise InputError(f"the quantity must be one of {', '.join(known)}, not {shown(name)}")
    return known[name]
