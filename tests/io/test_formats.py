"""Every format gives the same table, and a small file never unpacks to a large one."""

import bz2
import gzip
import io
import json
import lzma
import struct
import sys
import tracemalloc
import zipfile
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array, save_npz

from verified import InputError
from verified._io.tables.arrays import from_array
from verified._io.tables.columns import station_columns
from verified._io.tables.table import read_table

Y = np.array([[0.5, 1.25], [0.0, 0.03125], [1234.5, 2.75], [1.5e-05, 3.0]])
FRAME = pd.DataFrame(Y, columns=["y1", "y2"])
BACKWARDS = FRAME[["y2", "y1"]]
CSV = FRAME.to_csv().encode()


def written(writer, *arguments, **keywords):
    writer(stream := io.BytesIO(), *arguments, **keywords)
    return stream.getvalue()


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def octave(**variables):
    text = "# Created by Octave 9.1.0\n"
    for name, value in variables.items():
        if np.ndim(value):
            kind = f"matrix\n# rows: {len(value)}\n# columns: {len(value[0])}"
            body = "".join("".join(f" {x:.17g}" for x in row) + "\n" for row in value)
        else:
            kind, body = "scalar", f"{value}\n"
        text += f"# name: {name}\n# type: {kind}\n{body}\n\n"
    return text.encode()


def mat(**variables):
    return written(savemat, variables)


def cells(*elements):
    return np.fromiter(elements, object, len(elements))


def element(tag, data):
    return struct.pack("<II", tag, len(data)) + data + bytes(-len(data) % 8)


def matlab_object(name, kind):
    """A variable of a class such as table or string: flags, three names and a reference."""
    names = (element(1, text.encode()) for text in (name, "MCOS", kind))
    reference = mat(x=np.uint32([[0xDD000000], [2], [1], [1], [1], [1]]))[128:]
    return element(14, element(6, struct.pack("<II", 17, 0)) + b"".join(names) + reference)


def function_handle(name):
    head = element(6, struct.pack("<II", 16, 0)) + element(5, struct.pack("<II", 1, 1))
    return element(14, head + element(1, name.encode()) + mat(x={"file": "f.m"})[128:])


def strict(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for part in b"spreadsheetml", b"officeDocument", b"drawingml":
        old, new = b"schemas.openxmlformats.org/%s/2006" % part, b"purl.oclc.org/ooxml/" + part
        members = {name: data.replace(old, new) for name, data in members.items()}
    return zipped(**members)


def octave_group(name, kind, sizes, **fields):
    return f"# name: {name}\n# type: {kind}\n{sizes}\n".encode() + octave(**fields)


def parquet(table, **options):
    return written(lambda stream: pyarrow.parquet.write_table(pa.table(table), stream, **options))


def feather(table, **options):
    return written(lambda stream: pyarrow.feather.write_feather(pa.table(table), stream, **options))


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, width=2):
        (tmp_path / "theirs").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "theirs", width=width)

    return save_and_read


def stations(table, size=2):
    return np.column_stack([table.floats(j) for j in station_columns(table, size)]).tolist()


