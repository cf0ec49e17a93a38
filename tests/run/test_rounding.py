"""A sample as an exact real, from made-up proposals, against Arb."""

from fractions import Fraction

import pytest
from flint import arb

from tests.arb_reference import ball, ends, holds
from verified import RBM, BudgetError
from verified._arithmetic import philox
from verified._arithmetic.numbers import rounding
from verified._core.data import Accepted, Answer
from verified._job.order import PAST_FOREST, Job
from verified._run.rounding import ExactValue, Move, _rounded, _Sum

NAME, ATTEMPT, WIDTH = 2**100 + 7, 3, 5
NEAREST = rounding(None)


def advance(position, model, level, offset, **job):
    """Go on by one leg of horizon 3/2, and return B(2/3)."""
    job = Job(model._parameters, Fraction(3, 2), 0, **job)
    first, digits = (
        philox.leading_digits(NAME, philox.INCREMENT, ATTEMPT, blocks, job.script)[0]
        for blocks in (2, 30)
    )
    accepted = Accepted(offset=offset, width=WIDTH, attempt=ATTEMPT, name=NAME, digits=first)
    position.advance(Move(job), Answer(level=level, accepted=[accepted]))
    z = (offset + WIDTH * Fraction(digits, 2**1920)) / 2 ** (level // 2 + 1)
    return ball(z - Fraction(1, 3)) * (arb(3) / 2).sqrt()


def assert_encloses(position, truth, scale=1):
    for bits in (53, 128, 129, 400):
        ((lower, upper),) = map(ends, position.enclose(bits))
        assert holds(lower, upper, truth) and upper - lower < scale * arb(2) ** (9 - bits)


@pytest.mark.parametrize("deviation", [1, Fraction(1, 10**30)])
def test_the_moves_add_up_at_any_precision(deviation):
    position, truth = ExactValue(0), 0
    for level, offset, start in [(3, 2, 5), (8, -40, 0), (0, 1, 0)]:
        model = RBM(covariance=deviation**2, drift=deviation / 4, start=start * deviation)
        truth += (advance(position, model, level, offset) + start + 0.25) * ball(deviation)
        assert_encloses(position, truth, ball(deviation))
    assert position.rounded(NEAREST, 2) == [float(truth)]


@pytest.mark.parametrize("offset", [-1000, 1000])
def test_the_loadings_error_counts_on_either_side(offset):
    noise = advance(position := ExactValue(0), RBM(start=0), 0, offset)
    assert_encloses(position, noise, 1000)


def test_the_steady_state_divides_by_the_time():
    position = ExactValue(0)
    noise = advance(position, RBM(drift=-2, start=9), 4, 6, forest=PAST_FOREST)
    assert_encloses(position, (noise + 3) * 1.5)


def test_a_value_is_rounded_only_when_both_ends_agree_and_are_positive():
    assert _rounded(NEAREST, _Sum(2**60, 1, 60)) == 1
    for total, error in [(2**60 + 128, 1), (2**60 + 127, 2), (2**60 + 129, 2), (0, 0), (-1, 0)]:
        assert _rounded(NEAREST, _Sum(total, error, 60)) is None


def test_more_digits_are_read_until_a_small_value_is_sure():
    """The start cancels all but about 2^-200 of the move."""
    noise = advance(ExactValue(0), RBM(start=0), 0, -9)
    start = Fraction(int((-noise * 2**200).ceil().unique_fmpz()), 2**200)
    advance(position := ExactValue(0), RBM(start=start), 0, -9)
    assert position.rounded(NEAREST, 2) == [float(noise + ball(start))]


@pytest.mark.parametrize(("offset", "cause"), [(2**1100, "overflows"), (-9, "tie")], ids=[1, 2])
def test_a_value_that_cannot_be_rounded_is_an_error(offset, cause):
    advance(position := ExactValue(4), RBM(start=0), 0, offset)
    with pytest.raises(BudgetError, match=f"index 4: .*{cause}"):
        position.rounded(NEAREST, 256)
