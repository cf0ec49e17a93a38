"""Change a function or a constant for the length of a `with` block. Each claim's twin is one."""

import ast
import inspect
import linecache
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from textwrap import dedent
from types import ModuleType
from typing import NamedTuple
from unittest.mock import patch


class Fault(NamedTuple):
    """Call it to get the context in which a name of `module` is changed."""

    module: ModuleType | type
    plant: Callable[[], AbstractContextManager[None]]

    def __call__(self) -> AbstractContextManager[None]:
        return self.plant()

    @property
    def in_product(self) -> bool:
        """Does it change `verified`, rather than something that a proof sets down?"""
        return getattr(self.module, "__module__", self.module.__name__).startswith("verified")


@contextmanager
def _planted(module: ModuleType | type, name: str, value: object) -> Iterator[None]:
    """Rebind the name in its module, and in each module of the product that has imported it."""
    original = getattr(module, name)
    product = [x for key, x in list(sys.modules.items()) if key.startswith("verified.")]
    with ExitStack() as stack:
        for holder in {module, *(x for x in product if vars(x).get(name) is original)}:
            stack.enter_context(patch.object(holder, name, value))
        yield


def replaced(module: ModuleType | type, name: str, value: object) -> Fault:
    """Give a constant or a function another value."""
    return Fault(module, lambda: _planted(module, name, value))


def scaled(module: ModuleType | type, name: str, top: int, bottom: int) -> Fault:
    """Multiply what a formula returns by top / bottom."""

    def plant() -> AbstractContextManager[None]:
        formula = getattr(module, name)
        return _planted(module, name, lambda *given: formula(*given) * top / bottom)

    return Fault(module, plant)


def rewritten(module: ModuleType | type, name: str, old: str, new: str) -> Fault:
    """Replace a piece of a function's source, or of a method's if `module` is a class."""

    @contextmanager
    def plant() -> Iterator[None]:
        source = dedent(inspect.getsource(getattr(module, name)))
        if old not in source:
            raise LookupError(f"{name} no longer contains {old!r}")
        definition = ast.parse(source.replace(old, new)).body[0]
        assert isinstance(definition, ast.FunctionDef)
        definition.decorator_list = []
        text = "from __future__ import annotations\n" + ast.unparse(definition) + "\n"
        file = f"<{name} with {new}>"
        linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
        made: dict[str, object] = {}
        exec(compile(text, file, "exec"), inspect.unwrap(getattr(module, name)).__globals__, made)
        with _planted(module, name, made[name]):
            yield

    return Fault(module, plant)
