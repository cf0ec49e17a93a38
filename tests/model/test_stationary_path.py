"""A stationary path."""

import pytest
from scipy import stats

from verified import RBM, InputError, load_model, paper

HARRISON = load_model("harrison")


@pytest.mark.parametrize("time", [0, "1/4"])
def test_it_has_the_stationary_law_at_every_time(time):
    """The start is far out, and must not show. The false-alarm rate is 1e-6."""
    model = RBM(drift=-1, start=50)
    paths = (model.path("inf", until=1, seed=1, index=k) for k in range(200))
    values = [float(path.enclose(time, 1e-3)[0]) for path in paths]
    assert stats.kstest(values, "expon", (0, 0.5)).pvalue > 1e-6


def test_its_answers_agree():
    path = HARRISON.path("inf", until=2, seed=7)
    start, end = path.enclose([0, 2], 1e-5)
    pushed, driver, tube = path.regulator(2, 1e-5), path.driver(0), path.tube(level=3)
    assert all(x.width <= 1e-5 for x in (*start, *end, *pushed))
    assert driver.values[0] == pytest.approx(list(map(float, start)), abs=1e-5)
    moved = driver.values[1] + HARRISON.to_numpy().reflection @ list(map(float, pushed))
    assert moved == pytest.approx(list(map(float, end)), abs=1e-4)
    assert all(tube.lower[0] <= driver.upper[0]) and all(driver.lower[0] <= tube.upper[0])
    assert all(map(type(start[0]).overlaps, start, path.enclose(0, 0.1, engine="mpmath")))
    assert path != HARRISON.path(2, seed=7) and repr(path).startswith("<Stationary path on [0, 2]")


def test_what_is_refused():
    with pytest.raises(InputError, match="no steady state"):
        RBM(drift=0).path("inf", seed=1)
    with pytest.raises(InputError, match="until is the end of a stationary path"):
        HARRISON.path(1, until=2, seed=1)
    with pytest.raises(InputError, match="does not cover the steady state"):
        paper.epsilon_strong(HARRISON.path("inf", seed=1), level=1)
