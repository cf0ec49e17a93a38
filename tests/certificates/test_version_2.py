"""The steady state, several times and reflection of either sign."""

import json
import math
import re
from fractions import Fraction
from itertools import count, islice

import numpy as np
import pytest

from tests import DATA
from tests.certificates.networks import line, random_run, wedge
from tests.certificates.stored import NEW, TANDEM, lines, put, write
from tests.command import run
from verified import RBM, Budget, BudgetError, InputError, load_model
from verified._arithmetic.interval import enclose
from verified._core.bounds import past
from verified._run import engines, rounding
from verified.certificates import check
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.format import read
from verified.certificates._checker.position import Position
from verified.certificates._checker.rebuild import Draw, Point

HARRISON = load_model("harrison")
SIGNED = RBM(reflection=[[1, "1/2"], ["-1/4", 1]], drift=[-1, -1])
TIMES = Fraction(1, 3), Fraction(1), Fraction(2)


@pytest.mark.parametrize("file", sorted((DATA / "release-2").glob("*.cert*")), ids=lambda x: x.name)
def test_a_stored_certificate_is_still_valid(file):
    result = check(file)
    assert result.valid and len(result.checked) == len(result.listed) > 0


@pytest.mark.parametrize(
    ("model", "time", "version", "written", "read_back"),
    [
        (HARRISON, 2, 1, "2", 2),
        (HARRISON, [2], 1, "2", 2),
        (HARRISON, "inf", 2, "inf", math.inf),
        (HARRISON, TIMES, 2, ["1/3", "1", "2"], TIMES),
        (SIGNED, 2, 2, "2", 2),
    ],
)
def test_the_oldest_version_is_written(capsys, tmp_path, model, time, version, written, read_back):
    values = model.sample(time, 2, seed=7, certificate=(file := tmp_path / "s.cert"))
    header = lines(file)[0]
    assert (header["version"], header["map"], header["time"]) == (version, version, written)
    result = check(file, samples=values)
    assert result.valid and result.samples_compared and result.time == read_back
    data = json.loads(run(capsys, "check", file, "--indices", 1, "--json").out)
    assert all(data[key] == header[key] for key in ("model", "time", "seed"))
    assert data["valid"] and data["checked"] == [1] and data["listed"] == {"first": 0, "size": 2}
    (tmp_path / "model.json").write_text(json.dumps(data["model"]))
    assert load_model(tmp_path / "model.json") == model


def confirm(folder, model, time, seed=1, size=1, **options):
    values = model.sample(time, size, seed=seed, certificate=folder / "s.cert", **options)
    result = check(folder / "s.cert", samples=values)
    assert result.valid and len(result.checked) == size, (seed, result.reason)


def cheap_runs(work, most):
    """The random runs, with their seeds, for which the sampler needs no more than this work."""
    for seed in count():
        model, time = random_run(seed, most)
        try:
            model.sample(time, 1, seed=seed, budget=Budget(work=work))
        except BudgetError:
            continue
        yield model, time, seed


@pytest.mark.parametrize(
    ("engine", "size", "work", "most"),
    [
        ("auto", 12, 3000, 3),
        ("mpmath", 2, 1000, 2),
        pytest.param("auto", 600, 10**5, 4, marks=pytest.mark.long),
        pytest.param("mpmath", 60, 5000, 3, marks=pytest.mark.long),
    ],
)
def test_random_runs_are_confirmed(tmp_path, engine, size, work, most):
    for model, time, seed in islice(cheap_runs(work, most), size):
        confirm(tmp_path, model, time, seed, engine=engine)


@pytest.mark.parametrize(
    ("model", "time"),
    [
        (line(1, "0.001"), 10**6),
        (wedge(0.3, 6), 1),
        (RBM(drift=-1, start=5), "inf"),
        (RBM(drift=[-1e-30], covariance=[[1e30]]), "inf"),
        (RBM(drift=1, start=1e20), [1e-30, 1, 1e20]),
    ],
)
def test_each_bound_and_scale_is_confirmed(tmp_path, model, time):
    confirm(tmp_path, model, time)


