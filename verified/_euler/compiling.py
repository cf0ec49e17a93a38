"""Compile a loop on its first use, apart from the sampler, so that neither waits for the other."""

import sys
from collections.abc import Callable
from functools import cache, wraps

from verified._compiled.fingerprint import fingerprint


def on_first_use(signature: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Where Numba cannot run, the function stays Python's. The engine says why."""

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        @cache
        def loaded() -> Callable[..., None]:
            try:
                from verified._compiled.store import compiled

                source = function.__name__ + fingerprint(
                    [sys.modules[function.__module__]], function.__code__
                )
                return compiled(
                    function,
                    source,
                    signature,
                    quiet=True,
                    nogil=True,
                    error_model="numpy",
                    fastmath={"contract"},
                )
            except (ImportError, RuntimeError):
                return function

        return wraps(function)(lambda *arguments: loaded()(*arguments))

    return decorate
