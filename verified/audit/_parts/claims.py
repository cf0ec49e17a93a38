"""Prove or refute a claimed Lipschitz constant or envelope on a box."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

import mpmath

from verified._arithmetic.interval import Interval, decimals, enclose
from verified._arithmetic.numbers import (
    Number,
    is_sequence,
    positive,
    shown,
    vector,
)
from verified._errors import InputError
from verified._job.order import read_count
from verified._judging.answers import call, text
from verified._judging.quantities import QUANTITIES, Point, choose, read_input
from verified.audit._parts.boxes import Box
from verified.audit._parts.search import Inequality, Witness, middle
from verified.audit._shared.report import FAULT, OURS, THEIRS, Block, Grid, Heading, Plot
from verified.audit._shared.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Ranges: TypeAlias = Mapping[str, Number | Sequence[Number]]

MAX_BOXES = 5000
_PLOT_STEPS = 120


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClaimResult(Result):
    """A claim is proved, refuted, or neither.

    Attributes
    ----------
    proved
        Whether the claim holds on the whole box.
    witness
        If it is refuted: `points`, one for an envelope and two for a Lipschitz constant, and the
        certified `value` of the function there, or of the size of its slope between them.
    lower, upper
        Decimals, rounded outward, between which the least valid constant lies. `upper` is None if
        no bound was reached.
    quantity, box, constant, variable
        The claim. An envelope has no variable.
    boxes
        How many boxes were examined.
    """

    proved: bool
    witness: Witness | None
    lower: str
    upper: str | None
    quantity: str
    box: Box
    constant: Fraction
    variable: str | None
    boxes: int

    @property
    def _kind(self) -> str:  # type: ignore[override]
        return "envelope" if self.variable is None else "lipschitz"

    @property
    def _status(self) -> int:
        return 1 if self.refuted else 0 if self.proved else 3

    def _lines(self) -> list[str]:
        symbol, constant = QUANTITIES[self.quantity].symbol, text(self.constant)
        claim = f"{symbol} <= {constant}"
        if self.variable is not None:
            claim = f"{symbol} has Lipschitz constant {constant} in {self.variable}"
        if self.witness is None:
            state = "Proved: " if self.proved else "Undecided: whether "
            lines = [f"{state}{claim} on the whole box."]
        else:
            first, value = self.witness.points[0], self.witness.value
            found = f"{symbol} is {value:.10}"
            if self.variable is not None:
                other = text(self.witness.points[1][self.variable])
                found = f"the slope to {self.variable}={other} has size {value:.10}"
            lines = [f"Refuted: it is false that {claim}.", f"At {call(first)}, {found}."]
        upper = "" if self.upper is None else f" and at most {self.upper}"
        lines.append(f"The least valid constant is at least {self.lower}{upper}.")
        advice = " Allow more, or claim less on a smaller box." if self._status == 3 else ""
        return [*lines, f"Boxes examined: {self.boxes}.{advice}"]

    def _blocks(self) -> Iterator[Block]:
        free = [name for name, (start, end) in self.box.items() if start < end]
        if name := self.variable or ("x" if "x" in free else next(iter(free), None)):
            through = "the witness" if self.witness else "the centre of the box"
            caption = f"A section along {name} through {through}. The plot certifies nothing."
            yield Plot(caption, lambda figure: self._draw(figure.subplots(), str(name)))
        yield Heading("The box")
        rows = [(name, text(start), text(end)) for name, (start, end) in self.box.items()]
        yield Grid(("input", "from", "to"), rows)

    def _draw(self, axes: "Axes", name: str) -> None:
        function = QUANTITIES[self.quantity]
        base: Point = self.witness.points[0] if self.witness else middle(self.box)
        start, end = self.box[name]
        step = (end - start) / _PLOT_STEPS
        places = [start + step * k for k in range(_PLOT_STEPS + 1)]
        heights: list[Interval] = [function.enclose({**base, name: x}, 53) for x in places]
        label = function.symbol
        if self.variable is not None:
            heights = [abs(y - x) / step for x, y in zip(heights, heights[1:], strict=False)]
            places, label = [x + step / 2 for x in places[:-1]], f"size of the slope of {label}"
        axes.plot([*map(_float, places)], [*map(_float, heights)], color=OURS, label=label)
        axes.axhline(_float(self.constant), color=THEIRS, linestyle="--", label="claim")
        if self.witness:
            place = _float(base[name]), _float(self.witness.value)
            axes.plot(*place, "x", color=FAULT, markersize=9, label="witness")
        axes.set_xlabel(name)
        axes.set_ylim(bottom=0)
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _float(value: Number) -> float:
    return min(max(float(enclose(value, 53)), -1e300), 1e300)


def _read_box(quantity: str, box: Ranges) -> Box:
    names = choose(quantity, QUANTITIES).inputs
    if not isinstance(box, Mapping):
        raise InputError("the box must map each input to a number or a range (lower, upper)")
    names += ("s",) if "x" in names and "s" in box else ()
    if set(box) != set(names):
        missing = [f"{name} is missing" for name in names if name not in box]
        faults = missing + [f"{shown(name)} is unknown" for name in box if name not in names]
        raise InputError(f"the inputs of {quantity} are {', '.join(names)}; {faults[0]}")
    result = {}
    for name in names:
        ends = (
            vector(box[name], name, 2)
            if is_sequence(box[name])
            else [read_input(name, box[name], name)]
        )
        if ends[0] > ends[-1]:
            raise InputError(f"the range of {name} must run from lower to upper")
        result[name] = ends[0], ends[-1]
    if result["r"][0] <= 0:
        raise InputError("r must be positive throughout the box")
    if "s" in result and not (result["s"][0] > 0 and result["s"][1] < result["r"][0]):
        raise InputError("s must lie strictly between 0 and r throughout the box")
    for low, high in (("L", "U"), ("L_down", "L_up"), ("U_down", "U_up")):
        if low in result and result[low][1] > result[high][0]:
            raise InputError(f"{low} must not exceed {high} anywhere in the box")
    return result


def _settle(claim: Inequality, max_boxes: int) -> ClaimResult:
    outcome = claim.search(read_count(max_boxes, "max_boxes", 1, 10**7))
    bounded = mpmath.isfinite(outcome.upper)
    return ClaimResult(
        refuted=outcome.witness is not None,
        proved=outcome.proved,
        witness=outcome.witness,
        lower=decimals(enclose(outcome.lower, 64), 7)[0],
        upper=decimals(enclose(outcome.upper, 64), 7)[1] if bounded else None,
        quantity=claim.name,
        box=claim.box,
        constant=claim.constant,
        variable=claim.along,
        boxes=outcome.boxes,
    )


def envelope(
    quantity: str, box: Ranges, constant: Number, *, max_boxes: int = MAX_BOXES
) -> ClaimResult:
    """Is the quantity at most `constant` on the whole box? Settled by interval branch and bound.

    Parameters
    ----------
    quantity
        "gamma" (`L, U, r, a, b`), "layer" (`L_down, L_up, U_down, U_up, r, a, b`), "pi"
        (`r, a, b, x`), or "rho" or "pi_rho" (a layer's inputs and `x`). Those that take x also take
        the time `s` of x, by default r / 2.
    box
        A number or a range `(lower, upper)` for each input. A barrier may be an infinite number.
    constant
        The claim, taken exactly.
    max_boxes
        After this many boxes the claim is reported as undecided. A box whose numbers differ by
        dozens of orders of magnitude counts as several.

    Returns
    -------
    ClaimResult
        Proved, refuted with a witness, or undecided; and bounds on the least valid constant.

    Examples
    --------
    >>> box = {"L": -1, "U": 1, "r": 1, "a": (-1, 1), "b": 0}
    >>> envelope("gamma", box, "0.74").proved, envelope("gamma", box, "0.73").refuted
    (True, True)
    """
    claim = Inequality(quantity, _read_box(quantity, box), positive(constant, "constant"), None)
    return _settle(claim, max_boxes)


def lipschitz(
    quantity: str,
    box: Ranges,
    constant: Number,
    *,
    variable: str,
    max_boxes: int = MAX_BOXES,
) -> ClaimResult:
    """Is `constant` a Lipschitz constant in `variable`, wherever in the box the other inputs are?

    Parameters
    ----------
    quantity, box, constant, max_boxes
        As for `envelope`.
    variable
        The input that the claim is about. The box must give it a range.

    Returns
    -------
    ClaimResult
        Proved, refuted with a witness, or undecided; and bounds on the least valid constant.

    Examples
    --------
    >>> box = {"r": 1, "a": 0, "b": 0, "x": (-2, 2)}
    >>> lipschitz("pi", box, "1.22", variable="x").verdict
    'Proved: π has Lipschitz constant 1.22 in x on the whole box.'
    """
    ranges = _read_box(quantity, box)
    if variable not in [name for name, (start, end) in ranges.items() if start < end]:
        raise InputError(f"the variable must be an input that has a range, not {shown(variable)}")
    return _settle(
        Inequality(quantity, ranges, positive(constant, "constant"), variable), max_boxes
    )