def test_a_long_partition_with_feedback_and_a_bottleneck_is_confirmed(tmp_path):
    """The sampler moves its leaves in memory here, and must not then split an old copy of one."""
    model = RBM(
        reflection=[[2, 1], [1, 2]],
        drift=["-1999/2", -499],
        covariance=[[4, 2], [2, 5]],
        start=[1, 0],
    )
    confirm(tmp_path, model, "1/3", seed=6)


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "time"), [(wedge(0.15), 1), (wedge(0.3, -1), "inf"), (line(1, 1, "0.001"), 10**7)]
)
def test_hard_models_fit_the_budget(tmp_path, model, time):
    confirm(tmp_path, model, time, size=3)


def test_a_later_time_starts_from_the_exact_value_not_the_listed_one(tmp_path):
    confirm(tmp_path, TANDEM, TIMES, size=2, digits=1)


def test_the_cost_of_a_position_is_linear_in_the_number_of_times():
    with read(NEW["times"]) as (header, _):
        points, costs = [Point(1, 1, 1, Draw(5, 6, 0), 0)] * 2, []
    for size in (100, 200):
        position = Position(header, meter := Meter(0, 10**9))
        for n in range(size):
            position.advance(header.legs[0], points)
            position.enclose(100 + n % 100)
        costs.append(meter.steps - meter.left)
    assert costs[1] == 2 * costs[0]


MUTATIONS = {
    "a level 0": ("steady", put(1, "preconditioning", lambda x: x[:1] + x), "not a leaf"),
    "another drift": ("steady", put(0, "model", "drift", 0, "-1001/1000"), "not shown|value"),
    "a finite time": ("steady", put(0, "time", "1"), "not a leaf"),
    "a later time": ("times", put(0, "time", 2, "201/100"), "at time 201/100, "),
    "swapped times": ("times", lambda x: x.insert(2, x.pop(3)), "at time 1, "),
    "a dropped time": ("times", lambda x: x.pop(2), "dropped, repeated or swapped"),
    "fewer times": ("times", put(0, "time", lambda x: x[:2]), "dropped, repeated or swapped"),
    "the other sign": ("signed", put(0, "model", "reflection", 0, 1, "-1/2"), "not shown"),
}


@pytest.mark.parametrize("name", MUTATIONS)
def test_every_mutation_is_refused(tmp_path, name):
    kind, mutate, reason = MUTATIONS[name]
    mutate(entries := lines(NEW[kind]))
    result = check(write(tmp_path, entries))
    assert not result and re.search(reason, result.reason), result.reason
    assert json.loads(result.to_json())["reason"] == result.reason


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("steady", {"version": 1, "map": 1}, "in version 1, time"),
        ("times", {"version": 1, "map": 1}, "in version 1, time"),
        ("signed", {"version": 1, "map": 1}, "in version 1, reflection"),
        ("signed", {"map": 1}, "goes with map 2"),
        ("signed", {"time": "Infinity"}, "time must be a string such as"),
        ("signed", {"time": ["1"]}, "two or more"),
        ("signed", {"time": ["1", "inf"]}, r"time\[1\] must be a string such as"),
        ("signed", {"time": ["1", 2]}, r"time\[1\] must be a string such as"),
        ("signed", {"time": ["2", "1"]}, "must increase"),
        ("signed", {"time": list(map(str, range(1, 10002)))}, "10000 entries"),
        ("times", {"time": "inf"}, "no steady state"),
    ],
)
def test_malformed_headers(tmp_path, kind, change, cause):
    header, *samples = lines(NEW[kind])
    with pytest.raises(InputError, match=cause):
        check(write(tmp_path, [header | change, *samples]))


