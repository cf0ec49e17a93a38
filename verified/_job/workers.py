"""Run a function over ranges of indices, on threads, processes or any executor, in order."""

import logging
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic.numbers import integer, shown
from verified._errors import InputError

Stop: TypeAlias = NDArray[np.int64]
"""One number, which becomes 1 when the work is no longer wanted. Compiled code can read it."""
_Item = TypeVar("_Item")
_T = TypeVar("_T")

_SECONDS_A_CHUNK = 0.1
_SECONDS_OF_SILENCE = 30
_LARGEST_CHUNK = 4096
_EXECUTOR_WINDOW = 64  # chunks in flight on an executor whose size we are not told


def worker_count(workers: int) -> int:
    """The number of workers; -1 stands for every core that this process may use."""
    if integer(workers, "workers", -1, 4096) == 0:
        raise InputError("workers must be at least 1, or -1 for all cores")
    if workers > 0:
        return int(workers)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _pool(workers: int, processes: bool) -> Iterator[Executor]:
    if not processes:
        with ThreadPoolExecutor(workers) as threads:
            yield threads
        return
    import loky  # unlike multiprocessing, it does not run the user's script again

    pool = loky.ProcessPoolExecutor(workers, initializer=_ignore_interrupts)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _timed(
    function: Callable[[list[_Item], Stop], _T], items: list[_Item], stop: Stop
) -> tuple[_T, float]:
    start = time.perf_counter()
    result = function(items, stop)
    return result, (time.perf_counter() - start) / len(items)


def _wait(future: Future[_T], tick: Callable[[], object]) -> _T:
    start, patience = time.monotonic(), _SECONDS_OF_SILENCE
    while not (wait([future], timeout=0.5).done or future.cancelled()):
        tick()
        if time.monotonic() - start > patience:
            logging.getLogger("verified").warning(
                "verified: still at work on a hard case, after %d seconds", patience
            )
            patience *= 2
    return future.result()


def _refused(executor: object) -> InputError:
    return InputError(
        f"executor must be a concurrent.futures.Executor or a Dask Client, not {shown(executor)}"
    )


def map_chunks(
    function: Callable[[list[_Item], Stop], _T],
    items: Iterable[_Item],
    *,
    workers: int = 1,
    executor: Executor | None = None,
    holds_gil: bool = False,
    largest: int = _LARGEST_CHUNK,
    tick: Callable[[], object] = lambda: None,
) -> Generator[_T, None, None]:
    """Yield `function(chunk, stop)` for consecutive chunks of `items`, in order.

    Chunks grow until one takes a fraction of a second, and only a few are in flight, so memory
    does not grow with the number of items. The calling thread only waits, calling `tick` now and
    then, so it answers Ctrl-C. When it leaves, for any reason, `stop[0]` becomes 1 in this process.
    Close the iterator (`contextlib.closing`) if you may leave it early.
    """
    workers = worker_count(workers)
    if executor is not None and hasattr(executor, "get_executor"):  # a Dask Client
        executor = executor.get_executor(pure=False)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise _refused(executor)
    window = 8 * workers if executor is None else max(8 * workers, _EXECUTOR_WINDOW)
    source, stop, size = iter(items), np.zeros(1, dtype=np.int64), 1
    pending: deque[Future[tuple[_T, float]]] = deque()

    def submit(pool: Executor, chunk: list[_Item]) -> Future[tuple[_T, float]]:
        try:
            future = pool.submit(_timed, function, chunk, stop)
        except RuntimeError as error:
            if "start new thread" not in str(error):  # Python gives this no class of its own
                raise
            raise OSError(
                "cannot start a thread; use fewer workers, or allow more memory or processes"
            ) from None
        if not isinstance(future, Future):
            raise _refused(pool)
        return future

    def results(pool: Executor) -> Iterator[_T]:
        nonlocal size
        try:
            while True:
                while len(pending) < window and (chunk := list(islice(source, size))):
                    pending.append(submit(pool, chunk))
                if not pending:
                    return
                result, seconds = _wait(pending[0], tick)
                pending.popleft()
                size = max(1, min(2 * size, largest, int(_SECONDS_A_CHUNK / max(seconds, 1e-9))))
                yield result
        finally:
            stop[0] = 1
            if not (holds_gil and workers > 1 and executor is None):  # those are killed instead
                for future in pending:
                    future.cancel()

    if executor is not None:
        yield from results(executor)
    else:
        with _pool(workers, holds_gil and workers > 1) as pool:
            yield from results(pool)
