"""The bytes of a table's file, and a limit on what they may unpack to."""

import importlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from verified._errors import InputError
from verified._io.tables.headed import HeaderTest
from verified._io.tables.store import MAX_BYTES

_MOST_GROWTH, _ALWAYS_ALLOWED = 100, 2**22
_PACKERS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ\0"}


class TableFile(NamedTuple):
    """A file being read. `limit` is in bytes, and the rest are those of `read_table`."""

    name: str
    data: bytes
    width: int | None
    limit: int
    is_header: HeaderTest | None = None

    @classmethod
    def unpacked(cls, name: str, data: bytes, width: int | None) -> "TableFile":
        """The source with these bytes, decompressed if they are gzip, bzip2 or xz."""
        limit = min(max(_MOST_GROWTH * len(data), _ALWAYS_ALLOWED), MAX_BYTES)
        source = cls(name, data, width, limit)
        for packer, magic in _PACKERS.items():
            if re.match(magic, data):
                with source.reading(packer):
                    stream = importlib.import_module(packer).open(io.BytesIO(data))
                    source = source._replace(data=stream.read(limit + 1))
        source.check(len(source.data))
        return source

    def check(self, size: int) -> None:
        """Refuse a file that would unpack to this many bytes, if that is too many."""
        if size > self.limit:
            raise InputError(
                f"{self.name} unpacks to more than {self.limit} bytes, the limit for a file of "
                "its size; save it as plain CSV or .npy"
            )

    def archive(self) -> zipfile.ZipFile:
        """The zip archive. `zipfile` reads no more of a member than the size that is checked."""
        archive = zipfile.ZipFile(io.BytesIO(self.data))
        self.check(sum(member.file_size for member in archive.infolist()))
        return archive

    @contextmanager
    def reading(self, kind: str) -> Iterator[None]:
        """Blame the file for what a library raises, which on damaged input can be anything."""
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
                yield
        except (InputError, MemoryError):
            raise
        except ModuleNotFoundError as error:
            raise InputError(
                f"{self.name}: reading {kind} needs {error.name}; install this package's "
                "`tables` extra, or save the table as CSV"
            ) from None
        except ImportError:  # the library is there, but the machine could not load it
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(f"{self.name} is not a readable {kind} file: {cause}") from None
