"""The audits of γ, layer probabilities and decisions."""

import json
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import verified
from benchmarks import part_faults
from tests import long
from verified import InputError, audit

UNIT = "0.7300003283226454787950994"


def table(header, *rows):
    columns = zip(*(row.split(",") for row in rows), strict=True)
    return dict(zip(header.split(","), columns, strict=True))


def verdicts(result):
    return [case.verdict for case in result.cases]


@pytest.mark.parametrize(
    ("band", "value", "options", "verdict"),
    [
        ("-1,1", UNIT, {"rtol": "1e-24"}, "right"),
        ("-1,1", UNIT, {"rtol": "1e-27"}, "wrong"),
        ("-1,1", "0.7300003290", {}, "right"),
        ("-1,1", "0.7300003291", {}, "wrong"),
        ("-1,1", "0.7300003276", {}, "right"),
        ("-1,1", "0.7300003275", {}, "wrong"),
        ("-0.15,0.15", "2.571218973841731831365632e-23", {"rtol": "1e-24"}, "right"),
        ("-0.15,0.15", "-2.2e-16", {}, "wrong"),
        ("-0.15,0.15", "-2.2e-16", {"atol": "1e-15"}, "right"),
        ("-0.001,0.001", "3.3e-4", {}, "wrong"),
        ("-0.001,0.001", "0", {}, "right"),
        ("-0.001,0.001", "0", {"atol": 0}, "wrong"),
        ("-0.001,0.001", "1.142469959881632012344669e-535786", {"atol": 0}, "right"),
        ("-0.001,0.001", "1.142469959881632012344669e-535787", {"atol": 0}, "wrong"),
        ("0,1", "0", {"atol": 0, "rtol": 0}, "right"),
        ("0,1", "1e-300", {}, "wrong"),
        *(("-1,1", missing, {}, "wrong") for missing in ("", "NA", "NaN", "Inf", "#NUM!")),
    ],
)
def test_values(band, value, options, verdict):
    result = audit.gamma(table("L,U,r,a,b,value", f"{band},1,0,0,{value}"), **options)
    assert verdicts(result) == [verdict]
    assert result.refuted == (verdict == "wrong")
    assert json.loads(result.to_json())["cases"][0]["verdict"] == verdict


def test_bounds():
    bounds = {
        "0.7300003,0.7300004": "right",
        "0.730000328322645,0.730000328322645": "right",  # as 15 digits print tight bounds
        "0.7300003283,0.7300003283": "wrong",
        "0.7300004,0.7300003": "wrong",
        "0,1": "wrong",
    }
    data = table("L,U,r,a,b,lower,upper", *(f"-1,1,1,0,0,{pair}" for pair in bounds))
    assert verdicts(audit.gamma(data)) == list(bounds.values())
    assert verdicts(audit.gamma(data, rtol=0, max_width=1))[1:] == ["wrong"] * 3 + ["right"]


def test_what_cannot_be_settled_is_not_called_right():
    result = audit.gamma(table("L,U,r,a,b,value", "-64,64,1,0,0,1"), rtol=0, atol=0)
    assert verdicts(result) == ["undecided"]
    assert (result.refuted, result._status) == (False, 3)


def test_a_decimal_may_be_read_as_written_or_as_its_double():
    a = "0.999999999999999"
    written, double = (float(verified.gamma(0, 1, 1, x, 0.5)) for x in (a, float(a)))
    assert abs(written / double - 1) > 1e-4
    rows = [f"0,1,1,{a},0.5,{value}" for value in (written, double, (written + double) / 2)]
    assert verdicts(audit.gamma(table("L,U,r,a,b,value", *rows))) == ["right", "right", "wrong"]


def test_digits_that_no_double_prints_are_read_only_as_written():
    assert Fraction(float(UNIT)) != Fraction(UNIT)
    above, below = "0.7300003283226454787951", "0.7300003283226454787950"
    rows = [f"-1,1,1,0,0,{above},0.7300004", f"-1,1,1,0,0,0.7300003,{below}"]
    assert verdicts(audit.gamma(table("L,U,r,a,b,lower,upper", *rows), rtol=0)) == ["wrong"] * 2


def test_the_simplest_failure_comes_first():
    data = table("L,U,r,a,b,value", "-1.125,1.5,2,0.25,0,0", f"-1,1,1,0,0,{UNIT}", "-1,1,1,0,0,0")
    assert [case.row for case in audit.gamma(data).failures] == [3, 1]


