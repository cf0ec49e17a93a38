"""Keep machine code on disk, so that it is compiled once and is never stale or damaged.

An entry is one file, named after its key: a checksum of the key and the payload, then the payload.
Numba's own cache will not do. It has no checksum, and a failed write leaves its index pointing at
older code.
"""

import hashlib
import logging
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import llvmlite
import numba
from numba.core import caching, serialize
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult
from platformdirs import user_cache_dir

KEPT = 16
"""Files in the folder. A write deletes those that were used longest ago."""

_T = TypeVar("_T")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_logger = logging.getLogger("verified")


def compiled(
    function: Callable[..., _T],
    source: str,
    signature: str = "i8,",
    quiet: bool = False,
    **options: object,
) -> Callable[..., _T]:
    """Compile a function, or load it. `source` is a digest of all that it runs.

    Unless it is `quiet`, as one that takes a second or two may be, the user is told to wait.
    """
    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    dispatcher = numba.njit(**options)(function)
    processor = dispatcher.targetctx.codegen().magic_tuple()
    versions = sys.version, numba.__version__, llvmlite.__version__
    key = repr((source, signature, options, versions, processor, numba.config.OPT))
    dispatcher._cache = _Entry(hashlib.sha256(key.encode()).hexdigest(), quiet)
    return dispatcher.compile(f"({signature})")


def _folder() -> Path:
    # Not inside the package: pip would leave it behind, to shadow a later editable install.
    if chosen := numba.config.CACHE_DIR:
        return Path(chosen, "verified-rbm")
    return Path(user_cache_dir("verified-rbm", appauthor=False))


class _Entry(caching.NullCache):
    """One file, behind the two methods that a dispatcher calls on its cache."""

    def __init__(self, key: str, quiet: bool) -> None:
        self._key, self._name, self._quiet = key, f"engine-{key}", quiet

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._key.encode() + payload).digest()

    def load_overload(self, signature: object, context: BaseContext) -> CompileResult | None:
        context.refresh()
        try:
            return CompileResult._rebuild(context, *pickle.loads(self._read()))
        except Exception as error:
            _logger.debug("the fast engine is not in the cache: %r", error)
        if not self._quiet:
            _logger.warning(
                "verified: compiling the fast engine. This takes under a minute, and only once."
            )
        return None

    def save_overload(self, signature: object, result: CompileResult) -> None:
        try:
            self._write(serialize.dumps(result._reduce()))
        except Exception as error:
            _logger.warning(
                "verified: the fast engine cannot be saved (%s), so the next run will compile it "
                "again. Set NUMBA_CACHE_DIR to a folder that can be written.",
                error,
            )

    def _read(self) -> bytes:
        file = _folder() / self._name
        content = file.read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != self._checksum(payload):
            raise ValueError(f"{file} is damaged")
        with suppress(OSError):
            os.utime(file)
        return payload

    def _write(self, payload: bytes) -> None:
        folder = _folder()
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"{self._name}.{secrets.token_hex(8)}"
        try:
            draft.write_bytes(self._checksum(payload) + payload)
            draft.replace(folder / self._name)
        except OSError as error:
            raise OSError(f"{folder}: {error.strerror}") from error
        finally:
            draft.unlink(missing_ok=True)
        # Drafts that a killed process left count too. Another process may be pruning as well.
        with suppress(OSError):
            for file in sorted(folder.glob("engine-*"), key=os.path.getmtime)[:-KEPT]:
                file.unlink()
