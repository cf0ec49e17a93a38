"""The strategies give valid examples of the promised shapes, and shrink to small ones."""

import re
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from tests import ROOT, long
from verified import RBM, InputError, gamma, layer_probability, skorokhod
from verified import strategies as vs
from verified._job.parameters import has_positive_entry
from verified.strategies import _bridges, _drivers, _networks

several_seeds = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 6))]
)
few = settings(max_examples=20)
either_kind = pytest.mark.parametrize("floats", [False, True])


def leaves(value):
    return [x for item in value for x in leaves(item)] if isinstance(value, tuple) else [value]


def assert_kind(value, floats):
    assert {type(x) for x in leaves(value)} == {float if floats else Fraction}


def exactly(value):
    return [exactly(item) for item in value] if isinstance(value, tuple) else Fraction(value)


def smallest(strategy, condition, seed=0, shrink=True):
    phases = [Phase.generate, Phase.shrink] if shrink else [Phase.generate]
    options = settings(max_examples=1000, phases=phases, derandomize=False)
    return find(strategy, condition, settings=options, random=Random(seed))


@either_kind
@pytest.mark.parametrize("shape", _networks.ROUTINGS)
@few
@given(data=st.data())
def test_routing_is_valid_and_has_its_shape(shape, floats, data):
    routing = data.draw(vs.routing_matrices(min_dimension=2, shapes=shape, floats=floats))
    assert_kind(routing, floats)
    size = RBM(routing=routing).dimension  # decides exactly that the radius is below 1
    links = np.array(routing) > 0
    sums = {sum(row) for row in exactly(routing)}
    assert 2 <= size <= 4 and not links.diagonal().any()
    if shape == "tandem":
        assert links.sum() == size - 1 and np.linalg.matrix_power(links, size - 1).sum() == 1
    elif shape == "fan-in":
        assert links.sum() == size - 1 == links.sum(axis=0).max()
    elif shape == "nearly-critical":
        assert len(sums) == 1 and 1 - sums.pop() in [Fraction(1, 2**k) for k in range(4, 31)]
    else:
        assert max(sums) <= Fraction(7, 8)
    if shape == "feedback":
        assert np.linalg.matrix_power(links | np.eye(size, dtype=bool), size).all()


@either_kind
@pytest.mark.parametrize(("unit", "signed"), [(False, False), (True, False), (False, True)])
@few
@given(data=st.data())
def test_reflection_is_valid(unit, signed, floats, data):
    reflection = data.draw(vs.reflection_matrices(unit_diagonal=unit, signed=signed, floats=floats))
    assert signed or not has_positive_entry(reflection)
    assert_kind(reflection, floats)
    assert RBM(reflection=reflection).reflection == reflection
    assert not unit or all(row[i] == 1 for i, row in enumerate(reflection))


@either_kind
@pytest.mark.parametrize("shape", _networks.COVARIANCES)
@few
@given(data=st.data())
def test_covariance_is_valid_and_has_its_shape(shape, floats, data):
    covariance = data.draw(vs.covariances(min_dimension=2, shapes=shape, floats=floats))
    assert_kind(covariance, floats)
    model = RBM(covariance=covariance)  # decides exactly that it is positive definite
    assert model.covariance == covariance == tuple(zip(*covariance, strict=True))
    table = np.array(covariance)
    if shape == "diagonal":
        assert not np.triu(table, 1).any()
    elif shape == "negative":
        assert (np.triu(table, 1) <= 0).all() and (table.diagonal(1) < 0).all()
    elif shape == "nearly-singular":
        assert model._parameters.pivots[-1] <= model.covariance[-1][-1] / 2**10


@given(vs.models(routing_shapes=None, covariance_shapes=None, floats=True))
def test_float_models_survive_numpy(model):
    keys = ("routing", "drift", "covariance", "start")
    assert RBM(**{key: np.array(getattr(model, key), dtype=float) for key in keys}) == model


@pytest.mark.parametrize("signed", [False, True])
@settings(max_examples=50)
@given(data=st.data())
def test_stable_models_are_stable_and_survive_numpy(signed, data):
    model = data.draw(vs.models(routing_shapes=None, signed=signed, stable=True, floats=True))
    assert model.is_stable and (signed or not has_positive_entry(model.reflection))
    keys = ("reflection", "drift", "covariance", "start")
    assert RBM(**{key: np.array(getattr(model, key), dtype=float) for key in keys}) == model


