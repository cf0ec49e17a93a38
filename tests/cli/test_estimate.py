"""`verified estimate`."""

import json

from tests.command import run
from verified import load_model

WORDS = "estimate feedback2 --time 1 --precision 10% --seed 7".split()


def test_it_gives_what_python_does(capsys, tmp_path):
    asked = "--tail", 1, "--quantile", "95%", "--moment", 3
    expected = load_model("feedback2").estimate(1, 0.1, seed=7, tails=1, quantiles=0.95, moments=3)
    done = run(capsys, *WORDS, *asked, "--plot", tmp_path / "a.png")
    assert (done.status, done.out) == (0, f"{expected}\n") and (tmp_path / "a.png").exists()
    found = json.loads(run(capsys, *WORDS, *asked, "--json").out)
    assert (
        found.items() >= json.loads(expected.to_json()).items() and "reflection" in found["model"]
    )


def test_a_spent_budget_still_prints_what_was_found(capsys):
    done = run(capsys, *WORDS, "--max-work", 20)
    assert done.status == 3 and "short of the precision" in done.out and "--max-work" in done.err


def test_a_network_keeps_its_names(capsys, tmp_path):
    (file := tmp_path / "a.toml").write_text(
        "[stations.desk]\narrival_rate = 1\nservice_mean = 0.5"
    )
    assert "\ndesk (y1)  mean  1 " in run(capsys, "estimate", file, "--time", "inf").out
    file.write_text("[stations.desk]\narrival_rate = 3\nservice_mean = 0.5")
    assert "'desk' is overloaded" in run(capsys, "estimate", file, "--time", "inf").err
