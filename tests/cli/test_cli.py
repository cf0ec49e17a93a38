import os
import pty
import re
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.axes import Axes
from scipy import special

from tests.command import COMMAND, run
from verified import Interval, load_model, summarize

TANDEM = load_model("tandem2")
SAMPLE = "sample", "tandem2", "--time", 1, "--size", 50, "--seed", 7


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_output_holds_the_same_samples(capsys, tmp_path):
    expected = TANDEM.sample(1, 50, seed=7)
    result = run(capsys, *SAMPLE, "--output", "s.csv", "--plot", "s.png")
    assert result.status == 0 and "seed 7" in result.out and "95% quantile" in result.out
    assert f"{expected[:, 0].mean():.4g}" in result.out
    assert np.array_equal(np.loadtxt("s.csv", delimiter=",", skiprows=1), expected)
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    assert run(capsys, *SAMPLE, "--output", "s.npy").status == 0
    assert np.array_equal(np.load("s.npy"), expected)
    piped = run(capsys, *SAMPLE)
    assert piped.out == (tmp_path / "s.csv").read_text() and "mean" in piped.err
    assert piped.out.startswith("y1,y2\n")
    assert sorted(os.listdir()) == ["s.csv", "s.npy", "s.png"]


def test_digits_and_first(capsys):
    rows = run(capsys, *SAMPLE, "--digits", 40, "--first", 9).out.splitlines()
    assert rows[1] == ",".join(map(str, TANDEM.sample(1, 1, seed=7, first=9, digits=40)[0]))


def test_a_drawn_seed_is_printed(capsys):
    first = run(capsys, *SAMPLE[:-2])
    seed = re.search(r"seed (\d+)", first.err)[1]
    assert run(capsys, *SAMPLE[:-1], seed).out == first.out


@pytest.mark.parametrize("size", [0, 1])
@pytest.mark.parametrize(("time", "shape"), [(1, (2,)), ("1,2,3", (3, 2))])
def test_tiny_runs(capsys, size, time, shape):
    words = "--size", size, "--time", time, "--output", "s.npy", "--plot", "s.svg"
    assert run(capsys, *SAMPLE, *words).status == 0
    assert np.load("s.npy").shape == (size, *shape)


def test_samples_far_from_zero_are_summarised_and_drawn(capsys, tmp_path):
    (tmp_path / "m.toml").write_text("start = [1e6, 1e20]")
    result = run(capsys, "sample", "m.toml", *SAMPLE[2:], "--output", "s.csv", "--plot", "s.png")
    quantiles = list(map(float, re.findall(r"% quantile +(\S+)", result.out)[:5]))
    assert result.status == 0 and quantiles == sorted(set(quantiles))


@pytest.mark.parametrize(
    ("model", "time", "rates"),
    [("atlas2", "inf", [4 / 3, 2 / 3]), ("ranked2", 1, None), ("feedback2", 1, ())],
)
def test_the_true_density_is_drawn_where_it_is_known(capsys, monkeypatch, model, time, rates):
    """The 100 bins of ranked2 are simulated. Each has a false-alarm rate below 1e-8."""
    curves = []
    monkeypatch.setattr(Axes, "plot", lambda self, x, y, **_: curves.append((x, y)))
    assert run(capsys, "sample", model, *SAMPLE[2:], "--time", time, "--plot", "s.png").status == 0
    assert len(curves) == (0 if rates == () else 2)
    for i, (x, y) in enumerate(curves):
        if rates:
            assert np.allclose(y, rates[i] * np.exp(-rates[i] * x), rtol=0.01)
        else:  # a gap between three sorted normals
            truth = 1.5 / np.sqrt(np.pi) * np.exp(-(x**2) / 4) * special.erfc(x / np.sqrt(12))
            assert np.all(abs(y - truth) * (x[1] - x[0]) < 0.005)


def test_the_tubes_picture_tells_its_width_from_the_tolerance(capsys, tmp_path):
    words = "enclose", "tandem2", "--time", 1, "--seed", 7, "--level", 4, "--plot", "e.svg"
    assert run(capsys, *words).status == 0
    picture = (tmp_path / "e.svg").read_text().replace("- -", "--")  # text is in XML comments
    path = TANDEM.path(1, seed=7)
    width = float(re.search(r"at most (\S+) wide \(set by --level", picture)[1])
    assert 1 <= width / path.tube(level=4).epsilon < 1.1
    assert "1e-6 (set by --tol)" in picture and f"y2 in {path.enclose(1, '1e-6')[1]:.7}" in picture


def test_progress_shows_on_a_terminal():
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    words = [*COMMAND, *map(str, SAMPLE), "--output", "s.csv"]
    subprocess.run(
        words,
        stderr=terminal,
        check=True,
        env=os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"},
    )
    assert b"/50" in os.read(screen, 10**5)
    os.close(screen), os.close(terminal)