@either_kind
@pytest.mark.parametrize("shape", _drivers.DRIVERS)
@few
@given(data=st.data())
def test_driver_is_valid_and_has_its_shape(shape, floats, data):
    problem = data.draw(vs.skorokhod_problems(min_segments=2, shapes=shape, floats=floats))
    assert_kind(problem, floats)
    path = skorokhod(*problem)
    assert problem.times[0] == 0 and 3 <= len(problem.times) <= 7
    if shape == "simultaneous":
        assert path.times[1] == Fraction(problem.times[1]) / 2
        hits = sum(before > 0 == after for before, after in zip(*path.y[:2], strict=True))
        assert hits >= min(2, len(problem.reflection))
    elif shape == "sliding":
        assert path.times == problem.times and any(path.regulator[1])


@pytest.mark.parametrize(
    "strategy",
    [
        vs.models(min_dimension=16, routing_shapes=None, covariance_shapes=None, floats=True),
        vs.models(min_dimension=16, signed=True, stable=True),
        vs.skorokhod_problems(min_dimension=16, min_segments=32, floats=True),
    ],
    ids=["models", "signed", "drivers"],
)
def test_the_largest_sizes_can_be_drawn(strategy):
    def feeds_back(case):
        return np.count_nonzero(np.array(case.reflection, dtype=float)) > 100

    assert len(smallest(strategy, feeds_back, shrink=False).reflection) == 16


def check_band(shape, low, high, r, a, b):
    room = min(a - low, b - low, high - a, high - b)
    assert r > 0 and room >= 0 and (room == 0) == (shape == "on-barrier")
    assert (4 * (high - low) ** 2 <= r) or shape != "narrow"
    assert (abs(low) > 1000) == (shape == "far")
    assert (0 < room <= (high - low) / 2**10) == (shape == "near-barrier")


@either_kind
@pytest.mark.parametrize("shape", _bridges.BANDS)
@few
@given(data=st.data())
def test_band_has_its_shape(shape, floats, data):
    check_band(shape, *exactly(data.draw(vs.bands(shapes=shape, floats=floats))))


@either_kind
@pytest.mark.parametrize("shape", _bridges.LAYERS)
@few
@given(data=st.data())
def test_layer_has_its_shape(shape, floats, data):
    layer = data.draw(vs.layers(shapes=shape, floats=floats))
    (lowest, low), (high, highest), r, a, b = exactly(layer)
    check_band(shape, low, high, r, a, b)
    assert shape != "thin" or max(low - lowest, highest - high) <= (high - low) / 2**10


@either_kind
@given(data=st.data())
def test_mixed_bands_are_valid(floats, data):
    band = data.draw(vs.bands(floats=floats))
    assert_kind(band, floats)
    assert band.L < band.U and band.L <= min(band.a, band.b) <= max(band.a, band.b) <= band.U
    assert (gamma(*band).upper == 0) == bool({band.a, band.b} & {band.L, band.U})


@either_kind
@given(data=st.data())
def test_mixed_layers_have_positive_probability(floats, data):
    layer = data.draw(vs.layers(floats=floats))
    assert_kind(layer, floats)
    (lowest, low), (high, highest), _, a, b = layer
    assert lowest < low <= min(a, b) <= max(a, b) <= high < highest
    assert layer_probability(*layer).lower > 0


def slides_on_an_edge(problem):
    path = skorokhod(*problem)
    return any(
        np.count_nonzero(np.subtract(later, earlier)) == 2 and any(y)
        for (earlier, later), y in zip(pairwise(path.regulator), path.y, strict=False)
    )


@pytest.mark.parametrize(
    ("strategy", "condition"),
    [
        (vs.routing_matrices(), lambda q: any(x.denominator % 3 == 0 for x in leaves(q))),
        (vs.routing_matrices(shapes="tandem"), lambda q: len(q) > 1 and q[1][0] > 0),
        (vs.reflection_matrices(unit_diagonal=False), lambda r: r[0][0] != 1),
        (vs.covariances(shapes="general"), lambda c: len(c) == 3 and c[0][1] * c[0][2] < 0),
        (vs.models(), lambda m: m.dimension == 4 and min(m.start) == 0 < max(m.start)),
        (vs.reflection_matrices(signed=True), lambda r: len(r) > 1 and r[0][1] * r[1][0] < 0),
        (vs.models(signed=True), lambda m: has_positive_entry(m.reflection) and not m.is_stable),
        (vs.models(stable=True), lambda m: max(m.drift) > 0),
        (vs.skorokhod_problems(shapes="sliding"), slides_on_an_edge),
        (vs.bands(floats=True), lambda band: band.a == np.nextafter(band.L, np.inf)),
        (
            vs.bands(shapes=["far", "narrow"]),
            lambda band: band.L > 1000 and band.U - band.L < 0.001,
        ),
        (vs.layers(shapes="on-barrier"), lambda layer: layer.minimum[1] == layer.maximum[0]),
    ],
    ids=[
        "thirds",
        "relabelled",
        "scaled",
        "signs",
        "face",
        "mixed-pushes",
        "signed-model",
        "positive-drift",
        "edge",
        "next-float",
        "far-narrow",
        "closed",
    ],
)
def test_hard_cases_are_reached(strategy, condition):
    assert condition(smallest(strategy, condition, shrink=False))


