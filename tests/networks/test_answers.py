"""The default method, percentiles, arrival factors, and every form of a result.

An interval is checked at confidence 1 - 1e-6, so a false alarm here has odds below 1e-4.
"""

import csv
import json
import math
import xml.etree.ElementTree as xml
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest

from tests.command import run
from tests.networks.examples import CAFE, MIXED, TWO_FIXED, central_server, reentrant, route, star
from verified import Budget, InputError, Network, audit
from verified._estimation.ladder import Ladder

SURE = dict(confidence="0.999999", seed=1)
LINE = dict(arrival_rates=[1, 0], service_means=["0.5", "0.7"], routing=[[0, 1], [0, 0]])
TANDEM = Network(**LINE, service_scv=[3, "0.5"])
# A product form: "a" is M/M/1 with a mean wait of 1/4, and "b" is M/M/2 with one of 2/3.
KELLY = Network(
    stations=["a", "walk", "b"],
    servers=[1, "inf", 2],
    classes={
        "short": route("a", "0.25", rate="3/2"),
        "long": route(["a", "walk", "b"], "0.25 3 2", rate="1/2"),
    },
)


def holds(estimate, truth, at=slice(None)):
    _, lower, upper = (x[at] for x in estimate)
    return np.all((lower <= truth) & (truth <= upper) & (upper - lower <= 0.5 * np.array(truth)))


