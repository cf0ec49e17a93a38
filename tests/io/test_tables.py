import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from verified import InputError
from verified._io.tables import store
from verified._io.tables import table as tables
from verified._io.tables.arrays import from_array
from verified._io.tables.columns import choice_notes, station_columns
from verified._io.tables.delimited import from_text
from verified._io.tables.table import read_table
from verified.audit._shared.arguments import station_values

ROWS = [[0.5, 1.25], [1234.5, 0.03125], [0.0, 2.75], [1.5e-05, 3.0]]
BODY = "0.5,1.25\n1234.5,0.03125\n0.0,2.75\n1.5e-05,3.0\n"
EUROPEAN = BODY.replace(",", ";").replace(".", ",")


def indexed(body, labels, delimiter=","):
    return "".join(f"{a}{delimiter}{b}\n" for a, b in zip(labels, body.splitlines(), strict=True))


@pytest.fixture
def save(tmp_path):
    def write(content):
        file = tmp_path / "theirs.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return write


def values(file, size=2, columns=None):
    table = read_table(file, width=size)
    return station_values(table, station_columns(table, size, columns)).tolist()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


SAME = {
    "bare": BODY,
    "ours": "y1,y2\n" + BODY,
    "named out of order": "y2,note,y1\n" + "".join(f"{b},x,{a}\n" for a, b in ROWS),
    "no last line end": BODY.strip(),
    "windows": ("y1,y2\n" + BODY).replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": BODY.replace("\n", "\r"),
    "excel unicode text": ("Höhe\tLänge\n" + BODY.replace(",", "\t")).encode("utf-16"),
    "utf-16 without a mark": BODY.encode("utf-16-be"),
    "code page": ("Warteschlange Größe 2\n\nHöhe;Länge\n" + EUROPEAN).encode("cp1252"),
    "shift-jis": ("待ち,行列\n" + BODY).encode("shift-jis"),
    "excel hint": "sep=;\na;b\n" + EUROPEAN,
    "excel padding": "Run 7,,,\n,,,\n,a,b,\n"
    + indexed(BODY.replace("\n", ",\n"), [""] * 4)
    + ",,,\n",
    "title with a count": "seed,42\nq1,q2\n" + BODY,
    "title of two cells": "Model,tandem\ny1,y2\n" + BODY,
    "titles about errors": "Error analysis\nerror,none seen\nq1,q2\n" + BODY,
    "a rule under the header": "y1 y2\n--- ---\n" + BODY.replace(",", " "),
    "blank lines": "\n\nq1,q2\n\n" + BODY.replace("\n", "\n \n"),
    "R write.csv": '"","V1","V2"\n' + indexed(BODY, ['"1"', '"2"', '"3"', '"4"']),
    "R write.csv2": '"";"V1";"V2"\n' + indexed(EUROPEAN, ['"1"', '"2"', '"3"', '"4"'], ";"),
    "R write.table": '"V1" "V2"\n' + indexed(BODY.replace(",", " "), [7, 2, 9, 4], " "),
    "R print": "  [,1]  [,2]\n" + indexed(BODY.replace(",", "  "), ["[1,]", "[2,]"] * 2, " "),
    "pandas": ",0,1\n" + indexed(BODY, [3, 1, 8, 0]),
    "pandas without its index": "0,1\n" + BODY,
    "pandas saved twice": ",Unnamed: 0,a,b\n" + indexed(indexed(BODY, range(4)), range(4)),
    "index without a header": indexed(BODY, range(1, 5)),
    "numpy savetxt": "# made by sim.py\n# a b\n" + "".join(f"{a:.18e} {b:.18e}\n" for a, b in ROWS),
    "matlab ascii": "".join(f"   {a:.7e}\t   {b:.7e}\t\n" for a, b in ROWS),
    "fortran": "".join(f" {a:.7E} {b:.7E}\n" for a, b in ROWS).replace("E", "D"),
    "hex floats": "".join(f"{a.hex()},{b.hex()}\n" for a, b in ROWS),
    "comma and space": BODY.replace(",", ", "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "quoted decimal commas": "".join(f'"{a}","{b}"\n' for a, b in ROWS).replace(".", ","),
    "thousands": BODY.replace("1234.5", '"1,234.5"'),
    "european thousands": EUROPEAN.replace("1234,5", "1.234,5"),
    "french thousands": EUROPEAN.replace("1234,5", "1\N{NARROW NO-BREAK SPACE}234,5"),
    "full width": BODY.replace("0.5,", "０．５,"),
    "minus sign": BODY.replace("e-05", "e\N{MINUS SIGN}05"),
    "npy": npy(np.array(ROWS)),
    "npy in fortran order": npy(np.asfortranarray(ROWS).astype(">f8")),
    "npy records": npy(np.array([tuple(row) for row in ROWS], dtype=[("a", "f8"), ("b", "f8")])),
}


@pytest.mark.parametrize("name", SAME)
def test_files_as_people_save_them(save, name):
    assert values(save(SAME[name])) == ROWS


@pytest.mark.parametrize(
    "content",
    ["0,5\n1,25\n0\n", "y\n0,5\n1,25\n0\n", "0.5\n1.25\n0\n", ",0\n0,0.5\n1,1.25\n2,0.0\n"],
)
def test_one_column(save, content):
    assert values(save(content), 1) == [[0.5], [1.25], [0]]


def test_a_first_row_that_resembles_a_header_is_kept_among_bare_integers(save):
    assert values(save("0,1\n0.5,0\n2,0.25\n")) == [[0, 1], [0.5, 0], [2, 0.25]]


@pytest.mark.parametrize(
    "header", ["y1,y2", "a,b", "# a,b", "Run 7\ny1,y2", "y1,y2\n# in metres", "a(T=1),b(T=1)"]
)
@pytest.mark.parametrize("row", [[0, 1], [1, 2]])
def test_under_a_header_a_row_that_counts_is_data(save, header, row):
    assert values(save(f"{header}\n{row[0]},{row[1]}\n{BODY}")) == [row, *ROWS]
    assert values(save(f"y1\n0\n0.5\n{row[1]}.0\n"), 1) == [[0], [0.5], [row[1]]]


@pytest.mark.parametrize(
    "header",
    ["Y_2,Y_1", "y[2],y[1]", "Y2(T),Y1(T)", "y1,y0", "queue 2 (jobs),queue 1 (jobs)", "V2,V1"]
    + ["y02,y01", "y2,y1\n# in metres", "# Y_2,Y_1\n# seed 7"],
)
def test_numbered_names_give_the_order(save, header):
    assert values(save(f"{header}\n{BODY}")) == [row[::-1] for row in ROWS]


@pytest.mark.parametrize("header", ["y2,other", "t,y1", "y1,Y_1", "y3,y1", "y2,x1", "y2,y1,note"])
def test_numbers_that_mislead_are_refused(save, header):
    with pytest.raises(InputError, match="not those of the stations|3 names|2 columns named"):
        values(save(f"{header}\n{BODY}"))


@pytest.mark.parametrize(
    "header",
    ["y3,y4", "y2,y3", "y1,y3", "Y_4,Y_3", "x1,y1", "y0,y2", "q5,q3", "lathe2,mill1"],
)
def test_numbers_that_give_no_order_are_read_by_position_with_a_note(save, header):
    assert values(file := save(f"{header}\n{BODY}")) == ROWS
    notes = choice_notes(read_table(file), [0, 1])
    assert "by position, from columns 1, 2" in notes[0]


@pytest.mark.parametrize(
    "above",
    ["y1,y2,note", "# columns: y1 y2", "Y_1,Y_2\nm,s", "y1,y2\n[jobs],[jobs]", '{"T": [1, 2]}']
    + ["# drift = [-1.0, 0.5]\n0,1", "seed,42\n0,1", "[1, 2] stations", "y,y.1"],
)
def test_what_may_stand_above_the_data(save, above):
    body = BODY.replace(",", " ") if "columns" in above else BODY
    assert values(save(f"{above}\n{body}")) == ROWS


@pytest.mark.parametrize("between", ["---,---", "(m),(s)"])
def test_a_header_keeps_its_order_across_a_rule_or_units(save, between):
    assert values(save(f"y2,y1\n{between}\n{BODY}")) == [row[::-1] for row in ROWS]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("y1,y2\n" + BODY, ""),
        (",a,b\n" + indexed(BODY, range(4)), ""),
        ("kind,a,b\n" + indexed(BODY, "pqrs"), "2, 3 ('a', 'b'), and not from 'kind'"),
        ("z,y1,y2\n" + indexed(BODY, [0.5] * 4), "by name, from columns 2, 3"),
    ],
)
def test_a_choice_of_columns_is_told(save, text, note):
    table = read_table(save(text))
    notes = choice_notes(table, station_columns(table, 2))
    assert [note in x for x in notes] == [True] * bool(note)


