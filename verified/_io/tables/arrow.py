"""Tables from Parquet and Feather files. Sizes are checked before anything is unpacked."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic.numbers import shown
from verified._errors import InputError
from verified._io.tables.arrays import from_columns
from verified._io.tables.source import TableFile
from verified._io.tables.store import Table, check_size

if TYPE_CHECKING:
    import pyarrow

_LZ4, _ZSTANDARD = 0x184D2204, 0xFD2FB528  # what a compressed frame starts with


def _check(schema: "pyarrow.Schema", rows: int, source: TableFile) -> None:
    check_size(rows, len(schema), source.name)
    source.check(8 * rows * len(schema))
    for field in schema:
        if field.type.num_fields:
            raise InputError(
                f"{source.name}, column {shown(field.name)} holds lists or records; "
                "give each number a column of its own"
            )


def _cells(chunk: "pyarrow.Array", field: "pyarrow.Field") -> NDArray[np.generic]:
    """The cells of a dictionary share their strings, so that each is unpacked only once."""
    import pyarrow

    if pyarrow.types.is_dictionary(chunk.type):
        words = np.array([*chunk.dictionary.to_pylist(), None], object)
        return words[[-1 if index is None else index for index in chunk.indices.to_pylist()]]
    if "pandas.period" in f"{field.type} {field.metadata}":  # stored as a bare count
        return np.array([f"{count} periods" for count in np.asarray(chunk)], object)
    if pyarrow.types.is_temporal(chunk.type) and not pyarrow.types.is_duration(chunk.type):
        chunk = chunk.cast("string")
    return chunk.to_numpy(zero_copy_only=False)


def _from_arrow(table: "pyarrow.Table", source: TableFile) -> Table:
    if not len(table):
        raise InputError(f"{source.name} is empty, so it holds no rows of numbers")
    index = (table.schema.pandas_metadata or {}).get("index_columns", ())
    names = table.column_names  # pandas stores its index last, and prints it first
    order = sorted(range(len(names)), key=lambda j: names[j] not in index)
    columns = [np.concatenate([_cells(x, table.field(j)) for x in table[j].chunks]) for j in order]
    words = (cell for column in columns if column.dtype == object for cell in column)
    source.check(sum(len(cell) for cell in words if isinstance(cell, str | bytes)))
    return from_columns(columns, [names[j] for j in order], source.name)


def from_parquet(source: TableFile) -> Table:
    """The table in a Parquet file."""
    import pyarrow.parquet

    stream = pyarrow.BufferReader(source.data)
    about = pyarrow.parquet.read_metadata(stream)
    _check(schema := about.schema.to_arrow_schema(), about.num_rows, source)
    source.check(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
    file = pyarrow.parquet.ParquetFile(stream, read_dictionary=schema.names, pre_buffer=False)
    return _from_arrow(file.read(use_threads=False), source)


def from_feather(source: TableFile) -> Table:
    """The table in a Feather file, which is Arrow's own format."""
    import pyarrow.ipc

    # Arrow does not tell the unpacked size, but it stands in the word before each frame.
    words = np.frombuffer(source.data, "<u8", len(source.data) // 8)
    sizes = words[:-1][np.isin(words[1:].astype(np.uint32), (_LZ4, _ZSTANDARD))]
    source.check(sum(sizes[sizes < 2**48].tolist()))  # a longer word is an uncompressed float
    options = pyarrow.ipc.IpcReadOptions(use_threads=False)
    table = pyarrow.ipc.open_file(source.data, options=options).read_all()
    _check(table.schema, len(table), source)
    table.validate(full=True)
    return _from_arrow(table, source)