def forms(result, folder):
    """What a user can get of it, as text."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        result.plot(folder / "a.svg")
    result.to_csv(folder / "a.csv")
    picture = " ".join(xml.parse(folder / "a.svg").getroot().itertext())
    texts = str(result), result._repr_html_(), str(result.to_dict()), picture
    return [*texts, (folder / "a.csv").read_text("utf-8")]


def test_the_default_is_the_estimator_at_2_percent():
    solution = TANDEM.solve(seed=1)
    value, _, upper = solution.wait
    assert 0.01 < solution.precision == pytest.approx(max(upper / value - 1)) and not solution.short
    assert solution.precision <= solution.target_precision == 0.02 and not solution.biased
    assert solution.closed_form == (True, False, False) and value[0] == upper[0] == 1
    assert sum(level.mean[1] for level in solution.levels) == pytest.approx(value[1])
    assert solution.levels[-1].steps is None and solution.size == solution.levels[-1].size
    with ThreadPoolExecutor(2) as pool:
        assert TANDEM.solve(seed=1, workers=2, executor=pool).to_dict() == solution.to_dict()


@pytest.mark.parametrize("how", [dict(precision=0.025), dict(size=4000)], ids=["ladder", "samples"])
def test_simulation_agrees_with_a_product_form(how):
    solution = KELLY.solve(closed_forms=False, quantiles=[0.4, 0.9], **how, **SURE)
    assert solution.closed_form == (False, True, False, False) and not solution.product_form
    assert holds(solution.wait, [1 / 4, 0, 2 / 3, (2 / 4 + 1 / 3) / 2])
    assert holds(solution.class_sojourn, [1 / 2, 1 / 2 + 3 + 2 + 2 / 3])
    heights = [math.log(5) / 2, 0, 2 * math.log(10 / 3)]
    assert holds(solution.wait_quantiles[0.9], heights, slice(3))
    assert not np.any(np.array(solution.wait_quantiles[0.4])[:, :3])


def test_percentiles_are_exact_for_several_exponential_servers():
    chance, rate = 4 / 9, 3 - 2  # of waiting in M/M/3, and of the wait of those who do
    keys = dict(arrival_rates=2, service_means=1, servers=3)
    solution = Network(**keys).solve(quantiles=["50%", 0.95])
    assert solution.wait_quantiles[0.5].value[0] == 0
    assert solution.wait_quantiles[0.95].value[0] == pytest.approx(math.log(chance / 0.05) / rate)
    assert "wait_p95" not in solution.to_dict()["total"]
    for how in {}, {"size": 2}:  # by the RBM's closed form, which keeps the mean
        found = Network(**keys, service_scv=3).solve(quantiles=0.95, **how).to_dict()["1"]
        assert found["wait_p95"] == pytest.approx(2 * math.log(chance / 0.05) / rate)


def test_two_fixed_times():
    assert TWO_FIXED.solve().wait.value == pytest.approx([1.6, 0, 1.6])
    solution = TWO_FIXED.solve(closed_forms=False, precision=0.1, **SURE)
    assert holds(solution.wait, 1.6, 0) and solution.wait.value[1] < 1e-3
    assert solution.remarks[0] == "The wait at station '2' cannot be told from 0."
    with pytest.raises(InputError, match="singular.* Give no size"):
        TWO_FIXED.solve(size=10)


@pytest.mark.long
@pytest.mark.parametrize(
    ("network", "how", "published", "room"),
    [
        (star("0.01"), {}, 6.81, 0.1),
        (star(0), {}, 6.61, 0.3),  # simulated, which the RBM only approximates
        (reentrant("ababa", "0.1 0.6 0.1 0.1 0.6"), {}, 11.18, 0.18),
        (reentrant("ababa", "0.25 0.4 0.25 0.4 0.25"), {"closed_forms": False}, 7, 0),
        (central_server("0.5"), {"approximate": True}, 8.55, 0.18),  # simulated
    ],
    ids=["star", "fixed star", "re-entrant", "Kelly", "central server"],
)
def test_published_sojourn_times(network, how, published, room):
    """Each has a false-alarm rate of 1e-3."""
    _, lower, upper = network.solve(precision=0.08, confidence=0.999, seed=1, **how).sojourn
    assert lower[-1] - room <= published <= upper[-1] + room and upper[-1] < 1.12 * lower[-1]


@pytest.mark.parametrize("factor", [1, [1, 1.1]])
def test_every_form_of_an_approximate_result_says_so(tmp_path, factor):
    result = MIXED.solve(approximate=True, precision=0.1, seed=1, arrival_factor=factor)
    solution = result if factor == 1 else result.solutions[1.1]
    before, last = (x[-1] for x in solution.wait_differences)
    assert solution.size == 0 and all(level.steps for level in solution.levels)
    assert last == solution.levels[-1].mean[-1] != 0 and "biased" in repr(result)
    for text in forms(result, tmp_path):
        assert "biased" in text
        assert all(f"{x:+.2g}" in text or str(x) in text for x in (before, last))


def interrupt_later(monkeypatch):
    def grow(ladder):
        raise KeyboardInterrupt

    monkeypatch.setattr(Ladder, "_grow", grow)


def test_an_interrupted_solve_gives_what_it_has(monkeypatch, tmp_path):
    interrupt_later(monkeypatch)
    solution = TANDEM.solve(seed=1)
    assert solution.short and not solution.biased and solution.precision > 0.02
    assert "since it was interrupted" in str(solution) and "short" in repr(solution)
    assert all("short" in text for text in forms(solution, tmp_path))
    sweep = TANDEM.solve(seed=1, arrival_factor=[1, 1.1])
    assert sweep.short and list(sweep.solutions) == [1] and sweep.skipped == (1.1,)


def test_a_spent_budget_leaves_a_short_and_biased_result():
    solution = TANDEM.solve(seed=1, budget=Budget(work=1))
    assert solution.short and solution.biased and "budget" in solution.stopped


def test_the_command_prints_an_interrupted_or_approximate_result(capsys, monkeypatch, tmp_path):
    (file := tmp_path / "a.json").write_text(json.dumps(MIXED._arguments(), default=str))
    words = ["network", file, "--json", "--seed", 1, "--precision", 0.1]
    data = json.loads(run(capsys, *words, "--approximate").out)
    assert data["biased"] and data["total"]["wait_difference_1"] == data["levels"][-1]["mean"][-1]
    assert [x["name"] for x in data["classes"]] == ["short", "long"] and data["queues"] == [*"ab"]
    interrupt_later(monkeypatch)
    result = run(capsys, *words)
    assert result.status == 130 and json.loads(result.out)["short"]


def test_an_arrival_factor_scales_every_arrival_rate():
    solution = CAFE.solve(arrival_factor=1.5)
    busier = Network(**CAFE._arguments() | dict(arrival_rates=["0.45", "0.3", 0]))
    assert solution.to_dict() == busier.solve().to_dict()
    assert (solution.bottleneck, solution.saturation_factor) == ("till", 2)
    sweep = CAFE.solve(arrival_factor=[2, 1, 1.5, 3])
    assert list(sweep.solutions) == [1, 1.5] and sweep.overloaded == (2, 3) and not sweep.short
    assert sweep.to_dict()[1.5] == solution.to_dict()
    assert "At × 2, 3: The network is overloaded" in str(sweep)
    for factor in 2, [2, 3]:
        with pytest.raises(InputError, match="bottleneck is station 'till', which saturates at 2 "):
            CAFE.solve(arrival_factor=factor)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (dict(quantiles=95), "95% is 0.95"),
        (dict(arrival_factor=0), "arrival_factor must be positive"),
        (dict(arrival_factor=[]), "arrival_factor is empty"),
        (dict(arrival_factor=range(1, 10**9)), "the limit is 100"),
        (dict(size=10, approximate=True), "approximate takes a precision"),
    ],
)
def test_bad_requests(keys, cause):
    with pytest.raises(InputError, match=cause):
        CAFE.solve(**keys)


def test_names_in_a_csv_file_stay_text(tmp_path):
    names = ["=1+1", "@x", "-a", 'b,"c";\n=2', "café"]
    network = Network(arrival_rates=[1] * 5, service_means=0.5, stations=names)
    network.solve(quantiles=0.9).to_csv(tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [x["station"] for x in rows] == ["'=1+1", "'@x", "'-a", 'b,"c";\\n=2', "café", "total"]
    assert (rows[0]["wait"], rows[-1]["wait_p90"]) == ("0.5", "")


def test_a_solvers_table_is_audited_as_it_stands(tmp_path):
    KELLY.solve(quantiles=0.9).to_csv(file := tmp_path / "a.csv")
    result = audit.estimates(file, KELLY, "inf", rounding=0)
    assert not result.refuted and len(result.rows) == 18 and "not 'flow'" in result.notes[0]
    file.write_text("Station;Mean waiting time;RespT;QLen\na;0,250;0,500;1,00\nb;0,70;;1,333\n")
    rows = audit.estimates(file, KELLY, "inf").rows
    assert [(x.station, x.quantity) for x in rows if x.outcome != "passed"] == [("b", "wait")]
    assert len(rows) == 5 and rows[3].truth == pytest.approx((2 / 3, 2 / 3))
    file.write_text("station,class,wait\na,short,0.25\na,long,0.25\n")
    with pytest.raises(InputError, match="the rows differ in 'class'"):
        audit.estimates(file, KELLY, "inf")


def test_claims_about_queues_with_no_closed_form():
    """The audit's false-alarm rate is 1e-3."""
    value = MIXED.solve(precision=0.03, seed=1).class_sojourn.value[1]
    claims = [("sojourn", "class long", None, value * x) for x in (1, 1.2)]
    claims += [("number", "walk", None, "1.500"), ("mean wait", "a", None, "0.85")]
    result = audit.estimates(claims, MIXED, "inf", seed=1, reference=2000, rtol=0.03)
    assert [x.outcome for x in result.rows] == ["passed", "refuted", "passed", "passed"]
    (cause,) = audit.estimates([("mean", "b", None, "0.6667")], KELLY, "inf").causes
    assert "the mean wait (" in cause
    for model, time in (KELLY, 5), (KELLY.model, "inf"):
        with pytest.raises(InputError, match="give a network and the time inf"):
            audit.estimates([("wait", 1, None, 1)], model, time)
