"""The audits of a network whose stations have names with spaces and digits."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from tests.command import run
from verified import InputError, audit, load_network, summarize, testing

NETWORK = """
[stations]
"bay 2" = { arrival_rate = 1, service_mean = 0.5, routes = "front desk 1" }
"front desk 1" = { service_mean = 0.8 }
"""  # a Jackson network, whose stations are exponential with means 1 and 4
STEADY = "--model", "shop.toml", "--time", "inf", "--seed", 1
HEADER = "quantity,station,level,value\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shop.toml").write_text(NETWORK)


def test_samples_are_taken_by_the_names_of_their_columns(capsys):
    """Each of the two audits refutes falsely with probability at most 0.001."""
    values = np.random.default_rng(0).exponential([4, 1], (300, 2))
    frame = pd.DataFrame(values, columns=["front desk 1", "bay 2"])
    frame.to_csv("s.csv", index=False)
    result = run(capsys, "audit", "samples", "s.csv", *STEADY, "--reference-size", "1e3")
    assert result.status == 0 and "taken by name, from columns 2, 1" in result.out
    with pytest.warns(UserWarning, match="taken by name"):
        testing.assert_follows_law(frame, "shop.toml", "inf")


@pytest.mark.parametrize("header", [HEADER, ""])
@pytest.mark.parametrize("row", ["mean,bay 2,,1.0", "tail,bay 2,1,0.37"])
def test_a_space_in_a_name_does_not_split_a_claim(capsys, header, row):
    Path("c.csv").write_text(f"{header}{row}\n")
    result = run(capsys, "audit", "estimates", "c.csv", *STEADY, "--json")
    (claim,) = json.loads(result.out)["rows"]
    assert (claim["station"], claim["outcome"]) == ("bay 2", "passed")


@pytest.mark.parametrize("header", [HEADER, ""])
@pytest.mark.parametrize("row", ["mean,total,,", "mean,bay 2,,about one"])
def test_a_first_claim_with_no_number_is_named(capsys, header, row):
    Path("c.csv").write_text(f"{header}{row}\nmean,1,,1.0\nmean,2,,4.0\n")
    result = run(capsys, "audit", "estimates", "c.csv", *STEADY)
    cause = "row 2, column 'value'" if header else "mean above row 2 needs a finite"
    assert result.status == 2 and cause in result.err


@pytest.mark.parametrize("check", [audit.samples, audit.estimates, testing.assert_follows_law])
def test_an_overloaded_station_is_named(check):
    Path("shop.toml").write_text(NETWORK.replace("0.8", "1.2"))
    with pytest.raises(InputError, match="station 'front desk 1' is overloaded"):
        check("unread.csv", load_network("shop.toml"), "inf")


@pytest.mark.parametrize("time", ["inf", "1,2"])
def test_a_summary_names_the_stations(capsys, time):
    words = "sample", "shop.toml", "--time", time, "--size", 5, "--seed", 1, "--output", "s.csv"
    printed = run(capsys, *words).out
    assert "\nbay 2 (y1) " in printed and "\nfront desk 1 (y2) " in printed
    found = json.loads(run(capsys, *words, "--json").out)
    assert found["stations"] == ["bay 2", "front desk 1"]
    assert found["summary"]["names"] == ["y1", "y2", "total"]


def test_an_enclosure_names_the_stations(capsys):
    printed = run(capsys, "enclose", "shop.toml", "--time", 1, "--seed", 1, "--tol", 0.1).out
    assert printed.endswith("The stations are bay 2 (y1), front desk 1 (y2).\n")


def test_a_name_in_a_summary_stays_text():
    summary = summarize([[1, 2], [3, 4]], names=["<b>$a$", "\x1b[0m"])
    assert "&lt;b&gt;" in summary._repr_html_() and "\x1b" not in f"{summary} {summary!r}"
    with pytest.raises(InputError, match="must list the 2 stations"):
        summarize([[1, 2]], names=["a"])


@pytest.fixture
def font(tmp_path):
    """A font of one letter, 受, which is a triangle."""
    pen, builder, names = TTGlyphPen(None), FontBuilder(1000), [".notdef", "letter"]
    pen.moveTo((0, 0)), pen.lineTo((500, 900)), pen.lineTo((900, 0)), pen.closePath()
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord("受"): "letter"})
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable(
        {"familyName": "OneLetter", "styleName": "Regular", "psName": "OneLetter"}
    )
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "one.ttf")
    return str(tmp_path / "one.ttf")


@pytest.mark.parametrize("command", ["network", "sample --time 1 --size 5 --output s.csv"])
def test_a_plot_finds_a_font_for_a_name_or_says_that_it_cannot(capsys, monkeypatch, font, command):
    Path("shop.toml").write_text(NETWORK.replace("bay 2", "受"), encoding="utf-8")
    words = *command.split(), "shop.toml", "--seed", 1, "--plot", "a.svg"
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [font])
    assert "warning" not in run(capsys, *words).err and "#OneLetter" in Path("a.svg").read_text()
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert "no font on this machine has the letter '受'" in run(capsys, *words).err
    assert "station 1" in Path("a.svg").read_text()