SAME = {
    "gzip": gzip.compress(CSV),
    "gzip of utf-16": gzip.compress(CSV.decode().encode("utf-16")),
    "gzip of npy": gzip.compress(written(np.save, Y)),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(table=CSV),
    "npz": written(np.savez, Y),
    "npz with parameters": written(np.savez_compressed, T=1, R=np.eye(2), draws=Y, options={}),
    "npz of columns": written(np.savez, y2=Y[:, 1], y1=Y[:, 0], drift=[0, 0]),
    "npz with a rival": written(np.savez, X=-Y, Y=Y),
    "npz with times": written(np.savez, t=np.arange(9.0), draws=Y.T),
    "mat": written(savemat, {"T": 1, "name": "tandem", "draws": Y}, do_compression=True),
    "mat of columns": written(savemat, {"q2": Y[:, 1], "q1": Y[:, 0]}),
    "mat, sparse": mat(Y=csc_array(Y), Yref=-Y),
    "mat of version 4": written(savemat, {"T": 1, "draws": Y}, format="4"),
    "mat of version 4, sparse": written(savemat, {"Y": csc_array(Y), "X": -Y}, format="4"),
    "mat with a struct": mat(out={"T": 1, "name": "tandem", "draws": Y}, t=np.arange(9.0)),
    "mat with a field Y": mat(out={"run": {"Y": Y}}, Yref=-Y),
    "mat with a struct Y": mat(Y={"q2": Y[:, 1], "q1": Y[:, 0]}, Yref=-Y),
    "mat with a struct array": mat(runs=np.array([tuple(y) for y in Y], [("a", "O"), ("b", "O")])),
    "mat with a cell of rows": mat(Y=cells(*Y), Yref=-Y),
    "mat with a cell of columns": mat(Y=cells(*Y.T), Yref=-Y),
    "mat with a cell of numbers": mat(Y=Y.astype(object), Yref=-Y),
    "mat of a workspace": mat(samples=4, y=np.arange(9.0), draws=Y, options={"grid": -Y}),
    "mat beside a cell": mat(y1=Y[:, 0], y2=Y[:, 1], c=(-Y).astype(object), samples="a.csv"),
    "mat with objects": mat(Y=Y)
    + matlab_object("log", "table")
    + matlab_object("title", "string")
    + function_handle("f"),
    "octave with a struct": octave(Yref=-Y)
    + octave_group("Y", "scalar struct", "# ndims: 2\n 1 1\n# length: 2", T=1, draws=Y),
    "octave with a cell": octave_group("Y", "cell", "# rows: 1\n# columns: 2", a=Y.T[:1], b=Y.T[1:])
    + octave(Yref=-Y),
    **{
        f"json by {orient}, {name}": frame.to_json(orient=orient)
        for orient in ("split", "records", "index", "columns", "table")
        for name, frame in {
            "named": BACKWARDS,
            "unnamed": pd.DataFrame(Y),
            "labelled": pd.DataFrame(Y, [*"pqrs"]),
        }.items()
    },
    "json of values": FRAME.to_json(orient="values", indent=2),
    "json lines": BACKWARDS.to_json(orient="records", lines=True),
    "json lines of lists": "\n".join(map(json.dumps, Y.tolist())),
    "jsonlite rows": json.dumps([{"a": a, "b": b, "_row": f"r{a}"} for a, b in Y.tolist()]),
    "jsonlite columns": json.dumps(BACKWARDS.to_dict("list")),
    "jsonlite list": json.dumps({"T": [1], "model": ["tandem"], "draws": Y.tolist()}),
    "jsonlite list with a frame": json.dumps({"T": [1], "run": BACKWARDS.to_dict("records")}),
    "xlsx, strict": strict(written(BACKWARDS.to_excel)),
    "octave": octave(T=1, draws=Y, R=np.eye(2)),
    "octave transposed": octave(draws=Y.T),
    "octave with -zip": gzip.compress(octave(T=1, draws=Y)),
    "octave by columns": "# name: Y\n# type: matrix\n# ndims: 2\n 4 2\n"
    + "".join(f" {x}\n" for x in Y.T.ravel()),
    "xlsx": written(BACKWARDS.to_excel),
    "xlsx with numbered columns": written(pd.DataFrame(Y).to_excel, index=False),
    "xlsx with titles": workbook(
        About=[["Made by hand"]], Data=[["Run\n7"], [], [None, "a", "b"], *([None, *y] for y in Y)]
    ),
    "xlsx with a rival": workbook(Model=[[1, 2]], Samples=Y.tolist()),
    "xlsx transposed": written(BACKWARDS.T.to_excel),
    "parquet": written(BACKWARDS.to_parquet),
    "parquet with an index": written(pd.DataFrame(Y, [3, 1, 8, 0], ["a", "b"]).to_parquet),
    "parquet with labels": written(pd.DataFrame(Y, [*"pqrs"], ["a", "b"]).to_parquet),
    "parquet of digits": parquet(FRAME.astype(str), row_group_size=3),
    "feather": feather(BACKWARDS.assign(day=pd.Timestamp(0), kind=pd.Categorical([*"abab"]))),
    "feather with zstd": feather(FRAME, compression="zstd", chunksize=3),
    "npy transposed": written(np.save, Y.T),
    "transposed": pd.DataFrame(Y.T).to_csv(index=False, header=False),
    "transposed with an index": pd.DataFrame(Y.T).to_csv(header=False),
    "transposed by pandas": BACKWARDS.T.to_csv(),
}


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_same_rows(read, name):
    assert stations(read(SAME[name])) == Y.tolist()


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("count", [4, 257, 5000])
@pytest.mark.parametrize("style", ["csv", "csv2", "table", "bare", "pandas"])
def test_one_sample_to_a_column(read, size, count, style):
    values = np.random.default_rng(1).random((size, count))
    values[:, 1] = 0
    frame = pd.DataFrame(values, range(1, size + 1), [f"V{k + 1}" for k in range(count)])
    text = {
        "csv": lambda: frame.to_csv(quoting=2),
        "csv2": lambda: frame.to_csv(sep=";", decimal=","),
        "table": lambda: frame.to_csv(sep=" ", index_label=False),
        "bare": lambda: frame.to_csv(sep="\t", index=False, header=False),
        "pandas": lambda: pd.DataFrame(values).to_csv(),
    }[style]()
    table = read(text, size)
    assert stations(table, size) == values.T.tolist() and "one sample" in table.notes[-1]


