"""Drawing the reference."""

from itertools import count

import pytest

from verified import RBM
from verified._io import progress
from verified._judging import reference

MODEL = RBM(drift=-1)


@pytest.mark.parametrize("pace", [0, 60])
def test_a_slow_reference_says_how_long_it_will_take(monkeypatch, caplog, pace):
    expected = MODEL.sample("inf", 200, seed=reference.derived_seed(1, "reference"))
    monkeypatch.setattr(progress, "monotonic", count(0, pace).__next__)
    assert (reference.draw(MODEL, "inf", 200, 1) == expected).all()
    assert ("more; more workers, or a smaller reference" in caplog.text) == bool(pace)
