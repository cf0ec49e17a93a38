"""Stream a run to its files so that it can be resumed after an interrupt, a kill or a full disk.

Each file grows as `NAME.partial`, and takes its real name only when the run is complete. The
journal, `NAME.resume` beside the first file, says how much of each is safely on disk.
"""

import json
import sys
import time
import zlib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypedDict

from verified._errors import InputError
from verified._io.files import check_writable, publish, replacing
from verified._io.sink import Sink
from verified._io.text import read_bytes

VERSION = 1
_SECONDS_BETWEEN_CHECKPOINTS = 1.0


class Checkpoint(TypedDict):
    """A journal's contents. `sizes` and `sums` are the lengths and CRC-32s of the drafts."""

    version: int
    request: Mapping[str, object]
    done: int
    sizes: list[int]
    sums: list[int]


def _beside(target: Path, suffix: str) -> Path:
    return target.with_name(target.name + suffix)


def working_files(files: Sequence[str]) -> list[Path]:
    """The drafts of these files, then their journal."""
    targets = [check_writable(file) for file in files]
    return [_beside(t, ".partial") for t in targets] + [_beside(t, ".resume") for t in targets[:1]]


def read_journal(file: str) -> Checkpoint | None:
    """What an unfinished run of this output left, if there is one."""
    journal = working_files([file])[-1]
    if not journal.exists():
        return None
    damaged = InputError(f"{journal} is damaged; delete it to start again")
    try:
        state = json.loads(read_bytes(journal, 2**24))
        if state["version"] > VERSION:
            raise InputError(f"{journal} is of a newer version; upgrade verified to resume it")
        numbers = [state["done"], int(state["request"]["seed"]), *state["sizes"], *state["sums"]]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise damaged from None
    if not all(type(number) is int and number >= 0 for number in numbers):
        raise damaged
    return state


def _checksum(file: Path, size: int) -> int | None:
    total = 0
    with suppress(FileNotFoundError), file.open("rb") as stream:
        while size and (block := stream.read(min(size, 2**20))):
            total, size = zlib.crc32(block, total), size - len(block)
    return None if size else total


class Journal:
    """The files of one run. `request` is all that fixes their bytes. Use it as a context manager.

    If the same request was left unfinished, it goes on from `done`. Another request is refused.
    """

    def __init__(self, files: Sequence[str], request: Mapping[str, object]) -> None:
        self._targets = [check_writable(file) for file in files]
        *self.drafts, self._journal = working_files(files)
        self._request = request
        self._state = (0, [0] * len(files), [0] * len(files))  # done, sizes and CRC-32s
        self._streams: list[Sink] = []
        self._stack = ExitStack()
        self._saved_at = time.monotonic()
        if (left := read_journal(files[0])) is not None:
            self._adopt(left)

    @property
    def done(self) -> int:
        """The number of samples written."""
        return self._state[0]

    def _adopt(self, left: Checkpoint) -> None:
        again = f"delete {self._journal} to start again"
        if different := [key for key, x in self._request.items() if left["request"].get(key) != x]:
            # The versions follow from the model and the time, so alone they mean another release.
            different = [key for key in different if key not in ("version", "map")] or different
            raise InputError(
                f"{self._targets[0].name} has an unfinished run with a different "
                f"{' and '.join(different)}; repeat that command with --resume, or {again}"
            )
        if not len(self.drafts) == len(left["sizes"]) == len(left["sums"]):
            raise InputError(f"{self._journal} is damaged; delete it to start again")
        for n, (size, total) in enumerate(zip(left["sizes"], left["sums"], strict=True)):
            draft, target = self.drafts[n], self._targets[n]
            if not draft.exists() and target.exists() and target.stat().st_size == size:
                draft = self.drafts[n] = target  # the run was killed while renaming its files
            if _checksum(draft, size) != total:
                raise InputError(
                    f"{draft} is missing or has changed since the run stopped; {again}"
                )
        self._state = left["done"], left["sizes"], left["sums"]

    def __enter__(self) -> "Journal":
        with ExitStack() as stack:
            for draft, size in zip(self.drafts, self._state[1], strict=True):
                stream = stack.enter_context(Sink(draft, "a", draft))
                _lock(stream, draft)
                stream.truncate(size)
                self._streams.append(stream)
            self._stack = stack.pop_all()
        return self

    def write(self, count: int, parts: Sequence[bytes]) -> None:
        """Append `count` samples, as one part for each file."""
        for stream, part in zip(self._streams, parts, strict=True):
            rest = memoryview(part)
            while rest:
                rest = rest[stream.write(rest) :]
        done, sizes, sums = self._state
        sizes = [size + len(part) for size, part in zip(sizes, parts, strict=True)]
        self._state = done + count, sizes, list(map(zlib.crc32, parts, sums))
        self.checkpoint_if_due()

    def checkpoint_if_due(self) -> None:
        """Record the progress, about once a second."""
        if self.done and time.monotonic() - self._saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
            self._checkpoint()

    def _checkpoint(self) -> None:
        for stream in self._streams:
            stream.sync()
        state = dict(zip(("done", "sizes", "sums"), self._state, strict=True))
        with replacing(self._journal) as journal:
            journal.write(
                json.dumps({"version": VERSION, "request": self._request, **state}).encode()
            )
        self._saved_at = time.monotonic()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with self._stack:
            if error is None:
                self._checkpoint()
            elif self.done:
                with suppress(OSError):  # on a full disk, the last checkpoint stands
                    for stream, size in zip(self._streams, self._state[1], strict=True):
                        stream.truncate(size)
                    self._checkpoint()
        if error is None:
            for draft, target in zip(self.drafts, self._targets, strict=True):
                publish(draft, target)
            self._journal.unlink()
        elif self._journal.exists():
            error.add_note("The work so far is kept. Repeat the command with --resume to go on.")
        else:
            for draft in self.drafts:
                draft.unlink()


def _lock(stream: Sink, draft: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing {draft}") from None
        except OSError:  # a file system without locks
            pass