def test_functions_may_return_any_kind_of_number():
    assert not audit.gamma(verified.gamma, rtol=0, atol=0).refuted
    assert not audit.gamma(part_faults.gamma, atol=0).refuted
    assert not audit.gamma(lambda *band: np.float64(part_faults.gamma(*band))).refuted
    assert audit.gamma(lambda *band: mpmath.nan).refuted
    assert "ZeroDivisionError" in audit.gamma(lambda *band: 1 / 0).failures[0].reason


@pytest.mark.parametrize(
    ("check", "function", "cause"),
    [
        (audit.gamma, part_faults.partial_sums, "cancellation"),
        (audit.gamma, lambda *band: part_faults.gamma(*band, switch=False), "cut short"),
        (audit.gamma, lambda *band: f"{float(verified.gamma(*band)):.5g}", "only 5 digits"),
        (audit.layer, part_faults.layer_zero_on_barrier, "on a barrier"),
    ],
)
def test_the_cause_is_named(check, function, cause):
    (found,) = check(function).causes
    assert cause in found


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (table("L,U,r,a,b", "-1,1,1,0,0"), "either a column 'value'"),
        (table("L,U,r,a,b,value,lower", "-1,1,1,0,0,1,1"), "not both"),
        (table("L,U,r,a,b,lower", "-1,1,1,0,0,1"), "no column 'upper'"),
        (table("L,U,r,a,value", "-1,1,1,0,1"), "no column 'b'"),
        (table("L,U,r,a,b,value", "-1,1,1,0,0,1", "-1,1,0,0,0,1"), "row 2: r must be positive"),
        (table("L,U,r,a,b,value", "-1,1,1,NaN,0,1"), "row 1, column 'a'.*NaN"),
        (table("L,U,r,a,b,value", "-1,1,1,0,0,high"), "row 1, column 'value'"),
        ({"L": [1], "U": []}, "one length"),
        ({"L": 1}, "sequence"),
        (np.zeros((2, 3)), "needs a header"),
    ],
)
def test_bad_tables(data, message):
    with pytest.raises(InputError, match=message):
        audit.gamma(data)


def test_bad_tolerances():
    for option in ("rtol", "atol", "max_width"):
        with pytest.raises(InputError, match=f"{option} must not be negative"):
            audit.layer(verified.layer_probability, **{option: -1})


def test_decisions_are_certified_beyond_double_precision():
    log = table(
        "L,U,r,a,b,V,verdict",
        "-1,1,1,0,0,0.7300003283226454787950,accept",
        "-1,1,1,0,0,0.7300003283226454787951,TRUE",
        "-1,1,1,0,0,0.7300003283226454787950,0",
        "-1,1,1,0,0,0.7300003283226454787951,0.000000e+00",
        "-0.001,0.001,1,0,0,1e-535786,1.000000e+00",
        "-0.001,0.001,1,0,0,0,reject",
        "0,1,1,0,0,0,reject",
        "0,1,1,0,0,0,accept",
    )
    expected = ["right", "wrong", "wrong", "right", "right", "wrong", "right", "wrong"]
    assert verdicts(audit.decisions(log)) == expected
    assert not audit.decisions(log, rtol="1e-20", atol="1e-300").refuted


def test_decisions_with_an_envelope_and_a_split_time():
    # With one band, ρ is a product of two γ, and π a Gaussian of variance s (r - s) / r.
    rho = float(part_faults.gamma(-1, 1, 0.25, 0, 0.5) * part_faults.gamma(-1, 1, 0.75, 0.5, 0))
    pi = math.exp(-(0.5**2) / (2 * 0.25 * 0.75))
    for quantity, value in (("rho", rho), ("pi_rho", pi * rho)):
        rows = [f"-1,0,0,1,1,0,0,0.5,0.25,2,{value / 2 + gap},1" for gap in (-1e-14, 1e-14)]
        log = table("L_down,L_up,U_down,U_up,r,a,b,x,s,c,V,verdict", *rows)
        assert verdicts(audit.decisions(log, quantity=quantity)) == ["right", "wrong"]
    with pytest.raises(InputError, match="rho or pi_rho"):
        audit.decisions(log)


@pytest.mark.parametrize("quantity", ["gamma", "gamma_product", "layer", long("rho"), "pi_rho"])
def test_the_decision_cases_lie_on_both_sides(quantity):
    log = audit.cases("decisions", quantity=quantity)
    size = len(log["V"])
    found = [
        verdicts(audit.decisions(log | {"verdict": [answer] * size}, quantity=quantity))
        for answer in (True, False)
    ]
    assert all({*pair} == {"right", "wrong"} for pair in zip(*found, strict=True))
    assert size / 4 < found[0].count("right") < 3 * size / 4