REFUSED = {
    "y1,y2\n100.5,200.5x\n0,1\n" + BODY: "row 2, column 'y2': '200.5x' is not",
    "y2,y1\n100\n" + BODY: "row 3 has 2 cells, but row 2 has 1",
    'y1,y2,note\n1,2,a\n3,4,"b\n' + BODY.replace("\n", ",c\n"): "row 3: .* quote left open",
    BODY + '"1\n2",3\n': "row 5, column 1: .* is not a finite number",
    "y1,b,c\n" + indexed(BODY, "pqrs"): "3 columns of values",
    "a,b\nNaN,NaN\n" + BODY: "row 2, column 'a': 'NaN' is missing",
    "NA,NA\n" + BODY: "row 1, column 1: 'NA' is missing",
    "#N/A,1\n" + BODY: "row 1, column 1: '#N/A' is missing",
    "oops,1.5\n" + BODY: "row 1, column 1: 'oops' is not a finite number",
    "y1,y2\n" + "error,error\n" * 4 + BODY: "row 2, column 'y1': 'error' is not .* 3 more",
    "Run 7\ny1,y2\nno,luck\n" + BODY: "row 3, column 'y1': 'no' is not",
    "y1,y2\nthe run broke\n" + BODY: "row 3 has 2 cells, but row 2 has 1",
    "a,b\noops,oops\n" + BODY: "row 2, column 'a': 'oops' is not",
    "a,b\nno,luck\nno,luck\n" + BODY: "row 2, column 'a': 'no' is not",
    "a,b\nNA,NA\nfailed,timeout\n" + BODY: "row 2, column 'a': 'NA' is missing",
    "error,error\n" + BODY: "row 1, column 1: 'error' is not",
    BODY + "1,\n": "row 5, column 2: the value is missing",
    BODY + "1,-Inf\n": "row 5, column 2: '-Inf'",
    BODY + "1,1e999\n": "row 5, column 2: '1e999' is not a finite",
    BODY + "1,1e300\n": "row 5, column 2 is past the limit",
    BODY + "1,1_0\n": "row 5, column 2: '1_0'",
    BODY + ",\n" + BODY: "row 5: every cell is empty",
    "a,b\n,\n" + BODY: "row 2: every cell is empty",
    BODY + "0.5\n": "row 5 has 1 cell, but row 1 has 2",
    BODY + "0.5,1,2\n": "row 5 has 3 cells",
    "a,b\n" + BODY + "a,b\n" + BODY: "row 6, column 'a': 'a' is not",
    EUROPEAN + "0.25;1\n": "mixes decimal points and decimal commas: row 1 .* row 5",
    "1,234;2,500\n3,125;1,000\n": "row 1: the comma in '1,234' may mark decimals or thousands",
    EUROPEAN.replace(";", ",").replace("e-05", ""): "commas both separate cells and mark decimals",
    indexed("0.5\n0.25\n0.75\n", [1, 2, 3]): "this column counts the rows",
    indexed(BODY, [0.1, 0.7, 0.2, 0.4]): "3 columns of values .* dimension 2; choose",
    "My samples\n" + "0.1 0.2 0.3\n" * 3: "3 columns of values",
    "a,b,c\n0.1,0.2,0.3\n0.4,0.5,0.6\n": "transpose",
    "0.25," * 100_000: "transpose",
    BODY + '"' + BODY * 5000: "row 5: .* quote",
    "": "no rows of numbers",
    "y1,y2\n": "no rows of numbers",
    b"PK\x03\x04\x14\x00\x00": "not a readable zip file",
    npy(np.array(ROWS))[:-3]: "not a readable .npy file",
    npy(np.array([None, 1.0])): "not a readable .npy file",
    npy(np.array(ROWS) * 1j): "real numbers",
    npy(np.zeros((2, 2, 2))): "shape",
    npy(np.array([[1, 2], [3, np.nan]])): "row 2, column 2: 'nan' is missing",
}