def test_the_simplest_examples_are_those_of_the_manual():
    assert smallest(vs.bands(), lambda band: True) == (0, 2, 1, 1, 1)
    assert smallest(vs.layers(), lambda layer: True) == ((-1, 0), (2, 3), 1, 1, 1)
    assert smallest(vs.models(), lambda model: True) == RBM(start=0)
    assert smallest(vs.models(signed=True, stable=True), lambda model: True) == RBM(drift=-1)


def clipping_is_wrong(problem):
    y = np.array(problem.points[0])
    for before, after in pairwise(problem.points):
        y = np.maximum(y + np.subtract(after, before), 0)
    return tuple(y) != skorokhod(*problem).y[-1]


def transposing_is_wrong(problem):
    transposed = problem._replace(reflection=tuple(zip(*problem.reflection, strict=True)))
    return skorokhod(*problem).y[-1] != skorokhod(*transposed).y[-1]


@several_seeds
@pytest.mark.parametrize("fault", [clipping_is_wrong, long(transposing_is_wrong)])
def test_skorokhod_faults_shrink_to_two_stations(fault, seed):
    problem = smallest(vs.skorokhod_problems(max_dimension=5), fault, seed)
    assert len(problem.reflection) == 2 and len(problem.times) <= 4
    assert max(x.denominator for x in leaves(problem)) <= 4


@several_seeds
def test_a_truncated_series_shrinks_to_a_readable_band(seed):
    def one_term_is_wrong(band):
        low, high, r, a, b = band
        value = (
            1 - np.exp(-2 * (a - low) * (b - low) / r) - np.exp(-2 * (high - a) * (high - b) / r)
        )
        return abs(value - float(gamma(*band))) > 1e-9

    band = smallest(vs.bands(floats=True), one_term_is_wrong, seed)
    assert all(x == int(x) and abs(x) <= 4 for x in band)


@several_seeds
def test_a_model_shrinks_to_the_feature_at_fault(seed):
    model = smallest(vs.models(), lambda m: min(leaves(m.covariance)) < 0, seed)
    assert model.reflection == ((1, 0), (0, 1)) and model.drift == model.start == (0, 0)
    assert max(x.denominator for x in leaves(model.covariance)) == 1


@pytest.mark.parametrize(
    ("strategy", "options", "cause"),
    [
        (vs.models, {"min_dimension": 0}, "min_dimension"),
        (vs.models, {"min_dimension": 3, "max_dimension": 2}, "max_dimension"),
        (vs.covariances, {"max_dimension": 17}, "between 1 and 16"),
        (vs.models, {"routing_shapes": "ring"}, "routing_shapes.*tandem"),
        (vs.routing_matrices, {"shapes": []}, "one or more"),
        (vs.bands, {"shapes": "thin"}, "narrow"),
        (vs.layers, {"shapes": 3}, "shapes"),
        (vs.models, {"stable": 1}, "stable"),
        (vs.reflection_matrices, {"signed": "yes"}, "signed"),
        (vs.layers, {"floats": "no"}, "floats"),
        (vs.reflection_matrices, {"unit_diagonal": None}, "unit_diagonal"),
        (vs.skorokhod_problems, {"max_segments": 0}, "max_segments"),
        (vs.skorokhod_problems, {"min_segments": 1.5}, "min_segments"),
    ],
)
def test_bad_options_are_refused_at_once(strategy, options, cause):
    with pytest.raises(InputError, match=cause):
        strategy(**options)


def test_without_hypothesis_the_message_names_the_extra():
    script = "import sys; sys.modules['hypothesis'] = None; import verified; verified.strategies"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 1 and "verified-rbm[testing]" in run.stderr.splitlines()[-1]


def test_the_manual_example_runs():
    page = (ROOT / "docs" / "reference" / "testing.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    names["test_gamma_is_symmetric"]()
    names["test_reflected_path_stays_in_the_orthant"]()
    assert all(f"`{name}" in page for name in vs.__all__)
