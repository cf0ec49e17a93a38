"""Branch and bound: the enclosures contain the truth, and sharp claims fall on the right side."""

import math
import random
from fractions import Fraction

import pytest

from benchmarks import part_faults
from tests import long
from verified import InputError, audit
from verified._judging.quantities import QUANTITIES
from verified.audit._parts.boxes import enclose_box

BAND = {"L": -1, "U": 1, "r": 1, "a": (-1, 1), "b": 0}
LAYER = {"L_down": "-0.5", "L_up": 0, "U_down": "0.5", "U_up": 1, "r": 1, "a": 0, "b": "0.5"}
LAYER |= {"x": ("-0.5", 1)}


def random_box(rng, name):
    """Small boxes, often with an end on or across a barrier, for both series and any scale."""
    unit = Fraction(rng.choice([1, 1, 20, 300]), rng.choice([1, 20, 300]))
    barriers = [unit * Fraction(k, 10) for k in sorted(rng.sample(range(-12, 12), 4))]
    centre = dict(zip(("L_down", "L_up", "U_down", "U_up"), barriers, strict=True))
    centre |= {"L": barriers[0], "U": barriers[3], "r": unit**2 * Fraction(rng.randint(2, 40), 10)}
    for end in "abx":
        inside = barriers[0] + (barriers[3] - barriers[0]) * Fraction(rng.randint(1, 99), 100)
        centre[end] = rng.choice(barriers) if rng.random() < 0.2 else inside
    names = list(QUANTITIES[name].inputs)
    if "x" in names and rng.random() < 0.5:
        names, centre["s"] = [*names, "s"], centre["r"] / 3
    box = {key: (centre[key], centre[key]) for key in names}
    for key in (free := rng.sample(names, rng.randint(1, 3))):
        radius = unit ** (1 + (key in "rs")) / rng.choice([50, 10**4, 10**9])
        box[key] = centre[key] - radius * rng.randint(0, 1), centre[key] + radius
    return box, free


def crowded_box(rng, name):
    """Wide boxes on a coarse grid: ranges overlap, ends meet barriers, and bands close."""
    names = [*QUANTITIES[name].inputs, *(["s"] if "rho" in name and rng.random() < 0.5 else [])]
    grid = {"L": (-4, 0), "L_down": (-6, -3), "L_up": (-2, 1), "U_down": (-1, 2), "U_up": (3, 6)}
    grid |= {"U": (1, 4), "r": (3, 9), "s": (1, 1)}
    corner = {key: Fraction(rng.randint(*grid.get(key, (-1, 1))), 4) for key in names}
    box = {key: (x, x) for key, x in corner.items()}
    for key in (free := rng.sample(names, 3)):
        box[key] = corner[key], corner[key] + Fraction(1, rng.choice([4, 4, 1000]))
    return box, free


def check_enclosures(name, count, random_box=random_box):
    """By the mean value theorem, each divided difference lies in its derivative's enclosure."""
    rng, checked = random.Random(name), 0
    for _ in range(count):
        box, free = random_box(rng, name)
        along, across = free[0], free[-1]
        # A loose tolerance leaves much to the bounds on the tails.
        jet, order = enclose_box(name, box, along, Fraction(10) ** rng.choice([-12, 0, 30]))
        base = {key: x + (y - x) * Fraction(rng.randint(0, 4), 8) for key, (x, y) in box.items()}
        h, k = ((box[key][1] - box[key][0]) / 4 for key in (along, across))

        def f(i, j, at=base, steps=((along, h), (across, k))):
            at = dict(at)
            for (key, step), times in zip(steps, (i, j), strict=True):
                at[key] += times * step
            return QUANTITIES[name].enclose(at, 160)

        f00, f10, f01, f11 = f(0, 0), f(1, 0), f(0, 1), f(1, 1)
        assert f00.overlaps(jet.value), box
        assert order < 1 or ((f10 - f00) / h).overlaps(jet[True, ""]), box
        assert order < 1 or ((f01 - f00) / k).overlaps(jet[False, across]), box
        assert order < 2 or ((f11 - f10 - f01 + f00) / (h * k)).overlaps(jet[True, across]), box
        checked += f00.lower > 0 and order > 0
    assert checked > count / 4


@pytest.mark.parametrize("name", QUANTITIES)
def test_enclosures_contain_values_and_derivatives(name):
    """These are the first boxes of the long run. The other quantities are built from γ."""
    check_enclosures(name, {"gamma": 100, "rho": 8, "pi_rho": 8}.get(name, 20))


@pytest.mark.parametrize(
    ("name", "count"),
    [("gamma", 60), ("layer", 20), ("rho", 10), long("layer", 60), long("rho", 60)],
)
def test_enclosures_where_ranges_overlap(name, count):
    check_enclosures(name, count, crowded_box)


