"""Describe the public surface: every name, argument and flag."""

import argparse
import dataclasses
import importlib
import inspect

from verified._cli import _parser

PACKAGES = ["verified"] + [
    f"verified.{name}" for name in "audit certificates laws paper strategies testing".split()
]


def _arguments(value):
    """[name, kind] for each argument, and then its default if it has one."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind.name] + ([] if p.default is p.empty else [repr(p.default)])
        for p in parameters
        if not p.name.startswith("_")
    ]


def _members(kind):
    names = set()
    for base in kind.__mro__:
        if base.__module__.startswith("verified"):
            names |= {*vars(base), *vars(base).get("__annotations__", ())}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def public():
    """The objects that the packages export, by full name."""
    modules = map(importlib.import_module, PACKAGES)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def names():
    """The arguments of each public name. An attribute has none."""
    found = {}
    for name, value in public().items():
        found[name] = _arguments(value)
        for member in _members(value) if inspect.isclass(value) else ():
            method = getattr(value, member, None)
            found[f"{name}.{member}"] = _arguments(method) if inspect.isroutine(method) else []
    return found


def parsers(parser=None):
    """The parser of each command, by the words that lead to it."""
    parser = parser or _parser("")
    found = {parser.prog: parser}
    for action in parser._actions:
        for child in action.choices.values() if action.nargs == argparse.PARSER else ():
            found |= parsers(child)
    return found


def commands():
    """For each command, its positional arguments in order, and whether each flag is required."""
    found = {}
    for name, parser in parsers().items():
        actions = [x for x in parser._actions if x.nargs != argparse.PARSER]
        found[name] = {
            "positional": [x.dest for x in actions if not x.option_strings],
            "flags": {flag: x.required for x in actions for flag in x.option_strings},
        }
    return found