@pytest.mark.parametrize(("content", "message"), REFUSED.items(), ids=range(len(REFUSED)))
def test_refusals_name_the_cause_and_the_row(save, content, message):
    with pytest.raises(InputError, match=message):
        values(save(content))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("0.5\n\n0.25\n0.1\n", "row 2"),
        ("y\n\n0.5\n0.25\n", "row 2"),
        ("\n0.5\n0.25\n", "above row 2"),
        ("about 1.25\n0.5\n0.25\n", "Row 1"),
        ("0\n0.5\n0.25\n", "Row 1"),
        (",\n" + BODY, "above row 2"),
        (BODY + ",\n", "1 row of empty cells at the end, from row 5"),
        (BODY + ",\n" * 500 + "\n", "500 rows of empty cells at the end, from row 5"),
        ("y1,y2\n# 0.5,0.25\n" + BODY, "Row 2 looks like data"),
        ("100x,200x\n" + BODY, "Row 1 looks like data"),
        ("# y2 y1\nRun,A\n" + BODY, "Row 1 was not taken as the header"),
        ("a,b\nno,luck\n" + BODY, "Row 2 was taken as the header"),
    ],
)
def test_whatever_might_have_been_a_value_is_noted(save, content, note):
    assert note in " ".join(read_table(save(content)).notes)


