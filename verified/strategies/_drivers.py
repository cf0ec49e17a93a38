"""Piecewise linear drivers, each with the reflection matrix that it was built for."""

from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from hypothesis import strategies as st

from verified.strategies._networks import ROUTINGS, reflections
from verified.strategies._parts import (
    Cluster,
    Real,
    Rows,
    Shapes,
    choice,
    flag,
    groups,
    numbers,
    output,
    sizes,
    stations,
)

DRIVERS = ("free", "simultaneous", "sliding")
MAX_SEGMENTS = 32


class SkorokhodProblem(NamedTuple):
    """The arguments of `verified.skorokhod`.

    Attributes
    ----------
    times, points
        The driver runs linearly through these points at these times.
    reflection
        The Harrison-Reiman matrix R, as a tuple of rows.
    """

    times: tuple[Real, ...]
    points: Rows
    reflection: Rows


def _simultaneous(start: list[Fraction], moves: list[list[Fraction]]) -> list[list[Fraction]]:
    """The first segment takes two or more coordinates through zero at its midpoint."""
    falling = sorted(range(len(start)), key=moves[0].__getitem__)
    falling = falling[: max(2, sum(move <= 0 for move in moves[0]))]
    for i in falling:
        start[i] = start[i] or Fraction(1)
    return [
        [-2 * start[i] if i in falling else move for i, move in enumerate(moves[0])],
        *moves[1:],
    ]


def _sliding(
    start: list[Fraction], moves: list[list[Fraction]], reflection: list[list[Fraction]]
) -> list[list[Fraction]]:
    """Choose the solution (y, L), and work back to the driver's steps `Δy - R ΔL`.

    A negative move pushes a coordinate that is at zero, and otherwise takes it there.
    """
    pinned = min(range(len(start)), key=moves[0].__getitem__)
    start[pinned], moves[0][pinned] = Fraction(0), -abs(moves[0][pinned]) or Fraction(-1)
    y, steps = start, []
    for move in moves:
        pushes = [-m * (m < 0 == height) for height, m in zip(y, move, strict=True)]
        after = [max(m, Fraction(0)) for m in move]
        pulls = [sum(x * z for x, z in zip(row, pushes, strict=True)) for row in reflection]
        steps.append([new - old - pull for new, old, pull in zip(after, y, pulls, strict=True)])
        y = after
    return steps


def skorokhod_problems(
    *,
    min_dimension: int = 1,
    max_dimension: int | None = None,
    min_segments: int = 1,
    max_segments: int | None = None,
    shapes: Shapes = None,
    routing_shapes: Shapes = None,
    floats: bool = False,
) -> st.SearchStrategy[SkorokhodProblem]:
    """Piecewise linear drivers that start in the orthant at time 0, with a reflection matrix.

    Examples shrink toward few stations, few segments, unit durations and whole numbers.

    Parameters
    ----------
    min_dimension, max_dimension, floats
        As for `routing_matrices`.
    min_segments, max_segments
        From 1 to 32. The default maximum is 6, or the minimum if that is larger.
    shapes
        One or more of the following; all by default.
        "free": any steps.
        "simultaneous": two or more coordinates, if there are two, reach zero at the same instant
        inside the first segment.
        "sliding": the reflected path is pushed along a face for the whole of the first segment.
        It then moves between faces and edges, and reaches them exactly at the knots.
    routing_shapes
        The `shapes` of `routing_matrices`.

    Returns
    -------
    SearchStrategy
        Its examples are of type `SkorokhodProblem`.

    Examples
    --------
    >>> from hypothesis import given
    >>> from verified import skorokhod
    >>> @given(skorokhod_problems(max_dimension=2, shapes="sliding"))
    ... def test(problem):
    ...     assert max(skorokhod(*problem).regulator[-1]) > 0
    >>> test()
    """
    lengths = groups(min_segments, max_segments, "segments", 6, MAX_SEGMENTS)
    kinds, routing = choice(shapes, DRIVERS), choice(routing_shapes, ROUTINGS, "routing_shapes")
    floats = flag(floats, "floats")

    @st.composite
    def problems(draw: st.DrawFn, group: Cluster) -> SkorokhodProblem:
        shape, reflection = draw(kinds), draw(reflections(group, routing, True, floats))
        start = draw(group.vectors(numbers(0, 2, floats)))
        segment = st.tuples(sizes(2, floats), group.vectors(numbers(-3, 3, floats)))
        segments = draw(draw(lengths).vectors(segment))
        steps = [move for _, move in segments]
        if shape == "simultaneous":
            steps = _simultaneous(start, steps)
        elif shape == "sliding":
            steps = _sliding(start, steps, reflection)
        points = [start]
        for step in steps:
            points.append([x + dx for x, dx in zip(points[-1], step, strict=True)])
        times = list(accumulate((duration for duration, _ in segments), initial=Fraction(0)))
        return SkorokhodProblem(*output([times, points, reflection], floats))

    return stations(min_dimension, max_dimension).flatmap(problems)