@pytest.mark.long
@pytest.mark.parametrize("name", QUANTITIES)
def test_enclosures_on_many_boxes(name):
    check_enclosures(name, 3000)


def slope_of_gamma_at_the_floor():
    step = part_faults.DIGITS.mpf(10) ** -40
    return float(part_faults.gamma(-1, 1, 1, -1 + step, 0) / step)


@pytest.mark.parametrize(
    ("check", "quantity", "box", "options", "best"),
    [
        (audit.envelope, "gamma", BAND, {}, 0.7300003283226454),
        (audit.envelope, "gamma", BAND | {"a": (-3, 2)}, {}, 0.7300003283226454),
        (
            audit.envelope,
            "gamma",
            {"L": "-0.15", "U": "0.15", "r": (1, 2), "a": ("-0.1", "0.15"), "b": 0},
            {},
            2.571218973841732e-23,
        ),
        (
            audit.lipschitz,
            "pi",
            {"r": 1, "a": 0, "b": 0, "x": (-2, 2)},
            {"variable": "x"},
            2 * math.exp(-0.5),
        ),
        (
            audit.lipschitz,
            "gamma",
            BAND | {"a": (-2, 2)},
            {"variable": "a"},
            slope_of_gamma_at_the_floor(),
        ),
    ],
)
def test_claims_within_a_thousandth_of_the_best(check, quantity, box, options, best):
    above, below = (check(quantity, box, best * factor, **options) for factor in (1.001, 0.999))
    assert (above.proved, above.refuted, above._status) == (True, False, 0)
    assert (below.proved, below.refuted, below._status) == (False, True, 1)
    for result in (above, below):
        assert float(result.lower) <= best <= float(result.upper or math.inf)


def rho(at):
    """ρ from the paper's formula, by the benchmark's own γ."""
    value = {key: float(x) for key, x in at.items()}
    return sum(
        (-1) ** (i + j)
        * part_faults.gamma(value[low], value[high], 0.5, value["a"], value["x"])
        * part_faults.gamma(value[low], value[high], 0.5, value["x"], value["b"])
        for i, low in enumerate(("L_down", "L_up"))
        for j, high in enumerate(("U_up", "U_down"))
    )


def test_a_witness_can_be_checked_by_other_code():
    first, second = audit.lipschitz("rho", LAYER, "1.1", variable="x").witness.points
    assert -0.5 <= first["x"] < second["x"] <= 1
    assert abs(rho(first) - rho(second)) > 1.1 * float(second["x"] - first["x"])
    assert audit.lipschitz("rho", LAYER, "1.2", variable="x").proved
    (at,) = audit.envelope("pi_rho", LAYER, "0.52").witness.points
    assert rho(at) * math.exp(-2 * (at["x"] - 0.25) ** 2) > 0.52
    assert audit.envelope("pi_rho", LAYER, "0.53").proved


def test_a_spent_budget_is_undecided():
    result = audit.envelope("gamma", BAND, "0.73000033", max_boxes=9)
    assert (result.proved, result.refuted, result._status) == (False, False, 3)
    assert result.boxes <= 9
    assert result.verdict.startswith("Undecided")


def test_a_band_that_may_close_gives_no_false_proof():
    box = {"L": (-1, 0), "U": (0, 1), "r": 1, "a": 0, "b": 0}
    assert audit.envelope("gamma", box, "0.5").refuted
    assert audit.envelope("gamma", box, "0.75", max_boxes=1000).proved
    assert not audit.lipschitz("gamma", box, "0.1", variable="U", max_boxes=50).proved


def test_the_trivial_envelope_is_proved():
    assert audit.envelope("pi", {"r": 1, "a": 0, "b": 0, "x": (-1, 1)}, 1).proved
    assert audit.envelope("pi_rho", LAYER, 1).boxes == 1


@pytest.mark.parametrize(
    ("quantity", "box", "variable", "message"),
    [
        ("delta", BAND, "a", "must be one of"),
        ("gamma", BAND, "b", "has a range"),
        ("gamma", BAND | {"x": 0}, "a", "'x' is unknown"),
        ("rho", BAND, "a", "L_down is missing"),
        ("gamma", BAND | {"a": (1, 0)}, "a", "lower to upper"),
        ("gamma", BAND | {"r": (0, 1)}, "a", "r must be positive"),
        ("rho", LAYER | {"s": 1}, "x", "strictly between"),
        ("rho", LAYER | {"L_down": (-1, 1)}, "x", "must not exceed"),
        ("gamma", [1], "a", "must map"),
    ],
)
def test_bad_claims(quantity, box, variable, message):
    with pytest.raises(InputError, match=message):
        audit.lipschitz(quantity, box, 1, variable=variable)
