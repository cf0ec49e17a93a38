"""The traffic of one class of customer, and the traffic equations."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import lcm
from operator import add, mul
from typing import Any, NamedTuple

from verified._arithmetic.linear import solve
from verified._arithmetic.numbers import Matrix, Vector, matrix
from verified._errors import InputError
from verified._job.parameters import complement, without_percent
from verified._networks.arguments import called, read_column, read_shares

SHORTER = '; round the shares to decimals of 15 places or fewer, such as "0.1234"'
COLUMNS = ("arrival_rates", "arrival_scv", "service_means", "service_scv")


class Traffic(NamedTuple):
    """One class, with an entry for each of its steps. A step is one kind of visit to a station.

    `places` has the steps' stations. Without a routing, each step leads to the next.
    """

    places: tuple[int, ...]
    arrival_rates: Vector
    arrival_scv: Vector
    service_means: Vector
    service_scv: Vector
    routing: Matrix | None
    flows: Vector

    def moves(self, step: int) -> list[tuple[int, Fraction]]:
        """The steps that may follow this one, with their shares."""
        if self.routing is None:
            return [(step + 1, Fraction(1))] * (step + 1 < len(self.places))
        return [(j, share) for j, share in enumerate(self.routing[step]) if share]

    def to_come(self, gains: Sequence[Vector]) -> Sequence[Vector]:
        """From each step on, the expected sum of the gains of a customer's steps."""
        if self.routing is None:
            return list(accumulate(gains[::-1], lambda x, y: tuple(map(add, x, y))))[::-1]
        units, columns = _whole(self.routing)
        right = [tuple(x * unit for x in row) for row, unit in zip(gains, units, strict=True)]
        return _solved(list(zip(*columns, strict=True)), right)


def _whole(routing: Matrix) -> tuple[list[int], list[Vector]]:
    """`I - routingᵀ` in integers. Each column has a unit of its own, which keeps them short."""
    units = [lcm(*(share.denominator for share in row)) for row in routing]
    return units, [tuple(map(mul, row, units)) for row in complement(routing)]


def _solved(rows: Sequence[Vector], right: Sequence[Vector]) -> Matrix:
    try:
        solution = solve(rows, right, "routing")
    except InputError as error:
        raise InputError(f"{error}{SHORTER}") from None
    assert solution is not None  # everyone leaves, so this is a non-singular M-matrix
    return solution


def require_visited(flows: Vector, names: Sequence[str]) -> None:
    """Refuse stations that have no flow."""
    if unused := [name for name, flow in zip(names, flows, strict=True) if not flow]:
        raise InputError(
            f"no customer ever reaches {called(unused)}; every station needs arrivals "
            "from outside, or a route from one that has customers"
        )


def _flows(rates: Vector, routing: Matrix, names: Sequence[str]) -> Vector:
    """`(I - routingᵀ)⁻¹ rates`, if every station has a way out and a way in."""
    everyone = range(len(names))
    leaving = [i for i in everyone if sum(routing[i]) < 1]
    for j in leaving:
        leaving += [i for i in everyone if routing[i][j] and i not in leaving]
    if trapped := [names[i] for i in everyone if i not in leaving]:
        raise InputError(
            f"there is a closed loop: no customer ever leaves from {called(trapped)}, "
            "and closed networks are not modelled"
        )
    units, rows = _whole(routing)
    solution = _solved(rows, [(rate,) for rate in rates])
    flows = tuple(x * unit for (x,), unit in zip(solution, units, strict=True))
    require_visited(flows, names)
    return flows


def routed(given: dict[str, Any], names: Sequence[str], places: Sequence[int]) -> Traffic:
    """The class that has `Network`'s lists, and so one step at each of these stations."""
    rates, arrival_scv, means, service_scv = (read_column(given[x], x, names) for x in COLUMNS)
    rows, size = given.get("routing"), len(names)
    rows = [[0] * size] * size if rows is None else without_percent(rows, "routing")
    routing = read_shares(matrix(rows, "routing", size), names)
    flows = _flows(rates, routing, names)
    return Traffic(tuple(places), rates, arrival_scv, means, service_scv, routing, flows)
