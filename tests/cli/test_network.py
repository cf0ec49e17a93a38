import json
import math
import re
from pathlib import Path

import pandas as pd
import pytest

from tests.command import run
from verified import RBM, load_model, load_network

LINE = """
[stations]
saw = { arrival_rate = 1, service_mean = 0.5, service_scv = 0, routes = "lathe" }
lathe = { service_mean = 0.8 }
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.toml").write_text(LINE)
    Path("busy.toml").write_text(LINE.replace("0.8", "1.2"))


def test_json_holds_the_methods_result_and_the_model(capsys):
    words = "--size 50 --seed 7 --confidence 0.9 --no-closed-forms --workers 2 --json".split()
    result = run(capsys, "network", "line.toml", *words)
    data, network = json.loads(result.out), load_network("line.toml")
    rows = network.solve(size=50, seed=7, confidence="0.9", closed_forms=False).to_dict()
    assert result.status == 0 and data["total"] == rows.pop("total")
    assert {row.pop("name"): row for row in data["stations"]} == rows
    assert (data["size"], data["seed"], data["confidence"]) == (50, "7", 0.9)
    assert RBM(**data["model"]) == network.model


def test_json_has_no_model_if_none_was_needed_and_it_is_too_long(capsys):
    routing = [[f"0.{1001 + i}" if j == (i + 1) % 64 else 0 for j in range(64)] for i in range(64)]
    keys = dict(arrival_rates=[1] * 64, service_means="0.5", routing=routing)
    Path("big.json").write_text(json.dumps(keys))
    result = run(capsys, "network", "big.json", "--json")
    data = json.loads(result.out)
    assert (result.status, result.err, data["model"], data["size"]) == (0, "", None, 0)


def test_a_drawn_seed_repeats_the_run(capsys):
    first = run(capsys, "network", "line.toml", "--size", 20).out
    seed = re.search(r"seed (\d+)", first)[1]
    assert run(capsys, "network", "line.toml", "--size", 20, "--seed", seed).out == first


def test_a_precision_that_is_not_reached_still_gives_the_result(capsys):
    result = run(capsys, *"network line.toml --precision 0.01 --size 50 --plot a.png".split())
    assert result.status == 3 and "precision of 1% was not reached" in result.out
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("network busy.toml", 2, "station 'lathe' is overloaded, at utilisation 1.2"),
        ("sample busy.toml --time inf --size 1", 2, "station 'lathe' is overloaded"),
        ("network tandem2", 2, "tandem2 is an RBM"),
        ("network line.toml --size 1000000000 --plot a.gif", 2, "must end in .png"),
        ("network line.toml --output a.xlsx", 2, "the output is CSV"),
        ("network line.toml --output line.toml", 2, "named twice"),
        ("network line.toml --arrival-factor 1.3", 2, "saturates at 1.25 times"),
        ("network line.toml --plot line.toml", 2, "named twice"),
        ("network line.toml --max-work 1 --size 9", 3, "budget"),
    ],
)
def test_failures(capsys, words, status, cause):
    result = run(capsys, *words.split())
    assert (result.status, result.out) == (status, "") and cause in result.err


def test_an_overloaded_network_is_sampled_at_a_finite_time(capsys):
    result = run(capsys, *"sample busy.toml --time 5 --size 1 --seed 7".split())
    values = list(map(float, result.out.splitlines()[1].split(",")))
    assert values == load_model("busy.toml").sample(5, 1, seed=7)[0].tolist()


def test_several_factors_in_json_and_csv(capsys):
    Path("a.csv").write_text("station,arrival_rate,service_mean\ndesk,0.5,1")
    words = "--arrival-factor 1,1.5 --arrival-factor 2 --quantile 95% --output b.csv --json"
    data = json.loads(run(capsys, "network", "a.csv", *words.split()).out)
    assert [x["total"]["wait"] for x in data["solutions"]] == [1, 3] and data["overloaded"] == [2]
    assert (data["bottleneck"], data["saturation_factor"]) == ("desk", 2)
    table = pd.read_csv("b.csv", index_col=["arrival_factor", "station"])
    assert table.loc[(1.5, "desk"), "wait_p95"] == pytest.approx(4 * math.log(15))


def test_a_delay_is_no_coordinate_of_the_samples(capsys):
    Path("a.csv").write_text("station,arrival_rate,service_mean,servers\nwalk,1,1,inf\ndesk,1,0.5,")
    result = run(capsys, *"sample a.csv --time 1 --size 2 --seed 1 --output s.csv --json".split())
    assert json.loads(result.out)["stations"] == ["desk"]
