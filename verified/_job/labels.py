"""Put pandas' labelled vectors and matrices in one order of the stations, or refuse them."""

import unicodedata
from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from verified._arithmetic.numbers import MAX_DIMENSION, is_sequence, shown
from verified._errors import InputError


def composed(name: str) -> str:
    """The name with joined accents and plain spaces, so that names which look alike are equal."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _comparable(axis: list[str]) -> list[str]:
    """The labels composed, unless only their encoding tells two of them apart."""
    labels = list(map(composed, axis))
    return labels if len(set(labels)) == len(set(axis)) else axis


def _counting(labels: Sized) -> list[str]:
    """The labels that pandas gives by default."""
    return list(map(str, range(len(labels))))


def labels_of(value: Any, name: str) -> list[list[str]]:
    """The labels of each axis, as text, since `read_csv` gives 1 for a row and "1" for a column."""
    if hasattr(value, "iloc") and max(value.shape) <= MAX_DIMENSION:
        return [list(map(str, axis)) for axis in value.axes]
    if not isinstance(value, list | tuple) or len(value) > MAX_DIMENSION:
        return []
    rows = [labels_of(row, name) for row in value if hasattr(row, "iloc")]
    named = any(axis != _counting(axis) for row in rows for axis in row)
    if named and rows != [rows[0]] * len(value):
        raise InputError(f"the rows of {name} are labelled differently; make them one DataFrame")
    return [_counting(value), *rows[0]] if named else []


def flattened(value: Any) -> object:
    """A column as a vector, with its labels. Anything else is left as it is."""
    if getattr(value, "shape", ())[1:] == (1,) and not hasattr(value, "toarray"):
        if hasattr(value, "iloc"):
            return value.iloc[:, 0]
        return (value if np.ma.is_masked(value) else np.asarray(value))[:, 0]
    if isinstance(value, list | tuple) and all(is_sequence(x) and len(x) == 1 for x in value):
        return [entry for (entry,) in value]
    return value


def aligned(given: Mapping[str, object]) -> dict[str, object]:
    """The same values, in the order of the first labels among them."""
    axes = {key: list(map(_comparable, labels_of(x, key))) for key, x in given.items()}
    if any(set(axis) != set(_counting(axis)) for found in axes.values() for axis in found):
        for key, found in axes.items():  # beside names, default labels follow the other axis
            own = [axis for axis in found if axis != _counting(axis)]
            axes[key] = own * len(found) if len(own) == 1 else own
    every = [(key, axis) for key in axes for axis in axes[key]]
    if all(axis == every[0][1] for _, axis in every):
        return dict(given)

    leader, stations = every[0]
    for key, axis in every:
        if sorted(axis) != sorted(stations) or len(set(axis)) < len(axis):
            raise InputError(
                f"the labels of {key}, {shown(', '.join(axis))}, cannot be matched one to one "
                f"with those of {leader}, {shown(', '.join(stations))}; give both the same "
                "labels"
            )
    result: dict[str, object] = {}
    for key, value in given.items():
        if not axes[key]:
            raise InputError(
                f"the labels come in different orders, and {key} has none, so its order is "
                "unclear; label it too, or use one order"
            )
        if (array := np.array(value, object)).shape != (len(stations),) * len(axes[key]):
            raise InputError(f"{key} has the wrong shape: {array.shape}")
        result[key] = array[np.ix_(*(list(map(axis.index, stations)) for axis in axes[key]))]
    return result
