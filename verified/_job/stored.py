"""A model inside a pickle: its four arguments, without their factorisations."""

from functools import lru_cache

from verified._job.parameters import KEYS, Parameters, read_parameters
from verified._pickles import State

_read = lru_cache(maxsize=16)(read_parameters)  # a worker is sent one model many times


def stored_model(parameters: Parameters) -> State:
    """The arguments of `RBM` for these parameters."""
    return {key: getattr(parameters, key) for key in KEYS[1:]}


def restored_model(state: State) -> Parameters:
    """Take those arguments out of a pickled state."""
    return _read(None, *map(state.pop, KEYS[1:]), may_be_singular=True)
