"""Claims about a network's mean waits, sojourn times and numbers present."""

import re
from typing import NamedTuple

import numpy as np

from verified._arithmetic.numbers import shown
from verified._errors import InputError
from verified._estimation.quantities import Quantity, Truth
from verified._networks.formulas import Parts
from verified._stats.intervals import Bounds
from verified.audit._parts.sheet import Sheet

# A "queue length" is none of these, since solvers differ on whether it counts those in service.
QUEUE_KINDS = {
    "wait": r"wait(ing)?( time)?|wq",
    "sojourn": r"sojourn( time)?|response time|respt",
    "number": r"number( present| in system)?|qlen",
}
_SPLITS = ("class", "jobclass", "arrival_factor")
_ROUNDING = 1e-11  # a relative allowance for the floats of Erlang's formula and Little's law
QUEUE_NOTE = (
    "A wait, a sojourn or a number is compared with what `verified network` gives. Without a "
    "product form that only approximates the queues, so give a simulator's figures an rtol."
)


def queue_kind(cell: object) -> str | None:
    """Which of the three this word is, if any."""
    word = " ".join(re.findall(r"[^\s_.-]+", str(cell).lower()))
    word = re.sub("^(mean|average|avg) ", "", word)
    return next((kind for kind, form in QUEUE_KINDS.items() if re.fullmatch(form, word)), None)


class QueueMean(NamedTuple):
    """The mean of this kind for this part of a network is `offset + scale × quantity`."""

    kind: str
    part: str
    quantity: Quantity
    scale: float
    offset: float

    def truth(self, found: Truth) -> Truth:
        """From that of the quantity."""
        lower, upper = (self.offset + self.scale * end for end in found.bounds)
        return found._replace(bounds=Bounds(lower * (1 - _ROUNDING), upper * (1 + _ROUNDING)))


def queue_mean(kind: str, parts: Parts, k: int) -> QueueMean:
    """That of the k-th part. One station's rests on its own E Y, which other claims may share."""
    weights, unit = parts.weights[k], 1.0 if kind == "number" else float(parts.flow[k])
    quantity, scale = Quantity("mean", tuple(weights.tolist()), None), 1.0
    if len(used := np.flatnonzero(weights)) == 1:
        quantity, scale = Quantity("mean", int(used[0]), None), float(weights[used[0]])
    offset = 0.0 if kind == "wait" else float(parts.busy[k])
    return QueueMean(kind, parts.names[k], quantity, scale / unit, offset / unit)


def queue_columns(sheet: Sheet) -> list[str]:
    """The columns that hold such means, in a solver's table with a row for each station."""
    if "quantity" in sheet or "station" not in sheet:
        return []
    columns = [cell for cell in sheet.table.header or () if queue_kind(cell)]
    for name in _SPLITS if columns else ():
        if name in sheet and len({*sheet[name]}) > 1:
            raise InputError(
                f"{sheet.table.name}: the rows differ in {shown(name)}, but a claim is about all "
                "the customers of a station, at the network's own arrival rates"
            )
    return columns
