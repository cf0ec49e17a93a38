"""Arguments that several audits take."""

import os
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verified._arithmetic.numbers import Number, exact, shown
from verified._errors import InputError
from verified._io.tables.store import Table

LARGEST_VALUE = 1e250
Tabular: TypeAlias = str | os.PathLike[str] | ArrayLike
"""A file, an array or a data frame."""


def read_alpha(alpha: Number) -> float:
    """The false-alarm rate, checked."""
    result = exact(alpha, "alpha")
    if not 1e-100 <= result <= 0.5:
        raise InputError(f"alpha must lie between 1e-100 and 0.5, not {shown(alpha)}")
    return float(result)


def station_values(table: Table, columns: list[int]) -> NDArray[np.float64]:
    """These columns side by side."""
    values = np.empty((len(table), len(columns)), order="F")
    for i, column in enumerate(columns):
        values[:, i] = table.floats(column)
        if len(huge := np.flatnonzero(abs(values[:, i]) > LARGEST_VALUE)):
            raise InputError(f"{table.where(huge[0], column)} is past the limit of 1e250 in size")
    return values
