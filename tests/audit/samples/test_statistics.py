"""The pieces behind the false-alarm rate and the confidence intervals, against known answers."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
from scipy import stats

from verified._stats.intervals import clopper_pearson
from verified._stats.p_values import binomial_tail, fisher_tail
from verified.audit._samples import distances
from verified.audit._samples.checks import largest_gap, run_checks
from verified.audit._samples.evidence import Boxes, split
from verified.audit._schemes.errors import error_bounds, sign_test
from verified.audit._shared.words import between


@pytest.mark.parametrize(
    "case", [(3, 10, 1, 20), (10, 10, 0, 5), (5200, 10_000, 25_000, 50_000), (7, 10**6, 0, 10**6)]
)
def test_fisher_tail(case):
    count, size, other, others = case
    expected = stats.hypergeom.sf(count - 1, size + others, count + other, size)
    assert fisher_tail(*case) == pytest.approx(expected, rel=1e-6)


def test_fisher_tail_is_a_p_value_and_falls_with_the_count():
    tails = np.array([[fisher_tail(x, 12, r, 30) for r in range(31)] for x in range(13)])
    assert np.all(np.diff(tails, axis=0) <= 1e-15)
    for chance in (0.01, 0.3, 0.9):
        weights = np.outer(
            stats.binom.pmf(range(13), 12, chance), stats.binom.pmf(range(31), 30, chance)
        )
        assert all(weights[tails <= alpha].sum() <= alpha for alpha in (0.001, 0.05, 0.5))


def test_binomial_tail_and_its_interval():
    exact = Fraction(sum(comb(20, k) * 3 ** (20 - k) for k in range(9, 21)), 4**20)
    assert binomial_tail(9, 20, 0.25) == pytest.approx(float(exact))
    expected = stats.binomtest(9, 20).proportion_ci(0.99)
    assert tuple(map(float, clopper_pearson(9, 20, 0.005)[1:])) == pytest.approx(tuple(expected))


def test_sign_test_keeps_its_level_over_all_sequences():
    signs = (np.arange(2**12)[:, None] >> np.arange(12)) % 2 == 1
    p_values = np.array([sign_test(row)[0] for row in signs])
    for alpha in (0.01, 0.05, 0.3):
        assert 0 < np.mean(p_values <= alpha) <= alpha


def test_error_bounds_hold_exactly():
    rng = np.random.default_rng(1)
    values, middles = rng.random((2, 300, 2)) * 10.0 ** rng.integers(-9, 9, (2, 300, 2))
    values[:50] = middles[:50]
    ends = np.stack([middles * 0.999, middles * 1.001], axis=-1)
    for row, (lower, upper) in enumerate(zip(*error_bounds(values, ends), strict=True)):
        for truth in (ends[row, :, 0], middles[row], ends[row, :, 1]):
            pairs = zip(values[row], truth, strict=True)
            assert lower <= max(abs(Fraction(x) - Fraction(y)) for x, y in pairs) <= upper


def test_printed_bounds_are_rounded_outward():
    assert between((0.1299, 0.1301)) == "0.12 to 0.14"
    assert between((-0.1301, -0.1299)) == "-0.14 to -0.12"


def uniform_truth(rng, size, closed):
    return split(rng.random((size, 2)), {0: lambda x: np.clip(x, 0, 1)} if closed else {})


@pytest.mark.parametrize("closed", [True, False])
def test_largest_gap_is_the_kolmogorov_statistic_and_brackets_it_under_rounding(closed):
    rng = np.random.default_rng(1)
    rows, truth = rng.random((300, 2)) ** 1.2, uniform_truth(rng, 1000, closed)
    expected = stats.kstest(rows[:, 0], "uniform" if closed else truth.sample[:, 0]).statistic
    assert largest_gap(Boxes(rows, rows), truth, 0)[:2] == pytest.approx([expected] * 2, abs=1e-9)
    lower, upper, _, _ = largest_gap(Boxes(rows.round(1) - 0.05, rows.round(1) + 0.05), truth, 0)
    assert lower <= expected <= upper


def test_rounding_never_raises_an_alarm_that_the_true_values_would_not():
    rng = np.random.default_rng(2)
    for _ in range(20):
        rows, truth = rng.random((400, 2)) ** 1.4, uniform_truth(rng, 2000, True)
        blurred = Boxes(rows.round(1) - 0.0501, rows.round(1) + 0.0501)
        assert (
            run_checks(blurred, truth)[0].p_value >= run_checks(Boxes(rows, rows), truth)[0].p_value
        )


def test_intervals_cover_a_known_error():
    # y1 = U² has distance 1/4 and bias -1/6. Each interval fails with probability at most 1e-6.
    rng = np.random.default_rng(3)
    rows, truth = rng.random((50_000, 2)) ** [2, 1], uniform_truth(rng, 50_000, False)
    boxes = Boxes(rows.round(2) - 0.005, rows.round(2) + 0.005)
    for (lower, upper), value, width in [
        (distances.marginal_distance(boxes, truth, 0, 1e-6), 1 / 4, 0.07),
        (distances.marginal_distance(boxes, truth, 1, 1e-6), 0, 0.05),
        (distances.pair_distance(boxes, truth, 1e-6), 1 / 4, 0.11),
        (distances.bias(boxes, truth, 0, 1e-6), -1 / 6, 0.04),
        (distances.clipped_bias(boxes, truth, 0, 1e-6), -1 / 6, 0.06),
    ]:
        assert lower <= value <= upper < lower + width


def test_pair_distance_sees_an_error_that_the_marginals_hide():
    # Equal columns: sup of min(x, y) - x y is 1/4. The interval fails with probability 1e-6.
    rng = np.random.default_rng(4)
    rows = np.repeat(rng.random((50_000, 1)), 2, axis=1)
    lower, upper = distances.pair_distance(
        Boxes(rows, rows), uniform_truth(rng, 50_000, False), 1e-6
    )
    assert 0.2 < lower <= 1 / 4 <= upper < 0.31
