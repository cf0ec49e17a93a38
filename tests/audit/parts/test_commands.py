"""`verified cases` and the audits of parts, through files as other programs save them."""

import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from benchmarks import part_faults
from tests import ROOT, long
from verified import InputError, audit
from verified._cli import main

MANUAL = ROOT / "docs" / "guides" / "audit-parts.md"
OPTIONS = [
    ["gamma"],
    ["layer"],
    ["crossing", "--infinite"],
    ["layer", "--infinite"],
    ["midpoints", "--size", "3"],
    ["skorokhod", "--positive-entries", "--dimension", "8"],
    *(["decisions", "--quantity", x] for x in ("gamma", "gamma_product", "layer", "pi_rho")),
]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answered(kind, *options):
    """The header and rows of a cases file, with correct answers added."""
    assert main(["cases", kind, *options, "--output", "cases.csv"]) == 0
    header, *cells = csv.reader(Path("cases.csv").read_text().splitlines())
    rows = np.array(cells, dtype=float)
    if kind == "skorokhod":
        blocks = [rows[rows[:, 0] == number] for number in np.unique(rows[:, 0])]
        solve = part_faults.push_until_inside
        found = np.vstack([solve(x[:, 1], x[:, 2:4], x[0, 4:].reshape(2, 2)) for x in blocks])
        return [*header, "y1", "y2"], np.column_stack([rows, found])
    if kind == "midpoints":
        rng = np.random.default_rng(0)
        bridges = rows[:: len(rows) // 6]
        draw = part_faults.draw_midpoints
        found = np.hstack([draw(x[:2], x[2:4], *x[4:], len(rows) // 6, rng=rng) for x in bridges])
    elif kind == "layer":
        found = [float(part_faults.layer(x[:2], x[2:4], *x[4:])) for x in rows]
    else:
        found = [float(part_faults.gamma(*x[:5])) for x in rows]
        found = found if kind == "gamma" else rows[:, 5] < found
    name = {"midpoints": "x", "decisions": "verdict"}.get(kind, "value")
    return [*header, name], np.column_stack([rows, found])


def save_like_r(header, rows):
    lines = [f'"{k}",' + ",".join(f"{x:.15g}" for x in row) for k, row in enumerate(rows, 1)]
    Path("saved").write_text("\n".join([",".join(f'"{x}"' for x in ["", *header]), *lines]))


def save_like_excel(header, rows):
    lines = [";".join(f"{x:.15G}".replace(".", ",") for x in row) for row in rows]
    Path("saved").write_bytes("\r\n".join(["Prüfung", ";".join(header), *lines]).encode("utf-16"))


def save_like_numpy(header, rows):
    np.savetxt("saved", rows)


@pytest.mark.parametrize("options", OPTIONS, ids=" ".join)
def test_cases_survive_fifteen_digits_and_a_narrow_cell(options, capsys):
    assert main(["cases", *options]) == 0
    cells = [cell for line in capsys.readouterr().out.splitlines()[1:] for cell in line.split(",")]
    assert max(len(cell.lstrip("-")) for cell in cells) <= 11
    assert all(float(f"{float(cell):.15g}") == float(cell) for cell in cells)


@pytest.mark.parametrize(
    ("kind", "most"),
    [
        *((kind, None) for kind in ("gamma", "layer", "skorokhod", "decisions")),
        ("midpoints", 200),  # the first bridge
        long("midpoints", None),
    ],
)
def test_round_trips(kind, most, capsys):
    """The midpoints have a false-alarm rate of 0.001."""
    header, rows = answered(kind, *["--size", "200"] * (kind == "midpoints"))
    rows = rows[:most]
    for save in (save_like_r, save_like_excel, save_like_numpy):
        save(header, rows)
        assert main(["audit", kind, "saved"]) == 0, capsys.readouterr()
    rows[4, -1] = 1 - rows[4, -1] if kind == "decisions" else 77
    save_like_r(header, rows)
    capsys.readouterr()
    assert main(["audit", kind, "saved", "--report", "page.html"]) == 1
    assert capsys.readouterr().out.splitlines()[1].startswith("  Row 6: ")
    assert "<img" in Path("page.html").read_text(encoding="utf-8")


def test_options_json_and_hexadecimal(capsys):
    Path("f.csv").write_text(f"L,U,r,a,b,value\n-1,1,1,0,0,{(0.73).hex()}\n")
    assert main(["audit", "gamma", "f.csv", "--rtol", "1e-6", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["audit"], found["tolerances"]["rtol"]) == ("gamma", "1/1000000")
    assert found["cases"][0]["certified"]["lower"].startswith("0.73000032832264547")
    assert main(["audit", "gamma", "f.csv"]) == 1


def test_answers_are_never_overwritten(capsys):
    Path("f.csv").write_text(content := "L,U,r,a,b,value\n-1,1,1,0,0,0.73\n")
    assert main(["cases", "gamma", "--output", "f.csv"]) == 2
    assert main(["audit", "gamma", "f.csv", "--report", "f.csv"]) == 2
    assert Path("f.csv").read_text() == content
    assert main(["cases", "gamma", "--output", "f.csv", "--force"]) == 0
    assert main(["cases", "gamma", "--output", "f.csv"]) == 0
    assert main(["audit", "gamma", "f.csv"]) == 2
    assert "needs either a column 'value'" in capsys.readouterr().err


def test_an_exception_stays_text_in_the_page():
    def hostile(*band):
        raise OverflowError("<script>$x^$")

    page = audit.gamma(hostile).to_html()
    assert "&lt;script&gt;" in page and "<script" not in page


@pytest.mark.parametrize(
    ("constant", "budget", "status"), [("0.74", 99, 0), ("0.7", 99, 1), ("0.7301", 3, 3)]
)
def test_claims(constant, budget, status, capsys):
    box = ["L=-1", "U=1", "r=1", "a=-1:1/2", "b=0"]
    options = ["--constant", constant, "--max-boxes", str(budget), "--json", "--report", "p.html"]
    assert main(["audit", "envelope", "gamma", *box, *options]) == status
    assert json.loads(capsys.readouterr().out)["proved"] == (status == 0)
    assert f"status-{status}" in Path("p.html").read_text(encoding="utf-8").split("<body>")[1]


@pytest.mark.parametrize("entry", ["a", "r=2", "a=1:2:3", "a=x", "a="])
def test_a_bad_box(entry):
    box = ["L=-1", "U=1", "r=1", "b=0", entry]
    assert main(["audit", "envelope", "gamma", *box, "--constant", "1"]) == 2


def test_an_option_of_another_kind_is_refused():
    with pytest.raises(InputError, match="midpoints cases only"):
        audit.cases("gamma", size=5)
    with pytest.raises(InputError, match="must be one of"):
        audit.cases("delta")


def test_the_manual_runs(capsys):
    """Each Python block runs, and each command prints what the page shows."""
    blocks = re.findall(r"```(python|console)\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    commands = 0
    for language, block in blocks:
        if language == "python":
            exec(block, {})
            continue
        for command, shown in re.findall(r"^\$ verified (.*)\n((?:[^$].*\n)*)", block, re.M):
            capsys.readouterr()
            assert main(shlex.split(command)) != 2
            printed, commands = capsys.readouterr().out, commands + 1
            assert all(part.strip() in printed for part in shown.split("...")), printed
    assert commands >= 4


def test_the_crossing_command():
    Path("f.csv").write_text("L,U,r,a,b,value\n-Inf,10,1,0,0,1.383896526736738e-87\n")
    assert (main(["audit", "crossing", "f.csv"]), main(["audit", "gamma", "f.csv"])) == (0, 1)


def test_results_have_short_reprs():
    box = {"r": 1, "a": 0, "b": 0, "x": (-2, 2)}
    draws = audit.cases("midpoints", size=1) | {"x": [9.0] * 6}
    for result in audit.gamma(lambda *_: 0), audit.envelope("pi", box, 2), audit.midpoints(draws):
        assert result.verdict in repr(result) and len(repr(result)) < 100
