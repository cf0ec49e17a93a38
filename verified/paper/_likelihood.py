"""Section 3.2: the likelihood ratio of a proposal, given the layers of the stopping interval."""

from fractions import Fraction

from verified._arithmetic.interval import Interval, enclose, maximum
from verified._bridge.probabilities import gamma
from verified._bridge.series import peak_exponent
from verified._core.bounds.tree import cell_power
from verified._core.state import TreeNode
from verified.paper._comparison import centre_and_radius, widened
from verified.paper._constants import bands, gamma_lipschitz, layer_constants


class Likelihood:
    """One coordinate's `π ρ / (c_π c_ρ)`, as a function of the increment over a time s."""

    def __init__(self, node: TreeNode, s: Fraction, bits: int) -> None:
        cell = Fraction(1, 2 ** cell_power(node.level))
        self.name, self._bits = node.name, bits
        self._before, self._after = s, Fraction(1, 2**node.level) - s
        # Heights are measured from L↓, which keeps every barrier exact.
        self._a, self._b, self._top = node.a * cell, node.b * cell, node.width * cell
        ranges = (Fraction(0), cell), (self._top - cell, self._top)
        self._bands = bands(*ranges)
        self.constants = layer_constants(*ranges, s + self._after, s, self._a, self._b, bits)

    def _gamma(self, low: Fraction, high: Fraction, r: Fraction, *ends: Interval) -> Interval:
        """γ at the centres, widened by K(L, U, r) times the radii (Lemma 2)."""
        (a, a_radius), (b, b_radius) = map(centre_and_radius, ends)
        slack = gamma_lipschitz(high - low, r, self._bits) * (a_radius + b_radius)
        return widened(gamma(low, high, r, a, b, bits=self._bits), slack)

    def __call__(self, increment: Interval) -> Interval:
        a, b, x = self._a, self._b, self._a + increment
        rho = enclose(0, self._bits)
        if x.upper <= 0 or (x - self._top).lower >= 0:
            return rho
        for sign, (low, high) in zip((1, -1, -1, 1), self._bands, strict=True):
            if low < high:
                first = self._gamma(low, high, self._before, a, x)
                rho += sign * first * self._gamma(low, high, self._after, x, b)
        pi = (-maximum(peak_exponent(x, a, b, 2 / self._before, 2 / self._after), 0)).exp()
        return maximum(pi * rho, 0) / (self.constants.c_pi * self.constants.c_rho)
