from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from verified import InputError, summarize
from verified._stats.summary import Tally

SAMPLES = np.random.default_rng(1).exponential(size=(300, 2))


def test_the_intervals_cover_the_truth():
    """Each should miss 5% of the time at most. False-alarm rate: 1e-6 for each of 21."""
    runs, law = 2000, stats.norm([10, 10, 20], [1, 1, 2**0.5])
    samples = np.random.default_rng(1).normal(10, size=(400, runs, 2))  # a run for each "time"
    summary = summarize(samples, tails=[11, 21])
    pairs = [(summary.mean, law.mean())] + [(x, law.ppf(q)) for q, x in summary.quantiles.items()]
    misses = [((truth < x.lower) | (x.upper < truth)).sum(axis=0) for x, truth in pairs]
    for i, level in enumerate([11, 11, 21]):
        _, lower, upper = (x[:, i] for x in summary.tails[level])
        misses[-1] = [*misses[-1], ((law.sf(level)[i] < lower) | (upper < law.sf(level)[i])).sum()]
    counts = np.concatenate(misses)
    assert len(counts) == 21 and 0 < counts.min() <= counts.max() <= stats.binom.isf(
        1e-6, runs, 0.05
    )


def test_the_estimates_are_scipys():
    summary = summarize(SAMPLES, tails=[-1, 1, 99], quantiles=0.07, confidence=0.9)
    assert summary.names == ("y1", "y2", "total")
    for i, values in enumerate([*SAMPLES.T, SAMPLES.sum(axis=1)]):
        expected = values.mean(), *stats.ttest_1samp(values, 0).confidence_interval(0.9)
        assert [x[i] for x in summary.mean] == pytest.approx(expected)
        expected = (
            np.sort(values)[20],
            *stats.quantile_test(values, p=0.07).confidence_interval(0.9),
        )
        assert tuple(x[i] for x in summary.quantiles[0.07]) == expected
        for level, tail in summary.tails.items():
            test = stats.binomtest(int((values > level).sum()), len(values))
            assert [x[i] for x in tail] == pytest.approx([test.statistic, *test.proportion_ci(0.9)])


def test_a_stream_keeps_few_samples_but_counts_them_all():
    tally, whole = Tally(SAMPLES.shape, [1], room=100), summarize(SAMPLES, tails=1)
    for block in np.split(SAMPLES, [1, 40, 200]):
        tally.add(block)
    summary = tally.summary()
    assert np.allclose(summary.mean, whole.mean) and np.array_equal(
        summary.tails[1], whole.tails[1]
    )
    assert np.array_equal(summary.quantiles[0.5], summarize(SAMPLES[:50]).quantiles[0.5])
    assert "first 50 samples" in str(summary)


def test_too_few_samples_leave_an_interval_open():
    assert [x.item() for x in summarize([1, 2]).quantiles[0.5]] == [1, 0, np.inf]
    assert summarize([-1, 2]).quantiles[0.5].lower == -np.inf


def test_it_shows_briefly_and_names_stay_text():
    summary = summarize(np.ones((2, 5000, 2)), times=np.arange(5000) / 2, tails=1)
    assert repr(summary) == "<Summary of 2 samples of y1, y2, total at 5000 times>"
    assert len(str(summary).splitlines()) == 30 and "2499.5" in str(summary)
    page = replace(summary, names=("<b>", "y2", "total"))._repr_html_()
    assert page.count("<tr>") == 28 and "<b>" not in page and "P(&gt; 1)" in page


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (dict(samples=[]), "at least one"),
        (dict(samples="s.csv"), "array of numbers"),
        (dict(samples=[1, np.nan]), "finite"),
        (dict(samples=np.ma.array([1, 2], mask=[0, 1])), "missing"),
        (dict(tails=np.inf), "finite"),
        (dict(tails="1e999"), "limit"),
        (dict(quantiles=[50]), "between 0 and 1"),
        (dict(confidence=95), "between 0 and 1"),
        (dict(times=[1, 2]), "do not fit"),
    ],
)
def test_bad_requests(keys, cause):
    with pytest.raises(InputError, match=cause):
        summarize(**{"samples": SAMPLES} | keys)
