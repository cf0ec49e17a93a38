"""Read a table from a file. Its first bytes tell the format, whatever its name."""

import os

from verified._errors import InputError
from verified._io.tables import arrow, json_tables, matlab, npy, octave, workbooks
from verified._io.tables.delimited import from_text
from verified._io.tables.headed import HeaderTest, from_headed, without_missing
from verified._io.tables.source import TableFile
from verified._io.tables.store import MAX_BYTES, Table
from verified._io.text import decode, read_bytes

_READERS = {
    b"\x93NUMPY": (".npy", npy.from_npy),
    b"MATLAB 5": ("MATLAB", matlab.from_matlab),
    b"PAR1": ("Parquet", arrow.from_parquet),
    b"ARROW1": ("Feather", arrow.from_feather),
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"MATLAB 7.3": "a MATLAB file of version 7.3; save it with -v7",
    b"Octave-1-": "in Octave's binary format; save it with -text or -v7",
    b"\x89HDF": "an HDF5 file; save it as CSV or .npy",
    b"FEA1": "a Feather file of version 1; save it as version 2",
    b"\xff\xff\xff\xff": "an Arrow stream; save it as Feather or Parquet",
    b"\x80\x04\x95": "a pickle, which is never opened; save it as CSV or .npy",
    b"\x80\x05\x95": "a pickle, which is never opened; save it as CSV or .npy",
    b"RDX": "an R data file; save it with write.csv",
    b"X\n\0": "an R data file; save it with write.csv",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it, or use gzip",
}


def _from_zip(source: TableFile) -> Table:
    with source.reading("zip"), source.archive() as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
        names = [name for name in names if not name.endswith("/")]
        if "xl/workbook.xml" in names:
            with source.reading(".xlsx"):
                return workbooks.from_xlsx(source)
        if all(name.endswith(".npy") for name in names):
            return npy.from_npz(source)
        if len(names) > 1:
            raise InputError(
                f"{source.name} is a zip archive of {len(names)} files, and neither .xlsx nor "
                ".npz; save the table as CSV"
            )
        return _from_bytes(source._replace(data=archive.read(names[0])))


def _from_bytes(source: TableFile) -> Table:
    if not source.data:
        raise InputError(f"{source.name} is empty, so it holds no rows of numbers")
    if b"\0" in source.data[:4096]:  # text may start with the same letters
        for magic, (kind, reader) in _READERS.items():
            if source.data.startswith(magic):
                with source.reading(kind):
                    return without_missing(reader(source)) if source.is_header else reader(source)
        for magic, kind in _OTHER_FORMATS.items():
            if source.data.startswith(magic):
                raise InputError(f"{source.name} is {kind}")
        if matlab.is_version_4(source.data):
            with source.reading("MATLAB"):
                return matlab.from_matlab(source)
    text, source = decode(source.data, source.name), source._replace(data=b"")
    if source.is_header:
        return from_headed(text, source.name, source.is_header)
    if octave.is_octave(text):
        with source.reading("Octave text"):
            return octave.from_octave(text, source)
    if json_tables.is_json(text):
        with source.reading("JSON"):
            return json_tables.from_json(text, source)
    return from_text(text, source.name, source.width)


def read_table(
    file: str | os.PathLike[str], *, width: int | None = None, is_header: HeaderTest | None = None
) -> Table:
    """Read a file.

    `width` is the number of columns expected. It settles whether "0,5" is one number, whether
    each column is one sample, and which of several variables is meant. With `is_header`, text or a
    workbook must have a row that passes it, and the cells below may be words or blank.
    """
    source = TableFile.unpacked(os.fspath(file), read_bytes(file, MAX_BYTES), width)
    source = source._replace(is_header=is_header)
    return _from_zip(source) if source.data.startswith(b"PK\x03\x04") else _from_bytes(source)
