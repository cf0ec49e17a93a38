"""The loop of Algorithm 3, and the proposals that it decides.

Proposals live in the coordinates of B, where `M⁻¹ Y(T) = y + Δ` with `y = M⁻¹(Y(T_left) + drift s)`
and the coordinates of Δ are independent. In the paper's own setting y is Y(T_left).
"""

from collections.abc import Callable
from fractions import Fraction
from math import prod
from typing import NamedTuple, TypeAlias

import mpmath

from verified._arithmetic.interval import Interval, enclose
from verified._arithmetic.primitives import floor
from verified._errors import BudgetError, Undecided
from verified.paper._budget import PRECISIONS, PaperMeter
from verified.paper._comparison import centre_and_radius, compare, uniforms
from verified.paper._drivers import mixing, mixing_norms, nodes_at, product
from verified.paper._likelihood import Likelihood
from verified.paper._precondition import Preconditioned
from verified.paper._strong import Approximation

_FINEST = Fraction(1, 10**100)  # the least tolerance that Path.enclose takes

Place: TypeAlias = Callable[[int], list[Interval]]
"""A proposal Z, enclosed to the precision asked for."""
Height: TypeAlias = Callable[[int], Interval]
"""The same for V."""


class _Step(NamedTuple):
    """An approximation of Y(T_left), and what it says about V whatever Z is."""

    level: int
    epsilon: Fraction
    point: list[Fraction]
    margin: Interval  # |L(Z; Y(T_left)) - L(Z; point)| is at most this
    open_below: mpmath.mpf  # for every Z, a V below this leaves the comparison open
    rejected_above: mpmath.mpf  # and a V above this is rejected


class Decider:
    """Decides `V < L(Z; Y(T_left))` for any number of proposals, and keeps the refinements."""

    def __init__(self, state: Preconditioned, adaptive: bool, meter: PaperMeter) -> None:
        self._state, self._adaptive, self._path = state, adaptive, state.approximation._path
        self._model = self._path._job.parameters, self._path.horizon
        self._norms = mixing_norms(*self._model)
        self._left = state.T_left / self._path.horizon
        self._factors: dict[int, list[Likelihood]] = {}
        self._centres = {PRECISIONS[0]: state.approximation._driver.reflected(self._left)}
        self.half_width = self._norms[1] * state.approximation.error + state.delta
        constants = [factor.constants for factor in self.factors(PRECISIONS[0], meter)]
        # Each factor lies in [0, 1], so the product's Lipschitz constant is the sum of theirs.
        self._slope = self._norms[1] * sum((x.K_2 for x in constants), enclose(0, 64))
        self._top = prod((1 / x.c_rho for x in constants), start=enclose(1, 64))  # as ρ <= 1
        error = state.approximation.error
        self._steps = [self._step(state.N, state.delta, self._centres[PRECISIONS[0]], error)]

    def factors(self, bits: int, meter: PaperMeter) -> list[Likelihood]:
        """The likelihood ratio of each coordinate."""
        if bits not in self._factors:
            state = self._state
            nodes = nodes_at(self._path, state.N, state.J - 1, bits, meter)
            s = state.T / self._path.horizon - self._left
            self._factors[bits] = [Likelihood(node, s, bits) for node in nodes]
        return self._factors[bits]

    def _step(self, level: int, epsilon: Fraction, y: list[Interval], error: Fraction) -> _Step:
        point, radii = zip(*map(centre_and_radius, y), strict=True)
        margin = self._slope * (error + max(radii))
        open_below = margin.lower if margin.lower > self._top.upper else 0
        return _Step(level, epsilon, list(point), margin, open_below, (self._top + margin).upper)

    def _refine(self, meter: PaperMeter) -> None:
        last = self._steps[-1]
        if not self._adaptive:
            found = Approximation(self._path, last.level + 1, meter)
            y = found._driver.reflected(self._left)
            self._steps.append(self._step(found.level, found.epsilon, y, found.error))
            return
        meter.spend(len(last.point))
        # Past the reach of binary64 each enclosure is slow, so take fewer and longer steps there.
        epsilon = last.epsilon / (2**4 if last.epsilon > 2**-40 else 2**12)
        if (tol := epsilon * self._norms[0]) < _FINEST:
            raise meter.unfinished("the least tolerance of an enclosure was reached")
        try:
            y = self._path.enclose(self._state.T_left, min(tol, 1 / _FINEST))
        except BudgetError as error:
            raise meter.unfinished(error) from None
        self._steps.append(self._step(last.level + 1, epsilon, y, Fraction(0)))

    def _shift(self, y: list[Interval], bits: int) -> list[Interval]:
        s, drift = self._state.T - self._state.T_left, self._model[0].drift
        moved = [height + x * s for height, x in zip(y, drift, strict=True)]
        return product(mixing(*self._model, bits)[1], moved)

    def _ratio(self, place: Place, point: list[Fraction], bits: int, meter: PaperMeter) -> Interval:
        shift = self._shift([enclose(x, bits) for x in point], bits)
        terms = zip(self.factors(bits, meter), place(bits), shift, strict=True)
        return prod((factor(z - y) for factor, z, y in terms), start=enclose(1, bits))

    def accepts(self, place: Place, height: Height, meter: PaperMeter) -> bool:
        """Is `V < L(Z; Y(T_left))`? The meter is left at the approximation that settled it."""
        meter.spend(1)
        n = len(self._steps) - 1 if self._adaptive else 0
        for bits in PRECISIONS:
            v = height(bits)
            lower, upper = v.lower, v.upper
            while True:
                step = self._steps[n]
                meter.level, meter.epsilon = step.level, step.epsilon
                # Since 0 <= L <= top, most values of V need no evaluation of L.
                if lower > step.rejected_above:
                    return False
                if upper >= step.open_below:
                    meter.spend(len(step.point))
                    ratio = self._ratio(place, step.point, bits, meter)
                    if (verdict := compare(v, ratio, step.margin)) is not None:
                        return verdict
                    if (ratio - v).width > step.margin.upper:  # more digits help, not more levels
                        break
                n += 1
                if n == len(self._steps):
                    self._refine(meter)
        raise meter.out_of_precision()

    def _centre(self, bits: int, meter: PaperMeter) -> list[Interval]:
        if bits not in self._centres:
            found = Approximation(self._path, self._state.N, meter, bits)
            self._centres[bits] = found._driver.reflected(self._left)
        return self._shift(self._centres[bits], bits)

    def proposal(self, attempt: int, meter: PaperMeter) -> tuple[Place, Height]:
        """Z, uniform on the paper's window `Y^δ(T_left) ± (K_1 + 1) δ`, and V.

        Z is the one point of `(U + ℤ) w` in the window of width w, so its later digits are U's.
        """
        names = [factor.name for factor in self._factors[PRECISIONS[0]]]
        script, width = self._path._job.script, 2 * self.half_width
        turns: list[int] = []

        def draws(bits: int) -> list[Interval]:
            return [uniforms(name, attempt, bits, script)[0] for name in names]

        def find_turns() -> list[int]:
            for bits in PRECISIONS:
                pairs = zip(self._centre(bits, meter), draws(bits), strict=True)
                try:
                    return [floor(centre / width + 0.5 - u) for centre, u in pairs]
                except Undecided:
                    continue
            raise meter.out_of_precision()

        def place(bits: int) -> list[Interval]:
            turns[:] = turns or find_turns()
            return [(u + k) * width for u, k in zip(draws(bits), turns, strict=True)]

        return place, lambda bits: uniforms(names[0], attempt, bits, script)[1]
