"""Pickles that name only public paths, so that no later move of a file or a field breaks them.

A public class sets `__module__` to the package that exports it, which is the path that pickle
writes. If it has private fields, it also derives from `Pickled`.
"""

import sys
from typing import Any, ClassVar, TypeAlias

from verified._old_pickles import upgraded

State: TypeAlias = dict[str, Any]


class Pickled:
    """Stores its public attributes, and plain data or public objects for its `_private` ones.

    The keys are a stored format. By default a field's key is its name without the underscore, so a
    class that renames one must override the two methods to keep the key.
    """

    _private: ClassVar[tuple[str, ...]] = ()

    def _stored(self) -> State:
        """What stands for the private fields."""
        return {name[1:]: getattr(self, name) for name in self._private}

    def _restore(self, state: State) -> None:
        """Take those keys out of the state, and set the private fields."""
        vars(self).update({name: state.pop(name[1:]) for name in self._private})

    def __getstate__(self) -> State:
        return {
            key: x for key, x in vars(self).items() if key not in self._private
        } | self._stored()

    def __setstate__(self, state: State) -> None:
        self._restore(state := upgraded(type(self), state))
        vars(self).update(state)


def publish(package: str) -> None:
    """Give each name that a subpackage exports its public path."""
    for name in sys.modules[package].__all__:
        getattr(sys.modules[package], name).__module__ = package
