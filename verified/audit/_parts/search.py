"""Interval branch and bound for the claims `f <= constant` and `|∂f / ∂along| <= constant`.

Each quantity is continuous, and smooth but for kinks where an end meets a barrier. So a bound on
its derivative on every smooth piece is a Lipschitz constant, and the mean value form holds.
"""

import heapq
from fractions import Fraction
from itertools import count, pairwise
from typing import NamedTuple

import mpmath

from verified._arithmetic.interval import Interval, enclose
from verified._bridge.barriers import Barrier, finite
from verified._bridge.work import exp_work
from verified._errors import BudgetError, Undecided
from verified._judging.quantities import QUANTITIES, Point
from verified.audit._parts.boxes import Box, enclose_box
from verified.audit._parts.jets import BITS, ZERO

_WITNESS_STEPS = range(3, 60, 4)


class Witness(NamedTuple):
    """What refutes a claim.

    Attributes
    ----------
    points, value
        One point and f there, or two points and the size of f's slope between them.
    """

    points: tuple[Point, ...]
    value: Interval


class Outcome(NamedTuple):
    """The least valid constant is between `lower` and `upper`, which may be infinite."""

    proved: bool
    witness: Witness | None
    lower: mpmath.mpf
    upper: mpmath.mpf
    boxes: int


class _Bound(NamedTuple):
    upper: mpmath.mpf  # over the box
    centre: Interval  # the same function, in size, at the centre
    split: str  # the variable that the bound is loosest in


class Inequality(NamedTuple):
    """An envelope if `along` is None, and otherwise a Lipschitz constant in that variable."""

    name: str
    box: Box
    constant: Fraction
    along: str | None

    def search(self, max_boxes: int) -> Outcome:
        """Split the box with the largest bound until the claim is settled or the budget spent."""
        limit, order = enclose(self.constant, 4 * BITS), count()
        heap: list[tuple[mpmath.mpf, int, Box, _Bound]] = []
        lower = settled = mpmath.mpf(0)
        boxes, fresh, witness = 0, [self.box], None
        if (spent := _weight(self.box)) > max_boxes:
            raise BudgetError(
                f"the box's numbers differ by so many orders of magnitude that it counts as "
                f"{spent} boxes, and only {max_boxes} are allowed"
            )
        while True:
            for box in fresh:
                bound = self._bound(box)
                boxes += 1
                lower = max(lower, bound.centre.lower)
                if bound.upper <= limit.lower:
                    settled = max(settled, bound.upper)
                    continue
                heapq.heappush(heap, (-bound.upper, next(order), box, bound))
                if witness is None and bound.centre.upper > limit.upper:
                    witness = self._witness(box, limit)
            spent += 2 * _weight(heap[0][2]) if heap else 0
            if witness or not heap or spent > max_boxes or not heap[0][3].split:
                lower = max(lower, witness.value.lower) if witness else lower
                upper = max([settled, *(entry[3].upper for entry in heap)])
                return Outcome(not heap, witness, lower, upper, boxes)
            _, _, box, bound = heapq.heappop(heap)
            start, end = box[bound.split]
            halves = (start, (start + end) / 2), ((start + end) / 2, end)
            fresh = [{**box, bound.split: half} for half in halves]

    def _bound(self, box: Box) -> _Bound:
        along, tolerance = self.along is not None, self.constant / 2**24
        radii = {name: (end - start) / 2 for name, (start, end) in box.items() if start < end}
        share = {name: radii[name] / (self.box[name][1] - self.box[name][0]) for name in radii}
        split = max(share, key=share.__getitem__, default="")
        centre = {name: (x, x) for name, x in middle(box).items()}
        try:
            jet, order = enclose_box(self.name, box, self.along, tolerance)
            point, point_order = enclose_box(self.name, centre, self.along, tolerance)
        except Undecided:
            return _Bound(mpmath.inf, ZERO, split)
        if min(order, point_order) < along:
            return _Bound(mpmath.inf, ZERO, split)
        upper, size = abs(jet[along, ""]).upper, abs(point[along, ""])
        if order > along:
            spread = {name: abs(jet[along, name]) * radius for name, radius in radii.items()}
            upper = min(upper, sum(spread.values(), size).upper)
            loosest = max(spread, key=lambda name: spread[name].upper, default="")
            if loosest and share[loosest] * 64 >= share[split]:
                split = loosest
        return _Bound(upper, size, split)

    def _witness(self, box: Box, limit: Interval) -> Witness | None:
        """Look at the box's centre with the exact evaluators, which do not use the jets."""
        function, centre = QUANTITIES[self.name].enclose, middle(box)
        value = function(centre, 2 * BITS)
        if self.along is None:
            return Witness((centre,), value) if value.lower > limit.upper else None
        start, end = box[self.along]
        for halvings in _WITNESS_STEPS:
            step = (end - start) / 2**halvings
            other = {**centre, self.along: centre[self.along] + step}
            slope = abs(function(other, 2 * BITS) - value) / step
            if slope.lower > limit.upper:
                return Witness((centre, other), slope)
        return None


def _weight(box: Box) -> int:
    """How many ordinary boxes this one costs. Huge exponents are slow to evaluate."""
    times = sorted({Fraction(0), *finite(*box["r"], *box.get("s", ()))})
    places = sorted(
        {Fraction(0), *finite(*(x for name in box.keys() - {"r", "s"} for x in box[name]))}
    )
    instant = min(times[1], box["r"][0] - box.get("s", (0, 0))[1])
    gap = min((y - x for x, y in pairwise(places)), default=Fraction(1))
    exponent = max((places[-1] - places[0]) ** 2 / instant, times[-1] / gap**2)
    return exp_work(int(exponent), BITS) // exp_work(1, BITS)


def middle(box: Box) -> dict[str, Barrier]:
    """The centre of a box."""
    return {name: (start + end) / 2 for name, (start, end) in box.items()}
