"""Where a start and a drift cancel past the precision, an engine gives way and stops splitting."""

from fractions import Fraction

import pytest

from verified import RBM, Budget
from verified.certificates import check

SMALL = Budget(work=10**6, memory=2**24)  # a five-hundredth of the usual work
LOOP = [[0, "1/2"], ["1/2", 0]]
N = 10**16


@pytest.mark.parametrize(
    ("model", "time"),
    [
        (RBM(drift=-1, start=N), [1, N]),
        (RBM(drift=-(10**8), start=10**8), 1),
        (RBM(drift=-1, start=1, covariance=Fraction(1, N)), 1),
        (RBM(routing=LOOP, drift=[-1, -1], start=[N, N]), N),
    ],
    ids=["later", "fast", "quiet", "feedback"],
)
def test_a_queue_that_drains_just_then_is_sampled_on_a_small_budget(tmp_path, model, time):
    values = model.sample(time, 1, seed=1, budget=SMALL, certificate=tmp_path / "s.cert")
    assert check(tmp_path / "s.cert", samples=values)


def test_mpmath_gives_way_to_more_bits_too():
    model = RBM(drift=-1, start=10**24)
    fast = model.sample(10**24, 1, seed=1, budget=SMALL)
    assert model.sample(10**24, 1, seed=1, budget=SMALL, engine="mpmath") == fast


def test_so_does_a_path():
    path = RBM(drift=-1, start=N).path(N, seed=1, budget=SMALL)
    (fast,), (slow,) = (path.enclose(N, 1, engine=name) for name in ("auto", "mpmath"))
    assert fast.width <= 1 and fast.overlaps(slow)
