"""Load the pickles of the first two releases, which name private modules and private fields.

An old module that is gone is made up when pickle imports it, and one that has lost a name gets it
back. A public name leads to today's object, and a private one to a stand-in that only holds data.
`upgraded` then turns the old fields into the state that `_pickles.py` stores.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_GONE = """
    _interval _model_files _parameters _path _skorokhod certificates._format
    audit._checks audit._diagnosis audit._result audit._samples_plots audit._samples_result
    _model.loading _model.summary audit._shared.tails
    audit._scheme audit._scheme_increments audit._scheme_result
""".split()
_LOST = {
    "_bridge": "gamma increment_density layer_probability",
    "_job": "Budget Job",
    "_model": "RBM",
    "_networks.network": "load_network",
    "audit._estimates": "Bounds",
    "audit._parts.midpoint_result": "Bridge",
    "audit._samples": "samples",
    "audit._samples.plots": "_Station",
    "laws._law": "_Group",
}
_RENAMED = {"Bridge": "BridgeDraws"}
_TUPLES = "Precondition Proposal _Group _Pair _Station".split()


class _OldObject:
    """Stands in for a private class."""


class _OldTuple(tuple[Any, ...]):
    """Stands in for a private named tuple."""

    def __new__(cls, *items: object) -> "_OldTuple":
        return super().__new__(cls, items)


def _find(module: str, name: str) -> object:
    if name.startswith("__") or name not in _LOST.get(module, name).split():
        raise AttributeError(f"module 'verified.{module}' has no attribute {name!r}")
    public = import_module("verified" if module[0] == "_" else f"verified.{module.split('.')[0]}")
    return getattr(public, _RENAMED.get(name, name), _OldTuple if name in _TUPLES else _OldObject)


class _Finder:
    """Gives each of those modules a `__getattr__`, as it is imported."""

    def find_spec(self, name: str, path: Sequence[str] | None, _: object = None) -> Any:
        if not name.startswith("verified.") or name[9:] not in (*_GONE, *_LOST):
            return None
        spec: Any = (
            ModuleSpec(name, None) if name[9:] in _GONE else PathFinder.find_spec(name, path)
        )
        if spec is not None:
            spec.loader = spec.loader or self
            spec.loader.create_module = self.create_module
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = partial(_find, spec.name[9:])
        return module

    def exec_module(self, module: ModuleType) -> None:
        """A made-up module has no code."""


sys.meta_path.insert(0, _Finder())


def _take(old: object, names: str) -> dict[str, Any]:
    return {name: getattr(old, name) for name in names.split()}


def _numbers(parameters: object) -> dict[str, Any]:
    return _take(parameters, "reflection drift covariance start")


def _job(job: Any) -> dict[str, Any]:
    return _numbers(job.parameters) | _take(job, "horizon seed engine budget")


def _header(old: Any) -> dict[str, Any]:
    return {"header": _numbers(old.parameters) | _take(old, "time seed indices digits")}


def _records(records: Sequence[object]) -> dict[str, Any]:
    return {
        "records": [_take(x, "index value bits trees preconditioning proposals") for x in records]
    }


def _pictures(old: Any) -> dict[str, Any]:
    if isinstance(old, list):
        return {"pictures": old}
    stations = [((i,), *rest) for i, *rest in old[0]]  # the first release kept no true means
    return {"pictures": stations + old[1], "true_means": ()}


# For each class, the stored keys that an old field gives. None keeps it, without its underscore.
_FIELDS: dict[str, dict[str, Callable[[Any], dict[str, Any]] | None]] = {
    "Approximation": {
        "_path": None,
        "_cells": None,
        "_driver": lambda old: {"ends": old._ends, "bits": old._bits},
    },
    "CasesResult": {"_name": None},
    "Check": {"_measure": lambda _: {}},
    "CheckResult": {"_header": lambda old: _header(old) | {"notes": ()}, "_notes": None},
    "Explanation": {
        "_header": _header,
        "_record": lambda old: _records([old]) | {"steps": sys.maxsize},  # it had no budget
        "_records": _records,
        "_steps": None,
    },
    "Interval": {"_ends": None, "_bits": None},
    "Law": {"_groups": lambda _: {}},
    "MidpointsResult": {"_draws": None},
    "Path": {"_job": _job, "_index": None},
    "Preconditioned": {"_enclosure": None, "_deciders": lambda _: {}},
    "RBM": {"_parameters": _numbers},
    "SamplesResult": {"_pictures": _pictures, "_true_means": None},
    "SchemeResult": {"_by_path": None},
    "Wedge": {"_angles": None, "_cosine": None, "_sine": None},
}


def upgraded(kind: type, state: Any) -> dict[str, Any]:
    """A copy of an object's pickled state, in today's form."""
    state = dict(state[1] if isinstance(state, tuple) else state)  # slots come second
    for base in kind.__mro__:
        for field, convert in _FIELDS.get(base.__name__, {}).items():
            if field in state:
                old = state.pop(field)
                state |= convert(old) if convert else {field[1:]: old}
    return state
