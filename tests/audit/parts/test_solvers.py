"""The audit of Skorokhod solvers."""

from fractions import Fraction

import numpy as np
import pytest

import verified
from benchmarks.part_faults import clip, push_until_inside
from verified import InputError, audit


def problem(x, reflection, y, **more):
    """One segment from the origin."""
    data = {"case": [1, 1], "t": [0, 1]}
    for i in range(len(x)):
        data |= {f"x{i + 1}": [0, x[i]], f"y{i + 1}": [0, y[i]]}
        data |= {f"R{i + 1}_{j + 1}": [entry] * 2 for j, entry in enumerate(reflection[i])}
    return data | more


TANDEM = [[1, 0], [-1, 1]]


@pytest.mark.parametrize("dimension", [1, 2, 3, 8])
def test_the_exact_solver_passes_with_no_tolerance(dimension):
    assert not audit.skorokhod(verified.skorokhod, rtol=0, dimension=dimension).refuted


@pytest.mark.long  # test_faults.py has it in two
def test_an_independent_solver_passes_in_three_dimensions():
    assert not audit.skorokhod(push_until_inside, dimension=3, positive_entries=True).refuted


def test_the_tolerance_is_relative_to_the_driver():
    data = problem([-1000, 3000], TANDEM, [0, 2000 + Fraction(3, 10**6)])
    assert not audit.skorokhod(data).refuted
    assert audit.skorokhod(data, rtol="0.99e-9").failures[0].row == 2
    assert not audit.skorokhod(data, rtol=0, atol="3e-6").refuted


def test_the_regulator_is_checked_if_given():
    right = problem([-1, 0], TANDEM, [0, 0], L1=[0, 1], L2=[0, 1])
    assert not audit.skorokhod(right).refuted
    assert audit.skorokhod(right | {"L2": [0, 0]}).refuted


def test_causes():
    def transposed(times, points, reflection):
        return push_until_inside(times, points, reflection.T)

    def unchecked(*arguments):
        return push_until_inside(*arguments, check=False)

    assert "ignored" in audit.skorokhod(clip).causes[0]
    assert "transposed" in audit.skorokhod(transposed).causes[0]
    assert "positive" in audit.skorokhod(unchecked, positive_entries=True).causes[0]
    assert not audit.skorokhod(unchecked).refuted
    assert audit.skorokhod(lambda times, points, reflection: abs(points)).causes == ()


def test_a_positive_entry_may_be_solved_or_refused_but_no_other_matrix():
    # Pushing on face 2 alone gives y = (-1/4 + 1/2, 0).
    upper, x = [[1, 0.5], [0, 1]], [-0.25, -1]
    assert not audit.skorokhod(problem(x, upper, [0.25, 0]), rtol=0).refuted
    assert not audit.skorokhod(problem(x, upper, [np.nan, np.nan])).refuted
    assert audit.skorokhod(problem(x, upper, [0.5, 0])).refuted
    assert audit.skorokhod(problem(x, TANDEM, [np.nan, np.nan])).refuted
    assert "raised" in audit.skorokhod(lambda *_: 1 / 0).failures[0].reason


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (problem([-1, 0], TANDEM, [0, 0], t=[1, 1]), "row 1: times must increase"),
        (problem([-1, 0], TANDEM, [0, 0], R1_1=[1, 2]), "same in every row"),
        (problem([-1, 0], [[1, -1], [-1, 1]], [0, 0]), "spectral radius"),
        (problem([-1, 0], [[1, 2], [2, 1]], [0, 0]), "spectral radius"),
        (problem([-1, 0], [[1, 0.5], [0, 1]], [0, 0], x1=[1, 0]), "one segment"),
        (problem([-1, 0], TANDEM, [0, 0], L1=[0, 1]), "no column 'L2'"),
        (problem([-1, 0], TANDEM, [0, 0], case=["", 1]), "row 1, column 'case'.*missing"),
        (problem([-1, 0], TANDEM, [0, 0], case=[1, 2]), "from 2 to 2000 consecutive rows"),
        (
            {name: x * 3 for name, x in problem([-1], [[1]], [0]).items()}
            | {"case": [1, 1, 2, 2, 1, 1]},
            "row 5.*must be consecutive",
        ),
        (lambda times, points, reflection: points[-1:], "must have shape"),
    ],
)
def test_bad_input(data, message):
    with pytest.raises(InputError, match=message):
        audit.skorokhod(data)


def alternating(knots):
    x1, x2 = np.cumsum([(0, 0), *[(2, -3), (-3, 2)] * (knots // 2)], axis=0)[:knots].T
    fixed = {"case": 1, "R1_1": 1, "R1_2": -0.3, "R2_1": -0.3, "R2_2": 1, "y1": 0, "y2": 0}
    return {name: [x] * knots for name, x in fixed.items()} | {
        "t": range(knots),
        "x1": x1,
        "x2": x2,
    }


def test_a_path_with_thousands_of_digits_can_be_saved():
    result = audit.skorokhod(alternating(300))
    assert result.refuted and '"lower"' in result.to_json()


def test_a_case_past_the_budget_is_undecided(monkeypatch):
    monkeypatch.setattr("verified._model.skorokhod._WORK_PER_ENTRY", 0)
    monkeypatch.setattr("verified._model.skorokhod.BASE_WORK", 1000)
    result = audit.skorokhod(alternating(300))
    assert result._status == 3 and "budget of work" in str(result)
