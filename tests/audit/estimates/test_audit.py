"""Verdicts. A sampled audit of true claims fails with probability about 0.001 at most."""

import math
from fractions import Fraction

import numpy as np
import pytest

from benchmarks import audits
from benchmarks.faulty_samplers import HARRISON, TANDEM
from verified import RBM, InputError, audit, load_model
from verified._estimation.quantities import sampled
from verified.audit._estimates import truth as module
from verified.audit._estimates.claims import Quantity

RANKED = load_model("ranked2")  # its total at time 1 is the range of three normals
RANGE = [
    ("mean", "total", None, 3 / math.pi**0.5),
    ("variance", "total", None, 2 + (3 * 3**0.5 - 9) / math.pi),
    ("quantile", "total", 0.95, 3.31449),
    ("tail", "total", 3.31449, "0.05000"),
]


def outcomes(claims, model=HARRISON, time="inf", **options):
    return [row.outcome for row in audit.estimates(claims, model, time, seed=1, **options).rows]


def test_closed_forms_need_no_samples():
    claims = [
        ("mean", 2, None, "3/4"),
        ("mean", "total", None, "1.2501"),
        ("variance", 1, None, 0.25),
        ("quantile", 1, 0.5, math.log(2) / 2),
        ("tail", 1, 20, math.exp(-40) * 1.001),
        ("tail", "total", 0, 1),
    ]
    result = audit.estimates(claims, HARRISON, math.inf, reference=pytest.fail)
    assert [row.row for row in result.rows if row.outcome != "passed"] == [2, 5]
    assert result.reference_size == 0 and {row.method for row in result.rows} == {"closed form"}
    assert result.rows[1].error == pytest.approx((1e-4, 1e-4))
    assert outcomes([("mean", 1, None, (4 / math.pi) ** 0.5)], TANDEM, 1) == ["passed"]


@pytest.mark.parametrize(
    ("value", "options", "outcome"),
    [
        ("0.8", {}, "passed"),
        ("0.80", {}, "refuted"),
        ("8e-1", {}, "passed"),
        (0.8, {}, "passed"),
        (np.float32(0.8), {}, "passed"),
        (Fraction(4, 5), {}, "refuted"),
        ("0.8", {"rounding": 0}, "refuted"),
        ("0.80", {"rounding": 0.06}, "passed"),
        ("0.800", {"rtol": 0.07}, "passed"),
        ("0.800", {"rtol": 0.065}, "refuted"),
        ("0.700", {"atol": 0.05}, "passed"),
        ("0.700", {"atol": 0.049}, "refuted"),
        (0.7499999999999999, {}, "passed"),
        (0.7499999999999999, {"rtol": 0}, "refuted"),
        ("-0.75", {}, "refuted"),
    ],
)
def test_digits_and_tolerance(value, options, outcome):
    assert outcomes([("mean", 2, None, value)], **options) == [outcome]


def test_a_float32_is_allowed_its_own_precision():
    single = np.float32(1 / 3)
    claims = [("mean", 1, None, x) for x in (single, str(float(single)), single + np.float32(1e-6))]
    assert outcomes(claims, RBM(drift="-3/2")) == ["passed", "passed", "refuted"]


def test_a_pass_that_is_owed_to_few_digits_gets_a_note():
    result = audit.estimates([("mean", 1, None, "0.5"), ("tail", 1, 1, 0)], HARRISON, "inf")
    assert not result.refuted and "over 10% passes, in row 2." in result.notes[-1]


def test_sampled_claims_share_alpha_and_say_how_they_hold(monkeypatch):
    shares = []
    monkeypatch.setattr(module, "sampled", lambda *x: shares.append(x[2]) or sampled(*x))
    wrong = [(*claim[:3], 1.1 * float(claim[3])) for claim in RANGE]
    result = audit.estimates(RANGE + wrong, RANKED, 1, seed=1)
    assert [row.outcome for row in result.rows] == ["passed"] * 4 + ["refuted"] * 4
    assert [row.method for row in result.rows[:4]] == ["asymptotic"] * 2 + ["finite-sample"] * 2
    assert shares == [0.00025] * 4 and "means and variances are asymptotic" in str(result)
    for row in result.rows[4:]:
        assert row.error.lower < row.value / 11 < row.error.upper


def test_a_rare_tail_is_undecided_unless_it_is_refuted():
    claims = [("tail", 2, 9, 1e-9), ("tail", 2, 9, 0), ("quantile", 2, 0.9999, 4)]
    result = audit.estimates([*claims, RANGE[3]], RANKED, 1, seed=1, reference=5000)
    assert [row.outcome for row in result.rows] == ["undecided"] * 3 + ["passed"]
    assert result.undecided and not result.refuted and result.verdict.startswith("Undecided: 3")
    assert result.rows[2].error.lower == -math.inf and "<img" in result.to_html()
    claims = [("tail", 2, 9, 0.05), ("quantile", 2, 0.9999, 1.5)]
    assert outcomes(claims, RANKED, 1, reference=5000) == ["refuted"] * 2


def test_certified_samples_serve_where_no_law_is_known():
    model = RBM(routing=[[0, 1], [0, 0]], covariance=[[1, 0], [0, 2]], drift=[-1, -1])
    claims = [("mean", 2, None, "5.0"), ("mean", 1, None, "0.5")]
    result = audit.estimates(claims, model, "inf", seed=1, reference=200)
    assert (result.reference, result.reference_size) == ("certified samples", 200)
    assert [row.outcome for row in result.rows] == ["refuted", "passed"]


def test_the_interval_for_a_skewed_variance_keeps_its_rate_and_is_narrow():
    """At a rate of 0.01, more than 12 misses in 400 have probability below 0.0003."""
    rng, variance = np.random.default_rng(1), Quantity("variance", 0, None)
    found = [sampled(variance, rng.exponential(size=(100, 1)), 0.01).bounds for _ in range(400)]
    assert sum(not lower <= 1 <= upper for lower, upper in found) <= 12
    values = 1e9 + rng.exponential(size=(10_000, 1))
    lower, upper = sampled(Quantity("mean", 0, None), values, 0.001).bounds
    assert 0.07 < upper - lower < 0.09  # 2 sqrt(2 log(2000) / n) is 0.078


def test_the_benchmark_switches_the_closed_forms_off():
    result = audits.sampled_audit(audits.TRUE_CLAIMS, reference=2000, seed=1)
    assert {(row.outcome, row.method == "closed form") for row in result.rows} == {
        ("passed", False)
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": TANDEM}, "no steady state"),
        ({"model": "harrison"}, "load_model"),
        ({"time": [1, 2]}, "one time"),
        ({"alpha": 1e-12}, "at least 1e-9"),
        ({"rtol": 5}, "rtol is a share"),
        ({"atol": -1}, "negative"),
        ({"reference": 5}, "reference must be between"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(InputError, match=message):
        audit.estimates(**{"data": RANGE, "model": HARRISON, "time": "inf"} | changes)
