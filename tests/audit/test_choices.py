"""Every audit says what it read, and what a network's RBM is not."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.command import run
from verified import RBM, InputError, Network, audit

# Utilisation 0.8 and E Y = 2.5, so 2.8 are present, 2 wait, the wait is 0.5 and the sojourn 0.7.
QUEUE = Network(arrival_rates=4, service_means="1/5", service_scv="0.25")
PAIR = Network(
    arrival_rates=[1, 0],
    service_means=["1/4", "2/5"],
    service_scv=[4, "1/4"],
    routing=[[0, 1], [0, 0]],
    stations=["caf\N{LATIN SMALL LETTER E WITH ACUTE}", "till"],
)
DRAWS = np.random.default_rng(1).exponential(2.5, 4000)


@pytest.mark.parametrize("station", [1, "total"])
@pytest.mark.parametrize(
    ("value", "name"),
    [("2.8", "number present"), ("2.0", "number waiting"), ("0.50", "wait"), ("0.70", "sojourn")],
)
def test_a_mean_of_the_queues_is_named_as_the_cause(station, value, name):
    (cause,) = audit.estimates([("mean", station, None, value)], QUEUE, "inf").causes
    assert cause.count("the mean ") == 1 and f"mean {name} (" in cause
    assert f"= {float(value):g})" in cause


def test_the_causes_agree_with_the_networks_own_means():
    solution = PAIR.solve(size=400, seed=1)
    stations = ["cafe\N{COMBINING ACUTE ACCENT}", "till", "total"]
    claims = [("mean", x, None, y) for x, y in zip(stations, solution.wait.value, strict=True)]
    causes = audit.estimates(claims, PAIR, "inf", seed=1, reference=400).causes
    assert ["the mean wait (" in cause for cause in causes] == [True] * 3


def test_no_cause_is_made_up():
    claims = [("mean", 1, None, x) for x in ("2.5", "2.45", "9")] + [("variance", 1, None, "2.8")]
    result = audit.estimates(claims, QUEUE, "inf")
    assert result.refuted and not result.causes and "not the number present" in result.notes[-1]
    plain = audit.estimates([("mean", 1, None, "2.8")], QUEUE.model, "inf")
    assert plain.refuted and not plain.causes and "number present" not in str(plain)


def test_the_command_gives_the_cause_in_every_form(capsys, tmp_path):
    (model := tmp_path / "q.toml").write_text(
        "[stations.till]\narrival_rate = 4\nservice_mean = 0.2\nservice_scv = 0.25\n"
    )
    (file := tmp_path / "c.csv").write_text("quantity,station,value,error\nmean,till,2.8,0.5\n")
    words = ["audit", "estimates", file, "--model", model, "--time", "inf"]
    printed = run(capsys, *words, "--report", tmp_path / "r.html").out
    for text in printed, (tmp_path / "r.html").read_text("utf-8"):
        assert "Likely cause: row 2 gives the mean number present" in text
    assert "and not 'error'" in printed
    assert "number present" in json.loads(run(capsys, *words, "--json").out)["causes"][0]


def test_samples_of_the_queues_are_told_from_the_rbms():
    """False-alarm rate 0.001."""
    waits = audit.samples(DRAWS / 5, QUEUE, "inf", seed=1)
    assert waits.causes[0].name == "another quantity" and "the wait" in waits.causes[0].description
    lengths = audit.samples(np.round(DRAWS * 2.8 / DRAWS.mean()), QUEUE, "inf", seed=1)
    assert lengths.counts and "mean of the number present" in lengths.notes[-1]
    assert not audit.samples(DRAWS, QUEUE, "inf", seed=1).notes


def test_the_choice_in_a_reference_is_told(tmp_path):
    np.savez(file := tmp_path / "exact.npz", Y=DRAWS[:2000], other=DRAWS)
    for result in (
        audit.samples(DRAWS[2000:], QUEUE.model, "inf", seed=1, reference=file),
        audit.estimates([("moment", 1, 3, "94")], QUEUE.model, "inf", seed=1, reference=file),
    ):
        assert "In the reference: Of the file's variables, only 'Y'" in str(result)


def test_the_choice_in_a_schemes_results_is_told(tmp_path):
    model = RBM(drift=0)
    audit.export_increments(file := tmp_path / "x.csv", model, 1, steps=[4, 64], paths=3, seed=1)
    results = pd.read_csv(file).groupby(["path", "steps"], as_index=False).dx1.sum()
    result = audit.scheme(results.assign(y1=results.dx1.abs()), model, 1, increments=file)
    assert "from columns 4 ('y1'), and not from 'dx1'" in result.notes[0]


def test_a_duration_in_a_mapping_is_no_number():
    case = {"L": [-1], "U": [1], "r": np.array([1], "m8[ns]"), "a": [0], "b": [0], "value": [0.7]}
    with pytest.raises(InputError, match="column 'r'"):
        audit.gamma(case)
