"""Routes that give each station its mean number of visits."""

from fractions import Fraction
from typing import Any

from verified._arithmetic.numbers import Vector, identity
from verified._errors import InputError
from verified._networks.arguments import rough


def _routes(visits: Vector) -> tuple[Vector, list[Vector], str]:
    """The share that enters at each station, the routing, and the two in words."""
    total, most, units = sum(visits), max(visits), identity(len(visits))
    if total < 1:
        raise InputError(
            f"the visits sum to {rough(Fraction(total))}, but each customer pays at least one"
        )
    if {*visits} == {1}:
        nowhere = (Fraction(0),) * len(visits)
        return units[0], [*units[1:], nowhere], "pass the stations once each, in the order given"
    if (again := 2 * most - total - 1) >= 0:
        hub = visits.index(most)
        onward = tuple((again if j == hub else x) / most for j, x in enumerate(visits))
        rows = [onward if i == hub else units[hub] for i in range(len(visits))]
        words = (
            "enter and leave at the most visited station, choose at random where to go from it, "
            "and return to it after each visit to another"
        )
        return units[hub], rows, words
    entries = tuple(x / total for x in visits)
    rows = [tuple(x * (total - 1) / total for x in entries)] * len(visits)
    return entries, rows, "choose each station at random, in proportion to its visits"


def from_visits(visits: Vector, rate: Fraction, scv: Fraction) -> dict[str, Any]:
    """`Network`'s arrivals and routing, given the network's own arrivals."""
    entries, routing, _ = _routes(visits)
    return {
        "arrival_rates": [rate * share for share in entries],
        "arrival_scv": [1 + share * (scv - 1) for share in entries],  # of a thinned stream
        "routing": routing,
    }


def assumption(visits: Vector) -> str:
    """The note for an answer that depends on the routes."""
    return (
        "These waits depend on the routes, which visits do not fix. Customers were taken to "
        f"{_routes(visits)[2]}."
    )
