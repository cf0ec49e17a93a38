"""Moving leaves in memory changes no sample."""

from fractions import Fraction

import numpy as np

from verified import RBM
from verified._compiled.records import Packed
from verified._core.data import Coefficients
from verified._run import engines
from verified._run.problem import problem


def test_bottlenecks_under_feedback_get_the_same_bits_from_the_plain_bound(monkeypatch):
    """Only the drift-free bound reads a source's records between its packing and its sweep."""
    routing = Fraction(1, 6) * (1 - np.eye(5, dtype=int))
    rates = np.array([Fraction(1, 100)] * 4 + [1])
    model = RBM(routing=routing.tolist(), drift=(routing.T @ rates - rates).tolist())

    def without_the_bound(parameters, horizon, inverted):
        constants = problem(parameters, horizon, 128, inverted).constants
        assert constants.has_bottleneck
        return Packed(Coefficients(**vars(constants) | {"has_bottleneck": False}))

    found = model.sample("inf", 3, seed=1, first=5)
    monkeypatch.setattr(engines, "_packed", without_the_bound)
    assert found.tolist() == model.sample("inf", 3, seed=1, first=5).tolist()
