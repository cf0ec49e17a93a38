"""The models that an assertion or a suite is given, and those that a suite has by default."""

import math
from collections.abc import Sequence

from verified._arithmetic.numbers import exact, is_sequence, shown
from verified._errors import InputError
from verified._files.loading import load, load_model
from verified._job.times import Time
from verified._judging.reference import Model, read_model
from verified._model.rbm import RBM


def as_model(model: Model | str) -> Model:
    """The RBM or network that this is, or that a name or a file stands for."""
    return model if isinstance(model, Model) else load(model)


def _default_models(steady: bool) -> dict[str, RBM]:
    drifting = RBM(drift=[-1], covariance=[[2]], start=["1/2"])
    name, drift, shared = (
        ("harrison", [-1, "1/4"], "-5/8") if steady else ("tandem2", ["-1/2", "1/4"], "3/4")
    )
    lopsided = RBM(
        routing=[[0, "3/4"], ["1/4", 0]],
        drift=drift,
        covariance=[[1, shared], [shared, 2]],
        start=["1/4", 0],
    )
    return {"drifting": drifting, name: load_model(name), "lopsided": lopsided}


def suite_models(models: Sequence[Model | str] | None, time: Time) -> dict[str, RBM]:
    """A suite's models, by the names of their tests."""
    if models is None:
        return _default_models(time == math.inf)
    if not (is_sequence(models) and len(models)):
        raise InputError(f"models must be a non-empty list, not {shown(models)}")
    return {f"model{k}": read_model(as_model(model))[0] for k, model in enumerate(models)}


def suite_alpha(alpha: float, tests: int) -> float:
    """Each test's share of a suite's false-alarm rate."""
    if not 0 < exact(alpha, "alpha") < 1:
        raise InputError(f"alpha must lie strictly between 0 and 1, not {shown(alpha)}")
    return float(exact(alpha)) / tests
