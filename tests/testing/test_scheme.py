"""A correct scheme passes its assertion and its suite, and a wrong one fails.

Each audit of a correct scheme has a false-alarm rate of 0.001.
"""

from functools import partial

import numpy as np
import pytest

from verified import RBM, InputError, load_model, testing

QUICK = {"steps": [4, 64], "paths": 60}


def euler(model, increments, dt, sweeps=30):
    reflection, _, _, y = model.to_numpy()
    for increment in increments:
        y = y + increment
        for _ in range(sweeps):
            if y.min() < 0:
                y = y + reflection @ np.maximum(-y, 0)
    return y


def clipping(model, increments, dt):
    return euler(RBM(start=model.start), increments, dt)


def run(suite):
    (mark,) = suite.pytestmark
    for model in mark.args[1]:
        suite().test_converges(model)
    return len(mark.args[1])


def test_a_correct_scheme_passes():
    testing.assert_scheme_converges(partial(euler, load_model("tandem2")), "tandem2", **QUICK)
    assert run(testing.scheme_suite(euler, **QUICK)) == 3


def test_a_scheme_that_clips_is_refuted():
    with pytest.raises(AssertionError, match="(?s)falls too slowly.*Input: RBM"):
        run(testing.scheme_suite(clipping, steps=[16, 256]))


def test_too_high_an_order_is_refuted():
    with pytest.raises(AssertionError, match="too slowly for order 2"):
        testing.assert_scheme_converges(
            partial(euler, RBM(drift=0)), RBM(drift=0), order=2, **QUICK
        )


def test_a_scheme_for_one_model_need_not_take_it():
    own = partial(euler, RBM(drift=-1))
    assert run(testing.scheme_suite(lambda x, dt: own(x, dt), models=[RBM(drift=-1)], **QUICK)) == 1
    with pytest.raises(InputError, match=r"scheme\(model, increments, dt\)"):
        testing.scheme_suite(lambda x, dt: own(x, dt))


@pytest.mark.parametrize(
    "scheme, time, cause",
    [(lambda x, dt: 1 / 0, 1, "ZeroDivisionError"), (lambda x, dt: 0, "inf", "finite time")],
)
def test_a_mistake_is_no_refutation(scheme, time, cause):
    with pytest.raises(InputError, match=cause):
        testing.assert_scheme_converges(scheme, RBM(drift=-1), time, **QUICK)


def test_the_assertion_for_samples_leads_here():
    steps = np.random.default_rng(0).normal(0, 0.25, (16, 3000)).cumsum(axis=0)
    with pytest.raises(AssertionError, match="use assert_scheme_converges or scheme_suite"):
        testing.assert_follows_law(steps[-1] - np.minimum(steps.min(axis=0), 0), RBM(drift=0), 1)


def test_a_suite_has_no_deadline():
    from hypothesis import settings

    settings.register_profile("hasty", settings(), deadline=1e-3, max_examples=3)
    settings.load_profile("hasty")
    try:
        suite = testing.step_suite(lambda y, x, r: np.maximum(y + x, 0), max_dimension=1)
        assert suite().test_agrees_with_the_oracle() is None
    finally:
        settings.load_profile("seeded")
