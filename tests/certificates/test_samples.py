"""`check` with samples compares every row exactly."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

from tests.certificates.stored import STORED, TANDEM, lines
from tests.command import run
from verified import InputError
from verified.certificates import check

VALUES = [list(map(float.fromhex, sample["value"])) for sample in lines()[1:]]


def compare(folder, header, row, extra=""):
    rows = "".join(row(n, *values) + "\n" for n, values in enumerate(VALUES))
    (folder / "s.csv").write_text(header + "\n" + rows + extra)
    return check(STORED, samples=folder / "s.csv", indices=[3])


def plain(n, x, y):
    return f"{x},{y}"


def nudged(x, digit):
    with localcontext(prec=100):
        return x + Decimal(10) ** (x.adjusted() + 1 - digit)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",y1,y2", lambda n, x, y: f"{n},{x},{y}"),
        ("Y_2,Y_1", lambda n, x, y: f"{y},{x}"),
        ("note,y2,y1", lambda n, x, y: f"7,{y},{x}"),
        ("y1,y2", lambda n, x, y: f"{x:.17g},{y:.18e}"),
        ("y1,y2", lambda n, x, y: f"{x:.30f},{Decimal(y)}"),
        ("y1,y2", lambda n, x, y: f"{x}000000,{y.hex()}"),
        ("y1,y2", lambda n, x, y: f"{Fraction(x)},{y}"),
    ],
)
def test_any_exact_spelling_is_valid(tmp_path, header, row):
    result = compare(tmp_path, header, row)
    assert result.valid and result.samples_compared


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("y2,y1", plain),
        ("y1,y2\n1,2", plain),
        ("y1,y2", lambda n, x, y: f"{x:.12g},{y}"),
        ("y1,y2", lambda n, x, y: f"{x},{nudged(Decimal(y), 24)}"),
        ("y1,y2", lambda n, x, y: f"{x},{nudged(Decimal(f'{y:.23e}'), 24)}"),
        ("y1,y2", lambda n, x, y: f"{x},{y.hex().replace('p', '01p')}"),
        ("y1,y2", lambda n, x, y: f"{x},{Fraction(y) + Fraction(1, 10**30)}"),
    ],
)
def test_any_other_number_is_invalid(tmp_path, header, row):
    result = compare(tmp_path, header, row)
    assert not result and result.index == 2 and "row 2" in result.reason


@pytest.mark.parametrize(
    ("change", "index"),
    [
        (lambda y: np.vstack([y[:1], np.nextafter(y[1:], 0)]), 3),
        (lambda y: y[:2], 4),
        (lambda y: y[[0, 1, 2, 2]], 5),
        (lambda y: y[[0, 2, 1]], 3),
        (lambda y: y[:, ::-1], 2),
        (lambda y: y.astype(np.float32), 2),
    ],
)
def test_samples_that_differ_are_refused(tmp_path, change, index):
    np.save(tmp_path / "s.npy", change(np.array(VALUES)))
    result = check(STORED, samples=tmp_path / "s.npy", indices=[2])
    assert not result and result.index == index and "s.npy" in result.reason


def test_decimals_are_compared_in_every_digit(tmp_path):
    values = TANDEM.sample(1, 2, seed=7, digits=30, certificate=tmp_path / "s.cert")
    assert check(tmp_path / "s.cert", samples=values).samples_compared
    assert not check(tmp_path / "s.cert", samples=values.astype(float))
    for digit in (24, 30, 40):
        changed = values.copy()
        changed[1, 0] = nudged(values[1, 0], digit)
        assert check(tmp_path / "s.cert", samples=changed).index == 1


@pytest.mark.parametrize(
    ("header", "row", "extra", "cause"),
    [
        ("y1", lambda n, x, y: f"{x}", "", "dimension 2"),
        ("a,b,c", lambda n, x, y: f"{x},{x},{y}", "", "--columns"),
        ("y1,y2", plain, "0.5,NaN\n", "missing"),
        ("y1,y2", plain, "0.5,oops\n", "not a finite number"),
    ],
)
def test_what_cannot_be_understood_refutes_nothing(tmp_path, header, row, extra, cause):
    with pytest.raises(InputError, match=cause):
        compare(tmp_path, header, row, extra)


def test_columns_may_be_chosen(capsys, tmp_path):
    (tmp_path / "s.csv").write_text("a,b,c\n" + "".join(f"{y},0.5,{x}\n" for x, y in VALUES))
    words = "check", STORED, "--indices", 3, "--columns", "c,1"
    assert run(capsys, *words, "--samples", tmp_path / "s.csv").status == 0
    assert run(capsys, *words).status == 2


def test_what_the_reader_assumed_is_told(tmp_path):
    assert "Row 1 was taken as a header" in str(compare(tmp_path, "0,1", plain))


@pytest.mark.parametrize(
    "above",
    [
        "y1,y2\n100.5,200.5x\n0,1",
        "y1,y2\n100.5,200.5x\ny1,y2",
        "y1,y2\nx100,200\ny1,y2",
        "y1,y2\n#100.5,200.5",
        "y1,y2\n# and 100.5,200.5",
        "y1,y2\n100.5",
        "100.5,200.5x\n0,1",
        "100.5,oops\ny1,y2",
        "100.5,200.5,300.5\ny1,y2",
        "100.5;200.5\ny1,y2",
        "% 100,200\ny1,y2",
        "100.5 m,200.5 m",
    ],
)
def test_no_row_hides_above_the_samples(tmp_path, above):
    with pytest.raises(InputError, match=r"row [12]\b"):
        compare(tmp_path, above, plain)


@pytest.mark.parametrize("title", ["3 samples of tandem2", "2024-01-05", "# start = [0.5, 0.5]"])
def test_a_title_is_allowed_and_told(tmp_path, title):
    result = compare(tmp_path, f"{title}\nz,y2,y1", lambda n, x, y: f"0.5,{y},{x}")
    for report in str(result), result.to_json():
        assert result.valid and "start at row 3" in report and "and not from 'z'" in report
