"""The means of the known laws."""

import math

import numpy as np
import pytest

from verified import RBM, InputError, Wedge, laws, load_model

TRI = load_model("ranked3")
NORMAL = [[2, "-1/2", "1/4"], ["-1/2", 1, 0], ["1/4", 0, 1]]


@pytest.mark.parametrize(
    "model, time",
    [
        (RBM(drift=[-1, 2], start=[1, 0]), 2),
        (load_model("tandem5"), 3),
        (RBM(reflection=[[1, -2], [0, 1]], covariance=[[8, -2], [-2, 2]]), 1),
        (RBM(routing=TRI.routing, covariance=TRI.covariance, start=[1, 0, 1000]), "1/2"),
        (Wedge(2).model, 4),
        (RBM(reflection=NORMAL, covariance=NORMAL), 1),
        (load_model("atlas3"), "inf"),
    ],
)
def test_the_mean_is_that_of_the_draws(model, time):
    """About 20 comparisons at 5 standard errors: a false-alarm rate of about 1e-5."""
    law = laws.identify(model, time)
    draws = law.sample(time, 40_000, seed=1)
    assert np.all(abs(law.mean(time) - draws.mean(axis=0)) < 5 * draws.std(axis=0) / 200)


def test_known_values():
    """The top eigenvalues of orders 2 and 3 have means 2 / √π and 27 / (8 √π)."""
    tandem = laws.identify(load_model("tandem2")).mean([1, 4]) * math.sqrt(math.pi)
    assert tandem == pytest.approx(np.array([[2, 11 / 8], [4, 11 / 4]]), rel=1e-12)
    ranked = laws.identify(load_model("ranked2")).mean(1)
    assert ranked == pytest.approx([1.5 / math.sqrt(math.pi)] * 2, rel=1e-12)
    assert np.all(np.diff(laws.identify(load_model("tandem64")).mean(1)) < 0)


def test_an_unknown_mean_is_refused():
    with pytest.raises(InputError, match="not known at a finite time"):
        laws.identify(load_model("harrison"), "inf").mean(1)
    rows = np.eye(4) + 0.125
    with pytest.raises(InputError, match="at most 3 stations"):
        laws.identify(RBM(reflection=rows, covariance=rows)).mean(1)
