"""The sizes and the interval of a telescoping sum, on made-up levels."""

import numpy as np
import pytest
from scipy import stats

from verified._stats.levels import Term, sizes, total, variances


def term(variances, cost=1.0, size=10**6, mean=0.0, slack=0.0):
    variances = np.array(variances, float)
    squares = (size - 1) * variances + size * mean**2
    rows = np.broadcast_arrays(size * mean, squares, size * slack, 0)
    return Term(np.array(rows), size, size * cost)


def test_sizes_go_as_the_root_of_variance_over_cost():
    found = sizes([term([1]), term([1 / 4], 4), term([1 / 9], 81)], np.array([0.01]), 0.95)
    assert found == pytest.approx(1.96**2 / 0.01**2 * 5 * np.array([1, 1 / 4, 1 / 27]), rel=1e-3)


def test_the_statistic_that_needs_most_just_meets_its_radius():
    terms, radii = [term([1, 4, 9]), term([0.5, 0.1, 9], 10)], np.array([0.01, 0.02, np.inf])
    errors = np.sqrt((variances(terms) / np.c_[sizes(terms, radii, 0.95)]).sum(axis=0))
    assert max(1.96 * errors / radii) == pytest.approx(1, rel=1e-3)


def test_the_interval_adds_the_slack_and_takes_the_smallest_level_for_students_t():
    value, radius = total([term([4], size=400, mean=2), term([1], size=5, mean=-1, slack=0.1)], 0.9)
    assert value == pytest.approx([1])
    assert radius == pytest.approx([stats.t.ppf(0.95, 4) * (4 / 400 + 1 / 5) ** 0.5 + 0.1])


def test_a_level_that_saw_no_difference_has_a_variance_all_the_same():
    assert variances([term([1]), term([0.04]), term([0])])[:, 0] == pytest.approx([1, 0.04, 0.01])