def cut_off_the_past(monkeypatch):
    """Take L to be its fluid limit at tree time 1/2."""

    def halve(machine, net, honest=past._halve):
        honest(machine, net)
        for i, station in enumerate(net.stations):
            net.through[i] = -station.row.rate * 2 ** net.past[0].level
        return True

    monkeypatch.setattr(past, "_halve", halve)


def change_each_row(monkeypatch, change):
    def problem(*arguments, honest=engines.problem.__wrapped__):
        found = honest(*arguments)
        for row in found.constants.rows:
            change(row)
        return found

    monkeypatch.setattr(engines, "problem", problem)


def leave_out_two_thirds(monkeypatch):
    change_each_row(monkeypatch, lambda row: setattr(row, "unmix", [x * 1.5 for x in row.unmix]))


def ignore_the_sign(monkeypatch):
    """Bound every source at the end of a leaf, as if P had no negative entry."""
    change_each_row(monkeypatch, lambda row: [setattr(x, "opposes", False) for x in row.shares])


def restart_from_the_rounded_value(monkeypatch):
    def rounded(position, bits):
        return [enclose(Fraction(x), bits) for x in position.rounded(lambda x, y: x / y, 2)]

    monkeypatch.setattr(rounding.ExactValue, "enclose", rounded)


@pytest.mark.parametrize(
    ("plant", "model", "time", "reason"),
    [
        (cut_off_the_past, RBM(drift=-1), "inf", "past|not shown"),
        (leave_out_two_thirds, RBM(drift=-1), "inf", "shift"),
        (ignore_the_sign, RBM(reflection=[[1, 0], ["1/2", 1]], drift=[-2, -2]), 1, "not shown"),
        (restart_from_the_rounded_value, RBM(start=9), [1, 2], "at time 2, the clearance"),
    ],
)
def test_a_faulty_samplers_certificates_are_refused(
    tmp_path, monkeypatch, plant, model, time, reason
):
    plant(monkeypatch)
    options = {"engine": "mpmath", "budget": Budget(work=10**5), "certificate": tmp_path / "s.cert"}
    model.sample(time, 2, seed=1, **options)
    result = check(tmp_path / "s.cert")
    assert not result and re.search(reason, result.reason), result.reason


VALUES = np.array([list(map(float.fromhex, x["value"])) for x in lines(NEW["times"])[1:]])
ROWS = [[5 + n // 3, float(TIMES[n % 3]), *row] for n, row in enumerate(VALUES.tolist())]


def compare(samples):
    return check(NEW["times"], samples=samples, indices=[5])


def table(folder, rows):
    text = "".join(",".join(map(str, row)) + "\n" for row in [["index,time,y1,y2"], *rows])
    (folder / "s.csv").write_text(text)
    return folder / "s.csv"


def test_samples_at_several_times_in_every_shape(tmp_path):
    stacked = VALUES.reshape(2, 3, 2)
    np.save(tmp_path / "s.npy", np.asfortranarray(stacked))
    for samples in (stacked.tolist(), VALUES, tmp_path / "s.npy", table(tmp_path, ROWS)):
        assert compare(samples).samples_compared
    assert compare(stacked[:, ::-1]).index == 5
    assert compare(stacked[:1]).index == 6
    assert compare(stacked[[0, 1, 1]]).index == 7
    with pytest.raises(InputError, match=r"\(3, 2, 2\), not \(size, 3, 2\)"):
        compare(stacked.transpose(1, 0, 2))


@pytest.mark.parametrize(("column", "what"), [(0, "index"), (1, "time"), (3, "value")])
def test_every_column_is_compared(tmp_path, column, what):
    rows = [list(row) for row in ROWS]
    rows[4][column] = math.nextafter(rows[4][column], 0)
    result = compare(table(tmp_path, rows))
    assert result.index == 6 and "row 6" in result.reason and result.reason.endswith(what)
