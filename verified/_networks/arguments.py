"""Check a network's names, numbers and shares, by station name."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from verified._arithmetic.numbers import (
    Matrix,
    Vector,
    entries,
    shown,
)
from verified._errors import InputError
from verified._job.labels import composed, labels_of
from verified._job.parameters import read_vector, scale

TOTAL = "total"
KEYS = ("stations", "arrival_rates", "service_means", "routing", "arrival_scv", "service_scv")
_ROUNDED_DOWN, _ROUNDED_UP = Fraction(1, 10**12), Fraction(1, 10**6)  # of shares that sum to 1


def rough(value: Fraction) -> str:
    """The number, for a message."""
    return f"{float(value):.7g}" if value < 10**300 else "over 1e300"


def checked_names(stations: Sequence[object]) -> tuple[str, ...]:
    """The stations' names without spaces around them, if they tell them apart."""
    names: list[str] = []
    for given in stations:
        if not isinstance(given, str) or not given.strip():
            raise InputError(f"a station's name must be some text, not {shown(given)}")
        if (name := given.strip()) in names:
            raise InputError(f"two stations are named {shown(name)}")
        if name.lower() == TOTAL:
            raise InputError(f"no station may be named {shown(name)}, which means all of them")
        names.append(name)
    return tuple(names)


def read_names(stations: object, listed: Mapping[str, object], size: int) -> tuple[str, ...]:
    """The names given, or else pandas' first labels, or else the numbers from 1."""
    axes = (axis for key, value in listed.items() for axis in labels_of(value, key))
    labels = next((axis for axis in axes if {*axis} != {*map(str, range(len(axis)))}), None)
    numbers = [str(i + 1) for i in range(size)]
    names = checked_names((labels or numbers) if stations is None else entries(stations))
    if len(names) != size:
        raise InputError(f"there must be {size} names of stations, one for each arrival rate")
    if labels and [*map(composed, checked_names(labels))] != [*map(composed, names)]:
        raise InputError(
            f"stations differs from the labels, {shown(', '.join(labels))}; "
            "give the same names in the same order"
        )
    return names


def read_column(value: object, key: str, names: Sequence[str]) -> Vector:
    """A number for each station. One number stands for all."""
    values = read_vector(value, key, len(names))
    for name, x in zip(names, values, strict=True):
        what = f"{key.removesuffix('s')} of station {shown(name)}"
        if key != "service_means" and x < 0:
            raise InputError(f"{what} must be at least 0, not {shown(x)}")
        if key == "service_means" or x:
            scale(x, what)
    return values


def read_shares(rows: Matrix, names: Sequence[str]) -> Matrix:
    """The routing. In a row that sums to 1 but for rounding, the largest share makes that exact."""
    result = []
    for name, row in zip(names, rows, strict=True):
        if min(row) < 0:
            raise InputError(
                f"the share from station {shown(name)} to {shown(names[row.index(min(row))])} "
                "is negative"
            )
        if (excess := sum(row, Fraction(-1))) > _ROUNDED_UP:
            hint = "; if they are in percent, divide them by 100" if 4 <= excess <= 100 else ""
            raise InputError(
                f"the shares routed from station {shown(name)} sum to {rough(1 + excess)}, "
                f"which is more than 1{hint}"
            )
        largest = row.index(max(row)) if excess >= -_ROUNDED_DOWN else None
        result.append(tuple(x - excess if j == largest else x for j, x in enumerate(row)))
    return tuple(result)
