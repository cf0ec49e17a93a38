"""How near the RBM's waits are to those of the queues: `python -m benchmarks.queues`.

It needs the `benchmarks` extra, for the event simulator Ciw. With the word `stopping`, it instead
measures what stopping at a precision does to the intervals.
"""

import sys
from collections.abc import Iterator
from fractions import Fraction

import ciw
import numpy as np
from numpy.typing import NDArray
from scipy import stats

from benchmarks.speed import SEED
from verified import Network, load_network
from verified._estimation.means import read_goal, sampled_means
from verified._networks.solution import with_radius

_SAMPLES, _REPLICATIONS, _WARM_UP = 1000, 10, 0.1
_SHOWN = {"feedback3": ("1", "2", "3", "total"), "series9": ("1", "2", "9", "total")}
_CUSTOMERS = {"0.5": 5000, "0.7": 10_000, "0.9": 40_000}
"""In one replication, for each utilisation of the busiest station."""


def at_load(network: Network, load: str) -> Network:
    """The network with its arrivals scaled so that the busiest station has this utilisation."""
    factor = Fraction(load) / max(network.utilisations)
    return Network(
        arrival_rates=[rate * factor for rate in network.arrival_rates],
        service_means=network.service_means,
        routing=network.routing,
        arrival_scv=network.arrival_scv,
        service_scv=network.service_scv,
    )


def _times(mean: Fraction, scv: Fraction) -> "ciw.dists.Distribution":
    if not scv:
        return ciw.dists.Deterministic(float(mean))
    return ciw.dists.Gamma(float(1 / scv), float(mean * scv))


def _replication(network: Network, customers: int, seed: int) -> NDArray[np.float64]:
    """The mean wait of the visits that end after the warm-up: at each station, and in total."""
    arrivals = zip(network.arrival_rates, network.arrival_scv, strict=True)
    queues = ciw.create_network(
        arrival_distributions=[_times(1 / rate, scv) if rate else None for rate, scv in arrivals],
        service_distributions=list(map(_times, network.service_means, network.service_scv)),
        routing=np.array(network.routing, float).tolist(),
        number_of_servers=[1] * len(network.stations),
    )
    rate = float(sum(network.arrival_rates))
    ciw.seed(seed)
    simulation = ciw.Simulation(queues)
    simulation.simulate_until_max_time(end := customers / rate)
    visits = [visit for visit in simulation.get_all_records() if visit.exit_date > _WARM_UP * end]
    stations = [visit.node - 1 for visit in visits]
    waits = np.bincount(stations, [visit.waiting_time for visit in visits]) / np.bincount(stations)
    return np.append(waits, waits @ np.array(network.flows, float) / rate)


def simulated(network: Network, customers: int) -> list[tuple[float, float]]:
    """Ciw's mean waits, with the half-widths of 95% intervals from independent replications."""
    waits = np.array([_replication(network, customers, SEED + k) for k in range(_REPLICATIONS)])
    radii = stats.t.ppf(0.975, _REPLICATIONS - 1) * stats.sem(waits)
    return list(zip(waits.mean(axis=0), radii, strict=True))


def _rows(name: str, load: str) -> Iterator[str]:
    network = at_load(load_network(name), load)
    ours, theirs = network.solve(size=_SAMPLES, seed=SEED), simulated(network, _CUSTOMERS[load])
    for station in _SHOWN[name]:
        i = ours.names.index(station)
        value, _, upper = (x[i] for x in ours.wait)
        cells = with_radius(*theirs[i]), with_radius(value, upper - value)
        yield f"| {name} | {load} | {station} | {' | '.join(cells)} | {value / theirs[i][0]:.2f} |"


def coverage(precision: float, runs: int) -> float:
    """How often a 95% interval holds an exponential mean, when sampling stops at this precision."""
    rng, goal = np.random.default_rng(SEED), read_goal(None, precision, 0.95)

    def holds() -> bool:
        means, _ = sampled_means(lambda at: [rng.standard_exponential((len(at), 1))], 1, goal)
        return bool(means.lower[0] <= 1 <= means.upper[0])

    return sum(holds() for _ in range(runs)) / runs


def main() -> None:
    """Print the table, or the coverage of the stopping rule."""
    if sys.argv[1:] == ["stopping"]:
        for precision in (0.1, 0.05, 0.02):
            print(f"At precision {precision}, the coverage is {coverage(precision, 10_000):.1%}.")
        return
    print("| network | load | station | Ciw | RBM | RBM ÷ Ciw |")
    print("| --- " * 6 + "|")
    for name in _SHOWN:
        for load in _CUSTOMERS:
            print(*_rows(name, load), sep="\n", flush=True)


if __name__ == "__main__":
    main()
