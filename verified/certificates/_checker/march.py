"""All stations' bounds in one pass through time (lemma `march`).

A step ends wherever some station's leaf ends. Write P⁺ and P⁻ for the positive and the negative
entries of P. At the end of a step, for a station that is in a leaf,

    L <= max(L before the step, greatest -X in the leaf + P⁻ L before the step + P⁺ L),

and if its leaf ends there, L >= -X + P⁻ L + P⁺ L. Both are solved for all stations together, so
one pass does what sweeps approach at the rate of the spectral radius.
"""

from fractions import Fraction

from verified._arithmetic.linear import solve
from verified._arithmetic.numbers import identity
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.stations import (
    DOWN,
    UP,
    Ratio,
    Shares,
    Station,
    product,
    unscaled,
)


class March:
    """Call it to tighten every leaf's `lower` and `needs`."""

    def __init__(self, network: Shares) -> None:
        self._reflection = network.reflection
        self._helping = [[(j, x) for j, x in row.items() if x[0] > 0] for row in network.shares]
        self._opposing = [[(j, x) for j, x in row.items() if x[0] < 0] for row in network.shares]
        self._inverses: dict[tuple[int, ...], list[list[Ratio]]] = {}
        ratios = [x.as_integer_ratio() for row in network.reflection for x in row]
        self._length = max(abs(x).bit_length() for ratio in ratios for x in ratio)

    def _inverse(self, chosen: tuple[int, ...], meter: Meter) -> list[list[Ratio]]:
        """(I - P⁺)⁻¹, for these stations alone. It has no negative entry."""
        size = len(chosen)
        length = size * self._length
        meter.spend_on_products(size * size, length, length)
        if chosen not in self._inverses:
            meter.spend_on_products(size * size * (20 + size), length, length)
            rows = self._reflection
            block = tuple(
                tuple(rows[i][j] if i == j or rows[i][j] < 0 else Fraction(0) for j in chosen)
                for i in chosen
            )
            inverse = solve(block, identity(size), "reflection")
            assert inverse is not None  # the spectral radius of P⁺ is at most that of |P|
            self._inverses[chosen] = unscaled(block, inverse)
        return self._inverses[chosen]

    def _solve(
        self, values: list[int], others: list[int], demands: dict[int, int], way: int, meter: Meter
    ) -> None:
        """Raise the values until value >= demand + P⁻ others + P⁺ values, where there is a demand.

        Stations that fall short join those that are raised, until no more do. Rounded UP, the
        result is at least the least solution, and rounded DOWN it is at most that.
        """
        bases = {
            i: demand + sum(product(others[j], x, way) for j, x in self._opposing[i])
            for i, demand in demands.items()
        }
        chosen: tuple[int, ...] = ()
        while True:
            gaps = {
                i: base - values[i] + sum(product(values[j], x, way) for j, x in self._helping[i])
                for i, base in bases.items()
            }
            earlier, chosen = chosen, tuple(i for i, gap in gaps.items() if gap > 0 or i in chosen)
            if chosen == earlier:
                return
            short = [max(gaps[i], 0) if way == UP else gaps[i] for i in chosen]
            for i, row in zip(chosen, self._inverse(chosen, meter), strict=True):
                values[i] += max(
                    0, sum(product(x, y, way) for x, y in zip(short, row, strict=True))
                )

    def __call__(self, stations: list[Station], meter: Meter) -> None:
        lower, upper = [x.lower[0] for x in stations], [x.upper[0] for x in stations]
        bits = max(map(abs, lower + [x.upper[-1] for x in stations])).bit_length()
        cursors = [0] * len(stations)  # each station's first leaf that has not ended
        for time in sorted({end for station in stations for end in station.ends}):
            live = [
                (i, station, n)
                for i, (station, n) in enumerate(zip(stations, cursors, strict=True))
                if n < len(station.starts) and station.starts[n] < time
            ]
            count = sum(6 + len(self._helping[i]) + len(self._opposing[i]) for i, _, _ in live)
            meter.spend_on_products(20 + count, bits, self._length)

            raised = upper.copy()
            self._solve(raised, lower, {i: x.most[n] for i, x, n in live}, UP, meter)
            for i, station, n in live:
                upper[i] = max(upper[i], min(raised[i], station.needs[n]))

            ending = [(i, station, n) for i, station, n in live if station.ends[n] == time]
            for i, station, n in ending:
                lower[i] = max(lower[i], station.lower[n + 1])
            self._solve(lower, upper, {i: x.least[n] for i, x, n in ending}, DOWN, meter)
            for i, station, n in ending:
                station.lower[n + 1], station.needs[n] = lower[i], min(station.needs[n], upper[i])
                cursors[i] += 1