@pytest.mark.parametrize(
    "content",
    [
        FRAME[:2].to_csv(),
        FRAME[:2].to_csv(header=False),
        pd.DataFrame(Y[:2]).to_csv(),
        FRAME[:2].assign(seconds=0.25).to_csv(index=False),
        written(np.save, np.column_stack([[1, 2], Y[:2]])),
    ],
    ids=range(5),
)
def test_two_samples_beside_another_column_are_not_transposed(read, content):
    table = read(content)
    assert (len(table), table.width) == (2, 3)


def test_what_was_left_out_is_noted(read):
    assert "only 'Y'" in read(SAME["npz with a rival"]).notes[0]
    assert "Only the sheet 'Samples'" in read(SAME["xlsx with a rival"]).notes[0]
    assert "only 'out.run.Y' was read, and not 'Yref'" in read(SAME["mat with a field Y"]).notes[0]
    assert "not 'log' (an object" in read(SAME["mat with objects"]).notes[0]
    assert "not 'draws' (a pickle)" in read(written(np.savez, draws={}, Yref=Y)).notes[0]


DURATIONS = FRAME.apply(pd.to_timedelta, unit="s")
DATES = DURATIONS + pd.Timestamp(0)
TIMES = {
    "parquet": parquet(DURATIONS),
    "one column of parquet": parquet(FRAME.assign(y2=DURATIONS.y2)),
    "feather": feather(DURATIONS),
    "dates": parquet(DATES),
    "periods": parquet(FRAME.assign(y1=DATES.y1.dt.to_period("s"))),
    "npy": written(np.save, DURATIONS.to_numpy()),
    "npz": written(np.savez, y1=Y[:, 0], y2=DURATIONS.y2.to_numpy()),
    "xlsx": workbook(Y=[[timedelta(seconds=x) for x in y] for y in Y], Yref=Y.tolist()),
    "one column of xlsx": written(FRAME.assign(y1=DATES.y1).to_excel),
    "json": DURATIONS.to_json(orient="table", index=False),
    "frame": DURATIONS,
    "arrow table": pa.table(FRAME.assign(y2=DURATIONS.y2)),
    "rows": [[0.5, np.timedelta64(5, "ns")]] * 3,
}