@pytest.mark.parametrize(
    ("tail", "message"),
    [("0.5,maybe", "not a verdict"), ("0.5,10", "not a verdict"), ("2,1", "between 0 and 1")],
)
def test_bad_logs(tail, message):
    with pytest.raises(InputError, match=message):
        audit.decisions(table("L,U,r,a,b,V,verdict", f"-1,1,1,0,0,{tail}"))


@pytest.mark.parametrize(
    ("half", "value", "noted"),
    [
        (4, "0.9999999997", "gives 3e-10 for 2.53e-14"),
        (4, "1", "gives 0 for 2.53e-14"),
        (5, "0.9999999999999999", "gives 1e-16 for 3.86e-22"),
        (4, "0.999999999999975", None),  # right to 15 digits
        (5, "1", None),  # the nearest double
        (1, "0.7300003283", None),
    ],
)
def test_a_gamma_that_loses_its_complement_gets_a_note(half, value, noted):
    result = audit.gamma(table("L,U,r,a,b,value", f"-{half},{half},1,0,0,{value}"))
    assert not result.refuted
    assert [noted in note for note in result.notes] == [True] * bool(noted)


def test_crossing_is_audited_to_relative_accuracy():
    rows = (f"-4,4,1,0,0,{2 * math.exp(-32) * factor}" for factor in (1, 1 + 1e-8, 10_000))
    assert verdicts(audit.crossing(table("L,U,r,a,b,value", *rows))) == ["right", "wrong", "wrong"]
    assert not audit.crossing(verified.crossing, rtol=0, atol=0, infinite=True).refuted
    assert "cancellation" in audit.crossing(lambda *x: 1 - float(verified.gamma(*x))).causes[0]
    assert audit.gamma(lambda *x: float(verified.gamma(*x))).notes == ()


def test_infinite_barriers_in_a_file(tmp_path):
    value = 1 - math.exp(-2)
    rows = [f"-Inf,1,1,0,0,{value}", f"-1,Infinity,1,0,0,{value}", "-inf,inf,1,0,0,0.9"]
    (file := tmp_path / "f.csv").write_text("\n".join(rows))
    result = audit.gamma(file)
    assert verdicts(result) == ["right", "right", "wrong"]
    assert "L=-inf, U=inf" in str(result) and json.loads(result.to_json())["refuted"]
    with pytest.raises(InputError, match="column 'a'.*finite"):
        audit.gamma(table("L,U,r,a,b,value", "-inf,1,1,-inf,0,0"))


def test_a_function_meets_infinite_barriers_only_on_request():
    def finite_only(L, U, *bridge):
        return math.nan if math.isinf(U - L) else verified.gamma(L, U, *bridge)

    assert not audit.gamma(finite_only).refuted
    assert audit.gamma(finite_only, infinite=True).refuted
    assert not audit.layer(verified.layer_probability, infinite=True).refuted


@pytest.mark.parametrize("quantity", ["gamma_product", "pi_rho"])
def test_decisions_with_infinite_barriers(quantity):
    log = audit.cases("decisions", quantity=quantity, infinite=True)
    log = {name: column[-12:] for name, column in log.items()} | {"verdict": [1] * 12}
    result = audit.decisions(log, quantity=quantity)
    assert all("inf" in str(case) for case in result.cases)
    assert {*verdicts(result)} == {"right", "wrong"}


def test_an_extreme_row_is_undecided_and_the_rest_are_judged():
    rows = ["0,1e-1198,1e1199,1e-1199,1e-1199,0"] * 3 + ["-1,1,1,0,0,0.5"]
    result = audit.gamma(table("L,U,r,a,b,value", *rows))
    assert verdicts(result) == ["undecided"] * 3 + ["wrong"]
    assert "budget of work" in result.cases[0].reason and "<img" in result.to_html()


def test_rows_share_one_budget(monkeypatch):
    monkeypatch.setattr("verified.audit._parts.sheet.BASE_WORK", 200_000)
    rows = ["0,1e-300,1,1e-301,1e-301,0"] * 8 + [f"-1,1,1,0,0,{UNIT}"]
    found = verdicts(audit.gamma(table("L,U,r,a,b,value", *rows)))
    assert found[0] == found[-1] == "right" and "undecided" in found