def test_pandas_nan_in_a_lone_column_is_refused(save):
    with pytest.raises(InputError, match="row 3: every cell is empty"):
        read_table(save('y\n0.5\n""\n0.25\n'))
    with pytest.raises(InputError, match="row 1: every cell is empty"):
        read_table(save('""\n0.5\n0.25\n'))


def test_cells_keep_their_digits_words_and_rows(save):
    table = read_table(save("Cases\nL;l;Value;verdict\n-1;1/3;1,14e-535786;accept\n\n0;2;;NA\n"))
    assert table.rows.tolist() == [3, 5]
    assert [table.find(name) for name in ("L", "l", "value", "U")] == [0, 1, 2, None]
    assert table.cells(2) == ["1.14e-535786", ""]
    assert table.cells(3) == ["accept", "NA"]
    assert table.floats(1).tolist() == [1 / 3, 2]


def test_columns_are_chosen_by_name_or_position(save):
    file = save("t,a,b\n" + indexed(BODY, [0.1, 0.7, 0.2, 0.4]))
    assert values(file, columns=["a", "3"]) == values(file, columns=[2, "B"]) == ROWS
    for columns, message in ((["a", "c"], "no column 'c'"), (["a", 2], "twice"), ("ab", "list")):
        with pytest.raises(InputError, match=message):
            values(file, columns=columns)


def test_rows_far_down_keep_their_numbers(save):
    with pytest.raises(InputError, match="row 40003, column 'b'"):
        values(save("a,b\n\n" + BODY * 10_000 + "1,NA\n" + BODY))


def test_limits(save, monkeypatch):
    monkeypatch.setattr(store, "MAX_ROWS", 1000)
    with pytest.raises(InputError, match="limit of 1000 rows"):
        read_table(save(BODY * 1000))
    monkeypatch.setattr(tables, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="size limit"):
        read_table(save(BODY))


@pytest.mark.parametrize(
    "array", [[[1, 2], [3]], np.ma.masked_invalid([1, np.nan]), [], ["a"], [True], 3, {"a": 1}]
)
def test_bad_arrays(array):
    with pytest.raises(InputError):
        from_array(array, "the sample")


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=8),
    st.sampled_from([",", ";", "\t", " ", "|"]),
    st.booleans(),
)
def test_round_trip(rows, delimiter, header):
    text = "".join(f"{a!r}{delimiter}{b!r}\n" for a, b in rows)
    table = from_text(f"Run 1\ny1{delimiter}y2\n" * header + text, "f", 2)
    assert list(zip(table.floats(0), table.floats(1), strict=True)) == rows


@given(st.text('01.,; \t\n\n"-eNa#', max_size=40), st.sampled_from([None, 1, 2]))
def test_any_text_is_read_or_refused(text, width):
    try:
        table = from_text(text, "f", width)
        assert {len(table.floats(j)) for j in range(table.width)} == {len(table)}
    except InputError as error:
        assert str(error).startswith("f")
