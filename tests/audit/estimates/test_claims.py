"""Tables of claims, from the command line and in each format."""

import json
from fractions import Fraction

import pandas as pd
import pytest

from benchmarks.faulty_samplers import HARRISON
from tests.command import run
from verified import RBM, InputError, Network, audit

HEADER = "quantity,station,level,value\n"
HOSTILE = "<b>$x^$ & co</b>"
NETWORK = Network(
    arrival_rates=["1/2", 0],
    service_means=1,
    routing=[[0, 1], [0, 0]],
    stations=["front desk", HOSTILE],
)  # a Jackson network, with means 1 and 1
ROWS = [
    ("Mean", "total", None, 2.1),
    ("variance", "Front Desk", None, 1.1),
    ("tail", "2", 1.0, 0.37),
    ("quantile", "y1", 0.5, 0.7),
]
WRITERS = {
    "csv": lambda frame, file: frame.to_csv(file, index=False),
    "indexed.csv": lambda frame, file: frame.to_csv(file, na_rep="NA"),
    "european.csv": lambda frame, file: frame.to_csv(file, sep=";", decimal=",", index=False),
    "tsv": lambda frame, file: frame.to_csv(file, sep="\t", encoding="utf-16", index=False),
    "bare.csv": lambda frame, file: frame.to_csv(file, header=False, index=False),
    "xlsx": lambda frame, file: frame.to_excel(file, index=False),
    "parquet": lambda frame, file: frame.astype({"value": "float32"}).to_parquet(file),
    "json": lambda frame, file: frame.to_json(file),
    "jsonl": lambda frame, file: frame.to_json(file, orient="records", lines=True),
    "feather": lambda frame, file: frame.to_feather(file),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_rows(tmp_path, kind):
    frame = pd.DataFrame(ROWS, columns=HEADER.strip().split(","))
    WRITERS[kind](frame, file := tmp_path / f"claims.{kind}")
    rows, expected = (audit.estimates(x, NETWORK, "inf").rows for x in (file, frame))
    assert [row[1:8] for row in rows] == [row[1:8] for row in expected]
    assert [row.station for row in rows] == ["total", "front desk", HOSTILE, "front desk"]
    assert [row.outcome for row in rows] == ["refuted", "refuted", "passed", "passed"]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "mean,2,,0.75\n",
        "mean,2,,0.75\n",
        "Value,Station,Quantity,Method\n0.75,2,mean,QNET\n",
        "quantity station level value\nmean 2 - 0.75\n",
    ],
)
def test_a_table_of_one_mean(tmp_path, text):
    (file := tmp_path / "claims.csv").write_text(text)
    (row,) = audit.estimates(file, HARRISON, "inf").rows
    assert (row.station, row.value, row.outcome) == ("y2", 0.75, "passed")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mode,1,,0.5", "column 'quantity': 'mode' is not one of mean"),
        ("mean wait,1,,0.5", "neither a wait nor the number present"),
        ("moment,1,,0.5", "column 'level': a finite number is needed"),
        ("moment,1,2.5,0.5", "a level of 1, 2, 3 or 4"),
        ("percentile,1,0.95,0.5", "a share or a percentage"),
        ("tail,1,95%,0.5", "level is a height"),
        ("mean,1,,50%", "no probability"),
        ("mean,1,,0.50 (0.01)", "not one number"),
        ("mean,1,,0.5 ± -0.01", "must not be negative"),
        ("mean,1,,0:00:05", "a duration"),
        ("mean,0,,0.5", "no station '0'; give a number from 1 to 2"),
        ("mean,desk,,0.5", "no station 'desk'"),
        ("mean,1,2,0.5", "a mean has no level"),
        ("tail,1,,0.5", "column 'level': a finite number is needed"),
        ("quantile,1,95,0.5", "between 0 and 1"),
        ("mean,1,,NaN", "column 'value': a finite number is needed"),
        ("mean,1,,half", "must be a number"),
        ("mean,1,,1e999", "past the limit"),
    ],
)
def test_a_bad_row_is_named(tmp_path, line, message):
    (file := tmp_path / "claims.csv").write_text(f"{HEADER}mean,1,,0.5\n{line}\n")
    with pytest.raises(InputError, match=f"row 3, .*{message}"):
        audit.estimates(file, HARRISON, "inf")