@pytest.mark.parametrize("name", TIMES)
def test_times_are_never_read_as_counts(read, name):
    given = TIMES[name]
    with pytest.raises(InputError, match="a date, a time or a duration"):
        stations(read(given) if isinstance(given, str | bytes) else from_array(given, "it"))


def test_an_arrow_table_keeps_its_names():
    assert stations(from_array(pa.table(BACKWARDS), "it")) == Y.tolist()


def test_named_columns_need_no_width(read):
    frame = pd.DataFrame({"L": [-1.0, -2.0], "verdict": [True, False]})
    arrays = {name: frame[name].to_numpy() for name in frame}
    for content in written(np.savez, **arrays), parquet(frame), written(frame.to_excel):
        table = read(content, None)
        assert table.floats(table.find("L")).tolist() == [-1, -2]
        assert table.cells(table.find("verdict")) == ["True", "False"]


HOLED = FRAME.mask(FRAME.y1 == 0, axis=0)
REFUSED = {
    "several variables .* 'a' \\(4, 2\\), 'b'": written(np.savez, a=Y, b=Y),
    "no vector or matrix": written(savemat, {"name": "tandem"}),
    "in 'Y' \\(an object": mat(Yref=Y) + matlab_object("Y", "table"),
    "in 'Y' \\(a function": mat(Yref=Y) + function_handle("Y"),
    "in 'Y' \\(empty": mat(Y=np.zeros((0, 2)), Yref=Y),
    "in 'Y' \\(of shape": mat(Y=np.ones((4, 2, 2)), Yref=Y),
    "in 'Y' \\(text": mat(Y="none", Yref=Y),
    "in 'samples' \\(a cell": mat(samples=cells(Y, "a"), Yref=Y),
    "in 'Y' \\(a pickle": written(np.savez, Y=Y.astype(object), Yref=Y),
    "in 'y2' \\(a pickle": written(np.savez, y1=Y[:, 0], y2=cells(*Y[:, 1]), z=Y[:, 1]),
    "in 'Y' \\(of type sparse": octave(Yref=Y) + b"# name: Y\n# type: sparse matrix\n# nnz: 0\n",
    "complex.*reading 'Y'": mat(Y=Y * 1j, Yref=Y),
    "3 columns of values": mat(Y=Y[:, [0, 1, 1]], Yref=Y),
    "several variables .* 'draws'": mat(draws=csc_array(Y), Yref=Y),
    "sparse matrix of SciPy": written(save_npz, csc_array(Y)),
    "no rows of numbers in the sheet 'Y '": workbook(**{"Y ": [], "Yref": Y.tolist()}),
    "theirs is empty": feather(FRAME[:0]),
    "is empty, so it holds no": parquet(FRAME[:0]),
    "row 2, column 'y2': the value is missing": '[{"y1":0.5,"y2":1},{"y1":0.25}]',
    "row 2 has 1 values": "[[0.5,1],[0.25]]",
    "not a readable JSON": FRAME.to_json(indent=2)[:-9],
    "sheets 'A', 'B'": workbook(A=[[1, 2]], B=[[3, 4]]),
    "row 3: every cell is empty": written(HOLED.to_excel, index=False),
    "row 2, column 'y1': the value is missing": workbook(A=[["y1", "y2"], ["=1+1", 2], [1, 2]]),
    "row 2, column 'y1': 'nan' is missing": parquet(HOLED),
    "row 2, column 1: 'nan' is missing": octave(Y=HOLED.to_numpy()),
    "transposed\\), row 3, column 2: 'NA'": "0.5,1,2\n0.25,3,NA\n",
    "Octave text file": octave(Y=Y)[:-8],
    "lists or records": parquet({"y": Y.tolist()}),
    "archive of 2 files": zipped(a=CSV, b=CSV),
    "with -v7": b"MATLAB 7.3 MAT-file".ljust(200, b"\0"),
    "too short for the shape": written(np.save, Y).replace(b"(4, 2), }      ", b"(4, 2000000), }"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(read, message):
    with pytest.raises(InputError, match=message):
        stations(read(REFUSED[message]))


@pytest.mark.parametrize("name", ["gzip", "xz", "npz", "mat", "xlsx", "parquet", "feather"])
def test_a_file_cut_short_is_refused(read, name):
    with pytest.raises(InputError, match="theirs is not a readable"):
        read(SAME[name][:-20])


@pytest.mark.parametrize(("name", "module"), [("xlsx", "openpyxl"), ("parquet", "pyarrow.parquet")])
def test_a_missing_reader_names_the_extra(read, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"needs {module}; .* `tables` extra"):
        read(SAME[name])


def sheet_with(old, new):
    with zipfile.ZipFile(io.BytesIO(workbook(A=[[1], [2]]))) as archive:
        return zipped(**{name: archive.read(name).replace(old, new) for name in archive.namelist()})


HUGE = 2**25
POOLS = []  # a pool must outlive the buffers that came from it
REPEATED = pa.DictionaryArray.from_arrays([0] * 1024, ["1" * (HUGE // 1024)])
BOMBS = {
    "gzip": lambda: gzip.compress(b"0" * 2**20) * 1024,
    "bzip2": lambda: bz2.compress(b"0" * 2**20) * 1024,
    "zip": lambda: zipped(table=b"0" * HUGE),
    "npz": lambda: written(np.savez_compressed, np.zeros(HUGE // 8)),
    "mat": lambda: written(savemat, {"Y": np.zeros((HUGE // 16, 2))}, do_compression=True),
    "xlsx with a far row": lambda: sheet_with(b'<row r="2"', b'<row r="99999999999"'),
    "parquet": lambda: parquet({"y": np.zeros(HUGE // 8)}),
    "parquet of one long word": lambda: parquet({"y": ["1" * HUGE]}, compression="zstd"),
    "parquet of a repeated word": lambda: parquet({"y": REPEATED}, store_schema=False),
    "feather": lambda: feather({"y": ["1" * HUGE]}, compression="zstd"),
    "feather of a repeated word": lambda: feather({"y": REPEATED}),
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_small_file_is_refused_before_it_grows_large(read, name):
    content = BOMBS[name]()
    pool = pa.proxy_memory_pool(usual := pa.default_memory_pool())
    POOLS.append(pool)
    pa.set_memory_pool(pool)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to more than"):
            read(content)
        peak = tracemalloc.get_traced_memory()[1] + pool.max_memory()
    finally:
        tracemalloc.stop()
        pa.set_memory_pool(usual)
    assert peak < max(HUGE // 2, 250 * len(content))


LONG = "0.123456789012345678901234567891"


@pytest.mark.parametrize(
    "make",
    [list, lambda rows: np.array(rows, object), lambda rows: pd.DataFrame(rows, dtype=object)],
)
@pytest.mark.parametrize("cell", [Decimal(LONG), Fraction(1, 3), LONG, 2**53 + 1, 10**30 + 1])
def test_arrays_keep_every_digit(make, cell):
    table = from_array(make([[cell, 0.5], [cell, 0.25]]), "the sample")
    assert list(map(Fraction, table.cells(0))) == [Fraction(cell)] * 2
    assert table.floats(0)[0] == float(Fraction(cell)) and table.floats(1).tolist() == [0.5, 0.25]


def test_files_keep_every_digit(read):
    for content in (
        parquet({"y1": [Decimal(LONG)]}),
        feather({"y1": [LONG]}),
        written(np.save, [LONG]),
        workbook(A=[[LONG]]),
        f'[{{"y1": {LONG}}}]',
        f"# name: y\n# type: scalar\n{LONG}\n",
    ):
        assert read(content, 1).cells(0) == [LONG]


def test_each_column_of_a_frame_keeps_its_type():
    table = from_array(pd.DataFrame({"a": [2**53 + 1], "b": np.float16([0.1])}), "the sample")
    assert table.cells(0) == [str(2**53 + 1)] and table.dtype(1) == np.float16
