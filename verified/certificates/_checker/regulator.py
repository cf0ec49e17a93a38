"""The checker's Skorokhod enclosure: which bounds it tries, and when. No choice here is unsound."""

from collections.abc import Sequence

from verified.certificates._checker import drift_free
from verified.certificates._checker.budget import Meter
from verified.certificates._checker.fixed import Fixed
from verified.certificates._checker.march import March
from verified.certificates._checker.stations import Leaf, Shares, Source, Station, sweep

_SWEEPS_A_STATION = 8  # that many plain sweeps cost about as much as a march


class Regulator:
    """Bounds on L, given partitions that all cover the same time.

    `known` encloses L where they begin, and perhaps at later times where each has a leaf's end.
    """

    def __init__(
        self,
        partitions: Sequence[list[Leaf]],
        network: Shares,
        known: dict[int, list[Fixed]],
        fluid: drift_free.Fluid | None = None,
    ) -> None:
        # With u >= L at first, u + (I - |P|)⁻¹ (greatest need - u)⁺ bounds L (lemma `extension`).
        first, short = known[min(known)], []
        for i, leaves in enumerate(partitions):
            excess = network.pull(i, first).upper - first[i].upper
            short.append(max([0] + [leaf.upper + excess for leaf in leaves]))
        self._stations = [
            Station(partitions[i], {time: x[i] for time, x in known.items()}, first[i].upper + gain)
            for i, gain in enumerate(network.spread(short))
        ]
        self._network, self._bits, self._sweeps = network, first[0].bits, 0
        self._march: March | None = None
        self._fluid: drift_free.Fluid | None = None
        self._spare = fluid

    def at(self, time: int) -> list[Fixed]:
        """An enclosure of L(time)."""
        return [
            Fixed(station.lower[station.done(time)], station.upper[station.cover(time)], self._bits)
            for station in self._stations
        ]

    def _pay(self, sweeps: int, meter: Meter) -> None:
        bits = max(max(-x.lower[0], x.upper[-1]) for x in self._stations).bit_length()
        for station, shares in zip(self._stations, self._network.shares, strict=True):
            for top, bottom in [(1, 1), *shares.values()]:
                visits = sweeps * (10 + len(station.ends))
                meter.spend_on_products(visits // 3, bits, max(abs(top), bottom).bit_length())

    def _round(self, meter: Meter) -> None:
        """Prune, and sweep a quarter as often again as before."""
        stations, fluid, shares = self._stations, self._fluid, self._network.shares
        for station in stations:
            station.prune()
        if self._march:
            self._march(stations, meter)
        sweeps = 1 + self._sweeps // 4
        self._pay(3 + sweeps * (20 if fluid else 1), meter)
        self._sweeps += sweeps
        sources = [
            [Source(j, stations[j], share, station) for j, share in shares[i].items()]
            for i, station in enumerate(stations)
        ]
        for _ in range(sweeps):
            if fluid:
                drift_free.derive(fluid, stations)
            for i in self._network.order:
                if fluid:
                    drift_free.tighten(fluid, i, stations[i], sources[i])
                sweep(stations[i], sources[i])

    def tighten(self, meter: Meter) -> bool:
        """Do one round. False if no bound moved, and there is nothing left to try.

        Plain sweeps come first. If they stall or go on for long, the march joins them, and one
        round later the drift-free bound.
        """
        before = [station.state() for station in self._stations]
        self._round(meter)
        moved = before != [station.state() for station in self._stations]
        if self._march is None:
            if not moved or self._sweeps >= _SWEEPS_A_STATION * len(self._stations):
                self._march, self._sweeps = March(self._network), 0
            return True
        moved, self._fluid = moved or self._fluid is not self._spare, self._spare
        return moved