@pytest.mark.parametrize("header", [HEADER, ""])
@pytest.mark.parametrize(
    ("line", "claim", "allowance"),
    [
        ("quantile,1,95%,1.5", ("quantile", "y1", "0.95", "1.5"), 0.05),
        ("Percentile,Y_1,95,1.5", ("quantile", "y1", "0.95", "1.5"), 0.05),
        ("median,station 2,,0.5", ("quantile", "y2", "0.5", "0.5"), 0.05),
        ("tail_probability,1,1,13.5%", ("tail", "y1", "1", "0.135"), 0.0005),
        ("moment,1,1,0.5", ("mean", "y1", None, "0.5"), 0.05),
        ("mean,total,,0.5 ± 0.01", ("mean", "total", None, "0.5"), 0.015),
        ("average,1,95%,0.500+/-0.01", ("mean", "y1", None, "0.5"), 0.0105),
        ("mean,1,,0.500 +- 2%", ("mean", "y1", None, "0.5"), 0.0105),
        ("mean;total;;0,50 ± 0,01", ("mean", "total", None, "0.5"), 0.015),
        ("mean total - 0.50 ± 0.01", ("mean", "total", None, "0.5"), 0.015),
    ],
)
def test_claims_as_people_type_them(tmp_path, header, line, claim, allowance):
    delimiter = next(x for x in ";, " if x in line)
    (file := tmp_path / "claims.csv").write_text(header.replace(",", delimiter) + line, "utf-8")
    (row,) = audit.estimates(file, HARRISON, "inf", rtol=0, seed=1, reference=100).rows
    assert row[1:5] == (*claim[:2], *(x and Fraction(x) for x in claim[2:]))
    assert row.allowance == pytest.approx(allowance)


def test_moments_and_deviations():
    """Y is exponential with mean 2, so E Y^k is k! 2^k. The false-alarm rate is about 0.001."""
    truths = [("sd", None, 2), ("moment", 2, 8), ("moment", 3, 48), ("moment", 4, 384)]
    claims = [(kind, 1, k, Fraction(x * times)) for times in (1, 2) for kind, k, x in truths]
    rows = audit.estimates(claims, RBM(drift="-1/4"), "inf", seed=1).rows
    assert [row.outcome for row in rows] == ["passed"] * 4 + ["refuted"] * 4
    assert [row.method for row in rows[:4]] == ["closed form"] * 2 + ["asymptotic"] * 2


def test_a_short_first_row_is_not_skipped_as_a_title(tmp_path):
    (file := tmp_path / "claims.csv").write_text(HEADER + "mean,total,9\n" + "mean,1,,0.5\n" * 3)
    with pytest.raises(InputError, match="row 3 has 4 cells, but row 2 has 3"):
        audit.estimates(file, HARRISON, "inf")


def test_a_claim_above_the_header_is_not_skipped(tmp_path):
    (file := tmp_path / "claims.csv").write_text("mean,1,,9\n" + HEADER + "mean,1,,0.5\n")
    with pytest.raises(InputError, match="row 2"):
        audit.estimates(file, HARRISON, "inf")


def test_a_name_that_is_another_stations_number_is_refused():
    network = Network(arrival_rates=[1, 1], service_means=0.5, stations=["2", "1"])
    with pytest.raises(InputError, match="more than one station"):
        audit.estimates([("mean", 1, None, 1)], network, "inf")


def test_names_stay_text_in_a_report_and_a_notebook():
    result = audit.estimates([("mean", HOSTILE, None, 2)], NETWORK, "inf")
    for html in (result.to_html(), result._repr_html_()):
        assert "<b>" not in html and html.count("&lt;b&gt;$x^$ &amp; co") == 1


@pytest.mark.parametrize(
    ("line", "status"),
    [("mean,2,,0.75", 0), ("mean,2,,0.85", 1), ("mean,3,,1", 2), ("tail,total,30,1e-9", 3)],
)
def test_exit_status_json_and_report(capsys, tmp_path, line, status):
    (file := tmp_path / "claims.csv").write_text(HEADER + line)
    words = ["--model", "harrison", "--time", "inf", "--reference-size", 500, "--json"]
    outcome = run(capsys, "audit", "estimates", file, *words, "--report", tmp_path / "r.html")
    assert outcome.status == status
    if status != 2:
        result = json.loads(outcome.out)
        assert (result["audit"], result["time"], len(result["rows"])) == ("estimates", "inf", 1)
        assert RBM(**result["model_data"]) == HARRISON
        assert f'class="verdict status-{status}"' in (tmp_path / "r.html").read_text("utf-8")


def test_a_network_file_gives_the_names(capsys, tmp_path):
    (model := tmp_path / "shop.toml").write_text(
        "[stations.till]\narrival_rate = 1\nservice_mean = 0.75\n"
    )
    (file := tmp_path / "claims.csv").write_text(HEADER + "mean,till,,3.2")
    words = ["audit", "estimates", file, "--model", model, "--time", "inf"]
    assert "mean of till is 3, against 3.2" in run(capsys, *words).out
    assert [run(capsys, *words, "--rtol", x).status for x in ("0.01", "0.1")] == [1, 0]
