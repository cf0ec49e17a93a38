"""From the arguments of `RBM.estimate` to its result."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from verified._arithmetic.numbers import exact, shown
from verified._errors import InputError
from verified._estimation.aims import Aim, Resources
from verified._estimation.answers import Findings, estimated
from verified._estimation.measures import Function, evaluated
from verified._estimation.paths import prepared
from verified._estimation.quantities import CLOSED, Quantity
from verified._estimation.result import Estimates
from verified._job.arrays import GivenVector
from verified._job.parameters import Parameters
from verified._job.rates import require_stable
from verified._job.times import Time
from verified._stats.intervals import Estimate
from verified._stats.summary import read_levels, read_shares

_HIGHEST_MOMENT = 8


def _outputs(model: Parameters, time: Time, function: Function, aim: Aim, how: Resources) -> int:
    if not callable(function):
        raise InputError(f"function must take an array of rows, not be {shown(function)}")
    return evaluated(function, prepared(model, time, aim.seed, how).rows).shape[1]


def estimate(
    model: Parameters,
    time: Time,
    aim: Aim,
    resources: Resources,
    function: Function | None = None,
    tails: GivenVector = (),
    quantiles: GivenVector = (),
    moments: GivenVector = (),
    names: Sequence[str] = (),
) -> tuple[Estimates, Findings]:
    """The result, and the findings that it shows."""
    levels = {
        "tail": read_levels(tails, "a tail's level"),
        "quantile": read_shares(quantiles, "a quantile"),
        "moment": read_levels(moments, "a moment"),
    }
    if wrong := [k for k in levels["moment"] if k not in range(1, _HIGHEST_MOMENT + 1)]:
        raise InputError(
            f"a moment is a whole number from 1 to {_HIGHEST_MOMENT}, not {wrong[0]:g}"
        )
    if time == math.inf:
        require_stable(model)
    size = model.dimension if function is None else _outputs(model, time, function, aim, resources)
    stations: list[int | None] = list(range(size))
    if function is not None:
        names = [f"f{i + 1}" for i in range(size)] if size > 1 else ["f"]
    elif size > 1:
        names, stations = (
            [*(names or (f"y{i + 1}" for i in range(size))), "total"],
            [*stations, None],
        )
    names = names or ["y1"]

    def asked(kind: str, level: float | None = None) -> list[Quantity]:
        exactly: Fraction | None = None if level is None else exact(str(level))
        return [Quantity(kind, station, exactly) for station in stations]

    rows = [asked("mean"), *(asked(kind, x) for kind, own in levels.items() for x in own)]
    found = estimated((x for row in rows for x in row), model, time, aim, resources, function)

    def column(kind: str, level: float | None = None) -> Estimate:
        truths = (found.truths[x] for x in asked(kind, level))
        return Estimate(*np.array([(x.value, *x.bounds) for x in truths]).T)

    def called(quantity: Quantity) -> str:
        name, level = names[stations.index(quantity.station)], float(quantity.level or 0)  # type: ignore[arg-type]
        forms = {
            "tail": f"P({name} > {level:.15g})",
            "quantile": f"the {level:.15g} quantile of {name}",
        }
        return forms.get(quantity.kind, name)

    result = Estimates(
        names=tuple(names),
        mean=column("mean"),
        tails={x: column("tail", x) for x in levels["tail"]},
        quantiles={x: column("quantile", x) for x in levels["quantile"]},
        moments={int(x): column("moment", x) for x in levels["moment"]},
        closed_form=tuple(found.truths[x].method == CLOSED for x in rows[0]),
        levels=found.levels,
        precision=found.precision,
        target_precision=aim.precision or None,
        short=found.is_short,
        biased=found.is_biased,
        rare=tuple(called(x) for x, truth in found.truths.items() if truth.too_rare),
        notes=tuple(found.notes(called)),
        time=time,
        confidence=aim.confidence,
        seed=aim.seed if found.levels else None,
    )
    return result, found
