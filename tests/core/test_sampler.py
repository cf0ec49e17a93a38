"""The core as Python runs it, against the checker and stored enclosures. Nothing is compiled."""

import json
from fractions import Fraction

import pytest

from tests import DATA
from tests.run.altered import forced
from verified import RBM, Budget, BudgetError, Interval, Path, load_model
from verified._core.bounds import packing, sampler
from verified._job.order import Job
from verified.certificates import check

RELEASED = json.loads((DATA / "release-1" / "samples.json").read_text("utf-8"))
MODELS = {
    "queue": RBM(drift=-1),
    "overloaded": RBM(drift=1, start="1/4"),
    "signed": RBM(
        reflection=[[1, "1/2"], ["-1/4", 1]], drift=[-1, -1], covariance=[[1, "1/2"], ["1/2", 2]]
    ),
}
BOUNDS = {"plain": {}, "drift-free": {"has_bottleneck": True}, "march": {"nearly_critical": True}}
each_bound = pytest.mark.parametrize("flags", BOUNDS.values(), ids=BOUNDS)


def confirm(folder, model, time, seed):
    file = folder / "s.cert"
    values = model.sample(time, 1, seed=seed, engine="mpmath", digits=40, certificate=file)
    result = check(file, samples=values)
    assert result.valid, result.reason


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize(("name", "time"), [("queue", "inf"), ("overloaded", ["1/3", 1])])
def test_the_checker_confirms_one_station(tmp_path, name, time, seed):
    confirm(tmp_path, MODELS[name], time, seed)


@each_bound
@pytest.mark.parametrize(("time", "seed"), [(1, 124), ("inf", 1)])  # seeds that need little work
def test_the_checker_confirms_each_bound_when_packed(tmp_path, monkeypatch, time, seed, flags):
    monkeypatch.setattr(packing, "_SHORT", 2)
    with forced(**flags):
        confirm(tmp_path, MODELS["signed"], time, seed)


def test_the_checker_confirms_the_drift_free_bound_from_a_later_start(tmp_path):
    with forced(has_bottleneck=True):
        confirm(tmp_path, MODELS["signed"], ["1/4", "1/2"], 107)


def test_a_spent_budget_still_encloses_the_sample():
    case = RELEASED["tandem2"]
    with pytest.raises(BudgetError) as caught:
        load_model("tandem2").sample(
            case["time"], 1, seed=case["seed"], engine="mpmath", budget=Budget(work=5000)
        )
    assert all(map(Interval.__contains__, caught.value.enclosure, case["samples"][0]))


def test_there_is_room_for_a_clearance_at_the_deepest_level(tmp_path, monkeypatch):
    """Compiled code would write past the array. From far above zero, the root stops."""
    monkeypatch.setattr(sampler, "deepest", lambda machine: 0)
    confirm(tmp_path, RBM(start=[50, 50], covariance=[[2, 1], [1, 2]]), 1, 0)


def test_each_station_must_be_clear_of_zero(tmp_path):
    for start in ([0, 50], [50, 0]):
        confirm(tmp_path, RBM(start=start, drift=[1, 1]), 1, 0)


def released_path(name):
    case = RELEASED[name]
    model = load_model(case["model"]) if isinstance(case["model"], str) else RBM(**case["model"])
    job = Job(model._parameters, Fraction(1), case["seed"], "mpmath")
    return Path(job, 0), [Interval(*ends) for ends in case["path"]]


@each_bound
@pytest.mark.parametrize("name", ["tandem2", "feedback2", "unequal scales"])
def test_coarse_enclosures_hold_the_released_ones(name, flags):
    path, released = released_path(name)
    with forced(**flags):
        for tolerance in (100, 1, 0.1):
            found = path.enclose("1/3", tolerance)
            assert all(map(Interval.overlaps, found, released))
            assert all(x.lower >= 0 and x.width <= tolerance for x in found)


@pytest.mark.parametrize("name", ["tandem2", "unequal scales"])
def test_the_tube_the_driver_and_the_regulator_tell_of_one_path(name):
    path, released = released_path(name)
    tube, driver = path.tube(level=3), path.driver(3)
    assert all(map(Interval.overlaps, map(Interval, tube.lower[2], tube.upper[2]), released))
    for n in (3, 8):
        time = Fraction(n, 8)
        pushes, ys = path.regulator(time, 0.05), path.enclose(time, 0.05)
        for i, row in enumerate(path._job.parameters.reflection):
            x = Interval(driver.lower[n, i], driver.upper[n, i])
            assert ys[i].overlaps(x + sum(map(Interval.__mul__, pushes, row)))
            assert ys[i].overlaps(Interval(tube.lower[n - 1, i], tube.upper[n - 1, i]))
