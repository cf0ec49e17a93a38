"""The proofs read the product's own code: a fault planted there, other than the twin, is caught."""

from fractions import Fraction

import pytest

from proofs.kernel.claims import load
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import Rejected
from tests import long
from verified._arithmetic import binary64, exp, primitives, trig
from verified._bridge import probabilities, series
from verified._compiled import arithmetic as compiled
from verified._compiled import filters
from verified._core.bounds import (
    drift_free,
    driver,
    enclosure,
    increment,
    layers,
    march,
    past,
    proposals,
    tree,
)
from verified._run import problem, rounding
from verified.audit._parts import boxes, jets, search
from verified.paper import _constants, _formulas

CLAIMS = load()
CONSTANTS = [
    ("widening", binary64, "ABSOLUTE", 0.0),
    ("widening", binary64, "RELATIVE", 2.0**-54),
    ("exp-binary64", compiled, "EXP_SLACK", 2.0**-51),
    ("exp-binary64", compiled, "EXP_STEPS", 128),
    ("exp-binary64", compiled, "EXP_STEPS", 320),
    ("exp-binary64", compiled, "EXP_LIMIT", 720.0),
    ("exp-binary64", binary64, "EXP_TABLE_ERROR", Fraction(1, 2**54)),
    ("exp-binary64", binary64, "EXP_TABLE_ERROR", Fraction(1, 2**51)),
    ("exp-integer", exp, "series_slack", lambda terms: 3 * terms + 4),
    ("exp-integer", exp, "series_slack", lambda terms: 4 * terms),
    ("estimate-gamma", filters, "_BLUR", 2.0**-36),
    ("estimate-gamma", filters, "_WIDEST", 512),
    ("negligible", primitives, "NEGLIGIBLE", 0.5),
    ("sine-tail", series, "sine_tail_factor", lambda n: 2 * n),
    ("root-envelope", tree, "END_ENVELOPE", 2.59),
    ("root-envelope", tree, "end_exponent", lambda z: z * z / 4),
    ("rates", tree, "midpoint_rate", lambda level: 2.0 - level % 2),
    ("rates", tree, "cell_power", lambda level: (level + 1) // 2),
    ("rates", increment, "rates", lambda level: (0.75, 1.5)),
    ("envelope", layers, "reach_factor", lambda p: 1.99 * p),
    ("envelope", layers, "crossing_exponent", lambda a, b, left, right: a * b * left),
    ("envelope-thin", layers, "thin_factor", lambda d, width, rate: d * (width - 1) * rate),
    ("envelope-narrow", layers, "narrow_factor", lambda level: 1 / 32 if level % 2 else 1.5e-6),
    ("envelope-narrow", layers, "narrow_factor", lambda level: 0.0164 if level % 2 else 2e-6),
    ("k-j", _formulas, "k_exponent", lambda j, width, r: 2 * (width * j) ** 2 / r),
    ("k-1-valid", _formulas, "valid_k_1", lambda row_sum: row_sum),
]
SOURCES = [
    ("image-tail", series, "sigma_exponents", "far - width", "far"),
    ("stay", layers, "_images", "* 4 // 3", "* 3 // 2"),
    ("stay", layers, "_images", "min(places,", "max(places,"),
    ("stay", layers, "_images", "1), tail)", "1), 0)"),
    ("stay", layers, "_images", "(far - gap)", "(far + gap)"),
    ("stay", layers, "_images", "sigma_exponents(j,", "sigma_exponents(j - 1,"),
    ("stay", layers, "stay", "low > path.low", "low >= path.low"),
    ("stay", layers, "reach", "(path.b - level)", "(path.a - level)"),
    ("stay", layers, "corners", "1, width - 1", "1, width"),
    ("estimate-decay", filters, "_decay", "range(5)", "range(4)"),
    ("estimate-decay", filters, "_decay", "at_least(0.0)", "at_least(-1.0)"),
    ("estimate-decay", filters, "_decay", "at_most(1.0)", "at_most(2.0)"),
    ("estimate-gamma", filters, "_gamma", "range(-3, 5)", "range(-2, 6)"),
    ("estimate-gamma", filters, "_gamma", "(4, 2, 1)", "(2, 1)"),
    ("estimate-gamma", filters, "_quick_stay", "width**2 < 1", "width**2 < 0.5"),
    ("estimate-gamma", filters, "_is_tame", "max(", "min("),
    ("estimate-density", filters, "_density_bound", "ends.at_least(0.0)", "ends"),
    ("estimate-density", filters, "_density_bound", "0.125", "0.25"),
    ("estimate-density", filters, "_is_hopeless", "lower(height)", "upper(height)"),
    ("rho-filter", layers, "is_hopeless", "first.b, first.a", "first.a, first.b"),
    ("settling", enclosure, "settle", "leaf.next.end <=", "leaf.next.start <="),
    ("settling", enclosure, "settle", "< leaf.end", "< leaf.end - 1"),
    (
        "image-truncation",
        probabilities,
        "_signed_sum",
        "(2 * min(sigma) / r",
        "(2 * max(sigma) / r",
    ),
    ("image-truncation", probabilities, "_signed_sum", "total -= sign", "total += sign"),
    ("sine-truncation", probabilities, "_sine_series", "(2 / width)", "(1 / width)"),
    ("exp-integer", exp, "exp_bounds", ">> drop) + 1", ">> drop)"),
    ("exp-integer", exp, "exp_bounds", "one // lower + 1", "one // lower"),
    ("exp-integer", exp, "exp_bounds", "exponent + 6", "exponent - 1"),
    ("exp-integer", exp, "exp_bounds", "lower += term", "lower += term; break"),
    ("decay", primitives, "decay_to", "places) + 1 - least", "places) - least"),
    ("decay", primitives, "decay_to", "0, 1, -bits,", "0, 1, -bits - 1,"),
    ("pi", trig, "_arccot", "2 * k + 1", "2 * k + 2"),
    ("sine", trig, "sin_pi", "min(x, 1 - x)", "x"),
    ("exp-binary64", binary64, "exp_polynomial", "1 / 120", "1 / 128"),
    ("exp-binary64", compiled, "_decay", "PAIR([0.0, 1.0])", "PAIR([-1.0, 1.0])"),
    ("exp-binary64", compiled, "_decay", "_swap(builder, interval)", "interval"),
    ("interval-operations", compiled, "_subtract", "_swap(builder, y)", "y"),
    ("interval-operations", compiled, "_add", "_widen(builder, ", "(None, "),
    ("envelope-choice", layers, "envelope", "min(a_cell, b_cell) > 0", "a_cell > 0"),
    ("envelope-choice", layers, "envelope", "width == 1", "width <= 2"),
    ("rho-filter", layers, "times_rho_bound", "< width", "<= width"),
    ("rho-filter", layers, "reach", "* path.rate", "* path.rate * 2"),
    ("child-patterns", tree, "_draw_flags", "< 6", "< 5"),
    ("child-cells", tree, "_half", "low, high - 1)", "low, high)"),
    ("child-cells", tree, "_half", "gammas.raised, zero", "gammas.lowered, zero"),
    ("child-cells", tree, "_half", "top - scale + 1", "top - scale"),
    ("child-cells", tree, "_half", "raised, inner = wide, tight", "pass"),
    ("child-cells", tree, "_half", "low > lowest", "low >= lowest"),
    ("two-pass", enclosure, "_need", "cover.next.start < leaf.end", "cover.next.end <= leaf.end"),
    ("two-pass", enclosure, "_need", "cover.start < leaf.end:", "cover.start:"),
    ("two-pass", enclosure, "_need", "least, cover.regulator", "least, least"),
    ("two-pass", enclosure, "sweep", "station.size = -1,", "station.size = 0,"),
    (
        "two-pass",
        enclosure,
        "_need",
        "entry.next.end <= leaf.start",
        "entry.next.start <= leaf.start",
    ),
    ("two-pass", enclosure, "sweep", "source.entry = source.cursor =", "source.cursor ="),
    ("two-pass", enclosure, "sweep", "maximum(need, before.regulator)", "need"),
    ("two-pass", enclosure, "measure", "hull(start, end)", "end"),
    ("two-pass", enclosure, "split", "node.left, node.right", "node.right, node.left"),
    ("two-pass", enclosure, "split", "between(leaf.earlier,", "between(leaf.regulator,"),
    (
        "pruning",
        enclosure,
        "sweep",
        "less(need, before.regulator)",
        "less(need, upper_end(before.regulator))",
    ),
    ("extension", enclosure, "extend", "station.row.inverse[j]", "net.stations[j].row.inverse[i]"),
    ("extension", enclosure, "extend", "station.row.inverse[j] * ", ""),
    ("extension", enclosure, "extend", "maximum(upper_end(need), 0)", "upper_end(need)"),
    (
        "extension",
        enclosure,
        "extend",
        "* source.station.last.regulator",
        "* upper_end(source.station.last.regulator)",
    ),
    (
        "extension",
        enclosure,
        "absorb",
        "before.regulator, net.through[i]",
        "net.through[i], before.regulator",
    ),
    ("drift-free", enclosure, "_need", " or net.has_bottleneck", ""),
    ("drift-free", drift_free, "_surplus_range", "rate * surplus.since", "rate * surplus.until"),
    (
        "drift-free",
        drift_free,
        "_surplus_range",
        "reached(source.cursor, leaf)",
        "source.entry.regulator + 1",
    ),
    ("drift-free", drift_free, "_surplus_range", "minimum(least, other.surplus.bounds)", "least"),
    (
        "drift-free",
        drift_free,
        "_surplus_range",
        "other.start < leaf.end",
        "other.start < leaf.start",
    ),
    ("drift-free", drift_free, "drift_free_need", "* surplus.since", "* surplus.until"),
    ("drift-free", drift_free, "drift_free_need", "total + source.share", "total - source.share"),
    ("drift-free", drift_free, "measure_surplus", "station.drift_free", "station.trend"),
    (
        "drift-free",
        drift_free,
        "measure_surplus",
        "between(leaf.earlier, leaf.regulator)",
        "leaf.regulator",
    ),
    ("drift-free", drift_free, "measure_surplus", "real_time(station, end)", "end"),
    ("march", march, "_raise_uppers", "need), False", "need), True"),
    ("march", march, "_raise_uppers", "between(through[i], need)", "need"),
    (
        "march",
        march,
        "_raise_uppers",
        "station.cursor.regulator",
        "net.stations[0].cursor.regulator",
    ),
    ("march", march, "_raise_uppers", "station.cursor.start < time", "station.cursor.start > time"),
    (
        "march",
        march,
        "_need",
        "* net.through[source.index]",
        "* upper_end(net.through[source.index])",
    ),
    ("march", march, "march", "station.cursor.end < first.end", "station.cursor.end > first.end"),
    ("march", march, "march", "leaf.end <= first.end", "leaf.start < first.end"),
    ("march", march, "march", "steps + 1, first.end", "steps + 1, passed"),
    ("march", march, "_take_back", "cursor.end <= passed", "cursor.end < passed"),
    ("march", march, "_take_back", "= net.before[i]", "= net.through[i]"),
    ("past", past, "_halve", "hull(end, 0)", "end"),
    ("past", past, "_halve", "station.drift_free", "station.trend"),
    ("past", past, "_halve", "row.inverse[j] * ", ""),
    ("past", past, "_halve", "row.inverse[j]", "net.stations[j].row.inverse[i]"),
    ("past", past, "_halve", "holds and certainly", "certainly"),
    ("past", past, "_halve", "hull(spread, -spread)", "spread"),
    ("past", past, "_halve", " / end", ""),
    ("past", past, "enter", "while not _halve", "while _halve"),
    ("past", past, "_right_half", "level - 1", "level"),
    (
        "past",
        past,
        "reach_back",
        "net.through[i], station.head.regulator",
        "net.through[i], net.through[i]",
    ),
    ("past", past, "reach_back", "raise Undecided", "pass"),
    ("scaling", problem, "problem", "units[j] / units[i]", "units[i] / units[j]"),
    ("scaling", problem, "problem", "rows[i][i] * x for", "x for"),
    ("scaling", problem, "problem", "rows[i][j] > 0", "rows[i][j] < 0"),
    ("scaling", problem, "problem", "-pace - offset", "pace - offset"),
    ("scaling", problem, "problem", "rates[i] * horizon", "rates[i]"),
    ("scaling", problem, "problem", "rows[i][j] / rows[j][j] * rates[j]", "rows[i][j] * rates[j]"),
    ("clocks", driver, "real_time", "-1 / time", "1 / time"),
    ("clocks", driver, "_on_clock", "total / time", "total"),
    ("clocks", driver, "at_end", "nodes[k].b", "0"),
    (
        "clocks",
        driver,
        "least_on_window",
        "minimum(factor * bottom, factor * top)",
        "factor * bottom",
    ),
    ("clocks", driver, "least_on_window", "drift * end, end)", "drift * end, start)"),
    ("clocks", problem, "problem", "if k <= i", "if k < i"),
    ("clocks", rounding, "_rows", "unit * 1.5 if inverted else unit", "unit"),
    ("clocks", rounding, "_rows", "Fraction(2, 3)", "Fraction(1, 3)"),
    ("root-cells", tree, "root", "floor(b), 0.5", "floor(b), 0.25"),
    ("root-cells", tree, "root", "< 1 - passed", "< 1 - reached"),
    ("root-cells", tree, "root", "high = path.high", "high = path.high + 1"),
    ("root-cells", tree, "root", "target = draw[1]", "target = draw[0]"),
    ("lattice", proposals, "decide", "node.width - shift", "node.width + shift"),
    ("lattice", proposals, "decide", " // node.width * node.width", ""),
    ("lattice", increment, "_margin_in_cell", "(cell - cell % node.width)", "cell"),
    ("rounding-error", rounding, "_fixed", "ceil(upper)", "floor(upper)"),
    ("rounding-error", rounding.Move, "move", "abs(z)", "z"),
    ("rounding-error", rounding.Move, "move", "digits, draw.width))", "digits, 1))"),
    ("rounding-error", rounding.Move, "move", "[1] << places", "[1]"),
    ("rounding-error", rounding.Move, "move", "places + row.places", "places"),
    ("rounding-error", rounding, "_add", "(y.error << second)", "y.error"),
    ("rounding-error", rounding, "_rounded", "(x.total + x.error,", "(x.total,"),
    ("c-rho", _constants, "layer_constants", "length - s, bits", "length, bits"),
    ("c-rho", _constants, "layer_constants", "lower) > 0", "lower) > 1"),
    ("c-rho", _constants, "layer_constants", "low[0] - a", "low[1] - a"),
    ("c-rho", _constants, "layer_constants", "k_rho, c_rho)", "c_rho, k_rho)"),
    ("c-rho", _constants, "bands", "(low[1], high[1])", "(low[1], high[0])"),
    ("jet-image-term", boxes, "image_bound", "(j - 1) ** 2", "j**2"),
    ("jet-image-term", boxes, "image_bound", "wide * brief", "wide"),
    ("jet-image-term", boxes, "image_bound", "wide * brief", "brief"),
    ("jet-image-term", boxes, "image_bound", "3 * j * wide", "3 * wide"),
    ("jet-image-term", boxes, "image_bound", "52 * (3 * j", "(j"),
    ("jet-sine-term", boxes, "sine_bound", "860", "800"),
    ("jet-sine-term", boxes, "sine_bound", "long**2", "long"),
    ("jet-sine-term", boxes, "sine_bound", "n**4", "n**3"),
    ("jet-image-sum", boxes, "_image_series", "j >= 3", "j >= 2"),
    ("jet-image-sum", boxes, "_image_series", ">= 0.5", ">= 0.25"),
    ("jet-image-sum", boxes, "_image_series", "1 / r.value", "r.value"),
    ("jet-image-sum", boxes, "_image_series", "(w, r, u, v))", "(w, u, v))"),
    ("jet-image-sum", boxes, "_image_series", "count(1)", "count(2)"),
    ("jet-sine-sum", boxes, "_sine_series", "n >= 2", "n >= 1"),
    ("jet-sine-sum", boxes, "_sine_series", "(8 * pi", "(2 * pi"),
    ("jet-sine-sum", boxes, "_sine_series", "maximum(inverse.value", "maximum(w.value"),
    ("jet-rules", jets.Jet, "reciprocal", "2 * value**3", "value**3"),
    ("jet-rules", jets.Jet, "sqrt", "-1 / (4", "1 / (4"),
    ("jet-rules", jets.Jet, "_mixed", "(other, self))", ")"),
    ("jet-rules", jets.Jet, "sin_pi", "step**2 / 2", "step**2 / 4"),
    ("jet-rules", jets, "bounded_by", "keys |= ", "_ = "),
    ("jet-inputs", boxes._Input, "minus", "self.lower - other.upper", "self.lower - other.lower"),
    ("jet-inputs", boxes, "enclose_box", "r.upper / 2", "r.lower / 2"),
    ("jet-barriers", boxes, "_gamma", "room.upper <= 0", "room.lower <= 0"),
    ("jet-barriers", boxes, "_gamma", "or_zero()), 1)", "or_zero()), 2)"),
    ("jet-barriers", boxes, "_gamma", "/ r.lower", "/ r.upper"),
    ("jet-mean-value", search.Inequality, "_bound", "(end - start) / 2", "(end - start) / 4"),
    ("jet-mean-value", search.Inequality, "_bound", "min(order, point_order)", "point_order"),
]


def _params(cases):
    """Each runs its proof again, so only a claim's first fault is in the default run."""
    firsts = {case[0]: case for case in reversed(cases)}
    return [
        (pytest.param if case is firsts[case[0]] else long)(*case, id=f"{case[0]}-{case[2]}")
        for case in cases
    ]


@pytest.mark.parametrize(("claim", "module", "name", "value"), _params(CONSTANTS))
def test_a_changed_constant_is_caught(monkeypatch, claim, module, name, value):
    monkeypatch.setattr(module, name, value)
    with pytest.raises(Rejected):
        CLAIMS[claim].procedure()


@pytest.mark.parametrize(("claim", "module", "name", "old", "new"), _params(SOURCES))
def test_a_changed_line_is_caught(claim, module, name, old, new):
    with rewritten(module, name, old, new)(), pytest.raises(Rejected):
        CLAIMS[claim].procedure()


@pytest.mark.parametrize(
    ("claim", "module", "name", "old", "new"),
    [
        ("stay", layers, "_images", "* 4 // 3", "* 5 // 4"),
        (
            "two-pass",
            enclosure,
            "_need",
            " if source.opposes else reached(cover, leaf)",
            "",
        ),
        ("drift-free", drift_free, "drift_free_need", "minimum(total, plain)", "total"),
        ("extension", enclosure, "extend", "upper_end(need), 0)", "upper_end(need), 1)"),
        ("past", past, "_halve", "(noise, -noise)", "(-noise, noise + 1)"),
        ("envelope", layers, "reach_factor", "2 *", "3 *"),
        ("exp-integer", exp, "series_slack", "4 * terms + 4", "5 * terms + 5"),
    ],
)
def test_a_sound_change_is_accepted(claim, module, name, old, new):
    with rewritten(module, name, old, new)():
        assert CLAIMS[claim].procedure() is None