def test_enclose(capsys, tmp_path):
    words = "enclose", "tandem2", "--time", "1/3", "--horizon", 1, "--seed", 7, "--tol", "1e-9"
    result = run(capsys, *words, "--output", "e.csv", "--plot", "e.png", "--level", 6)
    assert result.status == 0 and (tmp_path / "e.png").stat().st_size > 0
    rows = [row.split(",")[1:] for row in (tmp_path / "e.csv").read_text().splitlines()[1:]]
    for (lower, upper), truth in zip(
        rows, TANDEM.path(1, seed=7).enclose("1/3", 1e-12), strict=True
    ):
        assert f"[{lower}, {upper}]" in result.out and truth.overlaps(Interval(lower, upper))
        assert Fraction(upper) - Fraction(lower) <= Fraction("1e-9")
    assert "l1 in" in run(capsys, *words, "--regulator").out


@pytest.mark.parametrize(
    ("model", "words", "cause"),
    [
        ("routing = [[0, 1], [1, 0]]", (), "spectral radius"),
        ("reflection = [[1, 0.5], [-2, 1]]", (), "spectral radius"),
        ("covariance = [[1, 2], [2, 1]]", (), "positive definite"),
        ("start = [-1]", (), "negative"),
        ("drift = [nan]", (), "NaN"),
        ("drift = [1]\nstart = [1, 2]", (), "shape"),
        ("drfit = [1]", (), "unknown key"),
        ("drift = [1e999999999]", (), "limit"),
        (f"drift = {[0] * 65}", (), "limit is 64"),
        ("drift = [0]", ("--time", "1e999999999"), "limit"),
        ("drift = [0]", ("--time", "0"), "positive"),
        ("drift = [0]", ("--size", "-3"), "size"),
        ("drift = [0]", ("--size", "many"), "--size"),
        ("drift = [0]", ("--digits", "5000"), "digits"),
        ("drift = [0]", ("--time", "inf"), "station 1 is critically loaded"),
        ("drift = [0]", ("--time", "1,1"), "must increase"),
        ("drift = [0]", ("--time", "1,inf"), "finite"),
        ("drift = [0]", ("--time", "0,1"), "positive"),
        ("drift = [0]", ("--time", "1,"), "time[1] must be a number"),
        ("drift = [0]", ("--size", "1.5"), "--size"),
        ("drift = [0]", ("--json", "--output", "/dev/stdout"), "named twice"),
        ("drift = [0]", ("--tail", "high"), "level must be a number"),
        ("drift = [0]", ("--workers", "0"), "workers"),
        ("drift = [0]", ("--plot", "s.bmp"), ".png"),
        ("drift = [0]", ("--plot", "no/s.png"), "folder"),
        ("drift = [0]", ("--certificate", "s.csv"), "named twice"),
        ("drift = [0]", ("--output", "m.toml"), "named twice"),
        ("drift = [0]", ("--output", ""), "not the name of a file"),
        ("drift = [0]", ("--certificate", "new/"), "not the name of a file"),
        ("drift = [0]", ("--output", "s.xlsx"), "CSV or .npy"),
        ("drift = [0]", ("--time", "-1/2"), "time must be positive"),
        ("drift = [0]", ("--resume",), "no unfinished run"),
        ("drift = [5 min]", (), "units are not read"),
        ("drift = [0]", ("--output", "."), "not an ordinary file"),
    ],
)
def test_bad_input_exits_2_and_damages_nothing(capsys, tmp_path, model, words, cause):
    (tmp_path / "m.toml").write_text(model)
    (tmp_path / "s.csv").write_text("precious")
    result = run(capsys, "sample", "m.toml", *SAMPLE[2:], "--output", "s.csv", *words)
    assert result.status == 2 and cause in result.err
    assert {f.name: f.read_text() for f in tmp_path.iterdir()} == {
        "m.toml": model,
        "s.csv": "precious",
    }


def test_a_spent_budget_exits_3_and_a_larger_one_finishes_the_run(capsys, tmp_path):
    (tmp_path / "s.csv").write_text("precious")
    result = run(capsys, *SAMPLE, "--first", 1, "--output", "s.csv", "--max-work", 1500)
    assert result.status == 3 and re.search(r"index \d+: the work budget", result.err)
    assert "enclosure reached" in result.err and (tmp_path / "s.csv").read_text() == "precious"
    assert run(capsys, *SAMPLE, "--first", 1, "--output", "s.csv", "--resume").status == 0
    assert (tmp_path / "s.csv").read_text() == run(capsys, *SAMPLE, "--first", 1).out


def test_the_summary_is_pythons(capsys):
    result = run(capsys, *SAMPLE, "--tail", 2, "--tail", "1/2", "--output", "s.csv")
    assert str(summarize(TANDEM.sample(1, 50, seed=7), tails=[2, 0.5])) in result.out
    assert "total" in result.out and "P(> 0.5)" in result.out
