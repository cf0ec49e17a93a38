"""Reflected Brownian motion in a wedge of the plane, as a model in the quadrant."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verified._arithmetic.interval import fractions
from verified._arithmetic.numbers import Number, Vector, exact, identity, shown, vector
from verified._arithmetic.trig import pi, sin_pi
from verified._errors import InputError
from verified._job.arrays import GivenMatrix, GivenVector
from verified._job.labels import flattened
from verified._job.parameters import read_parameters, read_vector
from verified._job.spelling import refuse_keywords
from verified._model.rbm import RBM
from verified._pickles import Pickled

_KEYS = ("angle", "reflection_angles", "drift", "covariance", "start")
_PLACES = 10**15
_ROUNDING = Fraction(1, 10**12)  # what is this near a boundary may have been meant to lie on it
_ROOM = Fraction(1, 10**6)  # between an angle and the ends of its range, which floats cannot hit


def _angle(value: Number, name: str, lowest: float, highest: float, span: str) -> Fraction:
    angle = exact(value, name)
    if not Fraction(lowest) + _ROOM <= angle <= Fraction(highest) - _ROOM:
        raise InputError(
            f"{name} is in radians, and must lie between {span}, at least 1e-6 from both; "
            f"it is {shown(value)}"
        )
    return angle


def _tangent(angle: Fraction, bits: int = 128) -> Fraction:
    """Correctly rounded to 15 places. The tangent of a rational is 0 or irrational: never a tie."""
    roundings = {
        round(end * _PLACES)
        for turns in fractions(angle / pi(bits))
        for end in fractions(sin_pi(turns, bits) / sin_pi(turns + Fraction(1, 2), bits))
    }
    return Fraction(roundings.pop(), _PLACES) if len(roundings) == 1 else _tangent(angle, 2 * bits)


def _pairs(points: ArrayLike, name: str) -> NDArray[np.float64]:
    try:
        values = np.asarray(points, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be an array of numbers, not {shown(points)}") from None
    if values.shape[-1:] != (2,):
        raise InputError(f"{name} must have a last axis of length 2, not the shape {values.shape}")
    return values


class Wedge(Pickled):
    """Reflected Brownian motion in a convex wedge of the plane.

    The vertex is the origin. Side 1 is the positive x axis, and side 2 is `angle` anticlockwise
    from it. The model's coordinates y1 and y2 are the distances from the lines of the two sides.

    The tangents of half the angle and of the angles of reflection are correctly rounded to 15
    decimal places, the same on every machine. All else is exact. So the model is exactly that of a
    wedge whose angles are within 1e-15 of those given, and normal reflection with the default
    covariance has exactly `R = Σ`.

    Parameters
    ----------
    angle
        The opening ξ in radians, between 0 and π.
    reflection_angles
        θ1 and θ2 in radians, between -π/2 and π/2. Each is the angle from its side's inward normal
        to the push there, and is positive toward the vertex. The default is normal reflection.
    drift, covariance, start
        In the plane. The defaults are zero, the identity and the vertex.
    **unknown
        Any other keyword is a TypeError, which suggests a key that means the same.

    Attributes
    ----------
    model : RBM
        The same process in the quadrant.

    Raises
    ------
    InputError
        Unless `|cos(ξ - θ1) cos(ξ - θ2)| < cos θ1 cos θ2`, which is `RBM`'s condition on the
        spectral radius. Normal reflection always meets it.

    Examples
    --------
    >>> wedge = Wedge(2 * math.pi / 3, (0.2, -0.1), drift=[-1, -1])
    >>> wedge.to_plane(wedge.model.sample(1, 5, seed=7)).shape
    (5, 2)
    >>> Wedge(math.pi / 2, (math.pi / 4, 0)).model
    RBM(reflection=[[1, 0], [-1, 1]], drift=[0, 0], covariance=[[1, 0], [0, 1]], start=[0, 0])
    """

    __module__ = "verified"
    _private = ("_angles", "_cosine", "_sine")

    def __init__(
        self,
        angle: Number,
        reflection_angles: GivenVector = (0, 0),
        *,
        drift: GivenVector | None = None,
        covariance: GivenMatrix | None = None,
        start: GivenVector | None = None,
        **unknown: object,
    ) -> None:
        refuse_keywords("Wedge", unknown, _KEYS)
        opening = _angle(angle, "angle", 0, math.pi, "0 and π")
        leanings = vector(flattened(reflection_angles), "reflection_angles", 2)
        for k, x in enumerate(leanings):
            _angle(x, f"reflection_angles[{k}]", -math.pi / 2, math.pi / 2, "-π/2 and π/2")
        self._angles = float(opening), *map(float, leanings)
        half = _tangent(opening / 2)
        cosine, sine = (1 - half**2) / (1 + half**2), 2 * half / (1 + half**2)
        self._cosine, self._sine = float(cosine), float(sine)

        def distances(point: Vector) -> Vector:
            return point[1], sine * point[0] - cosine * point[1]

        first, second = (-cosine - sine * _tangent(x) for x in leanings)
        # Normal reflection's radius is |cos ξ|, which no rounding brings to 1.
        if abs(first * second) > max(1 - _ROUNDING, cosine**2):
            raise InputError(
                f"with these angles the spectral radius of |I - R| is "
                f"{math.sqrt(abs(first * second)):.4g}, and it must be below 1. That needs "
                "|cos(ξ - θ1) cos(ξ - θ2)| < cos θ1 cos θ2, so bring the pushes nearer the normals"
            )
        plane = read_parameters(reflection=identity(2), drift=drift, covariance=covariance)
        point = read_vector(0 if start is None else flattened(start), "start", 2)
        if min(distances(point)) < -_ROUNDING * max(map(abs, point)):
            raise InputError("start must lie in the wedge")
        columns = zip(*map(distances, plane.covariance), strict=True)
        self.model = RBM(
            reflection=[[1, second], [first, 1]],
            drift=distances(plane.drift),
            covariance=list(map(distances, columns)),
            start=[max(x, 0) for x in distances(point)],
        )

    def __repr__(self) -> str:
        return "<Wedge of angle {:g}, with angles of reflection {:g} and {:g}>".format(
            *self._angles
        )

    def to_plane(self, samples: ArrayLike) -> NDArray[np.float64]:
        """Map the model's samples to the plane, in floating point.

        Parameters
        ----------
        samples
            An array whose last axis is (y1, y2).

        Returns
        -------
        numpy.ndarray
            The same shape, with (x, y) on the last axis.
        """
        first, second = np.moveaxis(_pairs(samples, "samples"), -1, 0)
        return np.stack([(second + self._cosine * first) / self._sine, first], axis=-1)

    def from_plane(self, points: ArrayLike) -> NDArray[np.float64]:
        """Undo `to_plane`, as you would to audit a simulator that works in the plane.

        Parameters
        ----------
        points
            An array whose last axis is (x, y).

        Returns
        -------
        numpy.ndarray
            The same shape, with (y1, y2) on the last axis.
        """
        x, y = np.moveaxis(_pairs(points, "points"), -1, 0)
        return np.stack([y, self._sine * x - self._cosine * y], axis=-1)
