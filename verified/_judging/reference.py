"""The true law: its model and time, and samples that are independent of what is audited."""

import hashlib
import math
import secrets
from concurrent.futures import Executor
from contextlib import closing
from typing import TypeAlias

import numpy as np

from verified._arithmetic.numbers import Number, is_sequence, shown
from verified._errors import InputError
from verified._io.progress import sample_bar
from verified._job.arrays import Floats
from verified._job.rates import require_stable
from verified._job.times import Time, read_time
from verified._model.rbm import RBM, checked_model
from verified._networks.network import Network
from verified._run.sampling import Seed, read_order, read_seed, stream

Model: TypeAlias = RBM | Network
"""An RBM, or a `Network` that stands for its RBM."""

_SLOW = "more workers, or a smaller reference (--reference-size), would be quicker"


def read_model(model: Model) -> tuple[RBM, tuple[str, ...]]:
    """The RBM, and its stations' names if it is a network's."""
    return (model.model, model.queues) if isinstance(model, Network) else (checked_model(model), ())


def one_time(time: Number) -> Time:
    """The time of an audit, which may be infinite."""
    if is_sequence(time) or isinstance(time, str) and "," in time:
        raise InputError(f"an audit is of one time, not the list {shown(time)}; run one for each")
    return read_time(time)


def law_time(model: Model, time: Number) -> Time:
    """The same, if the model has a law then."""
    if (moment := one_time(time)) == math.inf:
        if isinstance(model, Network):
            model._require_stable()  # it knows the stations by name
        else:
            require_stable(checked_model(model)._parameters)
    return moment


def quiet_seed(seed: Seed) -> int:
    """The seed, checked, or a new one. A result reports it."""
    return secrets.randbits(48) if seed is None else read_seed(seed)


def derived_seed(seed: int, purpose: str) -> int:
    """A seed that the user's own generator, or their run of our sampler, does not share."""
    digest = hashlib.sha256(f"verified audit {purpose} {seed}".encode()).digest()
    return int.from_bytes(digest[:16])


def draw(
    model: RBM,
    time: Number,
    size: int,
    seed: int,
    *,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> Floats:
    """Certified samples, independent of `model.sample(seed=seed)`. More extend fewer."""
    order = read_order(model._parameters, time, size, derived_seed(seed, "reference"))
    parts = [np.empty((0, model.dimension))]
    run = stream(order, workers=workers, executor=executor, hint=_SLOW)
    with closing(run), sample_bar(size, progress, stage="reference") as bar:
        for chunk in run:
            parts.append(chunk.values.astype(np.float64))
            bar.update(len(chunk.values))
    return np.concatenate(parts)
