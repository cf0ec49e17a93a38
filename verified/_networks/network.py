"""The public network: `Queues`, with the answers that need known laws and samples."""

import math
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace

import numpy as np

from verified._arithmetic.interval import Interval, enclose
from verified._arithmetic.numbers import Number
from verified._errors import InputError
from verified._job.arrays import Floats
from verified._job.order import Budget
from verified._job.workers import worker_count
from verified._model.loading import load
from verified._model.queues import KEYS, TOTAL, Queues
from verified._model.summary import Estimate
from verified._networks.means import read_goal, relative_radius, sampled_means
from verified._networks.solution import NetworkSolution
from verified._pickles import State
from verified._run.sampling import Seed, read_order, read_seed, stream
from verified.laws import _quantities, closed_form_stations

_DERIVED = ("flows", "utilisations", "model")  # which a pickle leaves out


class Network(Queues):
    """An open network of queues, each with one server, unlimited room and one class of customer.

    Numbers are taken exactly, as by `RBM`. pandas' labels name the stations, and put the arguments
    in one order.

    Parameters
    ----------
    arrival_rates
        For each station, the rate of arrivals from outside. This and `service_means` are required.
    service_means
        The mean service times. Here and for the two `scv`, one number stands for every station.
    routing
        `routing[i][j]` is the share of station i's customers that go on to j. The rest leave. A
        share may be written as "20%". If a row's sum is at most 1e-6 above 1, or 1e-12 below it,
        its largest share is changed to make the sum 1. The default is no routing.
    arrival_scv, service_scv
        The squared coefficients of variation (variance ÷ mean²) of the times between outside
        arrivals, and of the service times. They are 1 for exponential times and 0 for fixed ones.
    stations
        The names. The default is pandas' labels, or else "1", "2" and so on.
    **unknown
        Any other keyword is a TypeError, which suggests a key that means the same.

    Attributes
    ----------
    model : RBM
        The heavy-traffic approximation of the queue lengths (Reiman 1984), started empty. An
        overloaded network has one too, but no steady state. If its exact numbers are past the limit
        on digits, it is built from flows rounded to 64 bits or more, with a warning.
    flows, utilisations : tuple of Fraction
        Each station's rate of visits, and that times its mean service time.
    stations, arrival_rates, service_means, routing, arrival_scv, service_scv : tuple
        The arguments, with an entry for each station.

    Raises
    ------
    InputError
        If a station's shares sum to more than 1 + 1e-6, customers cannot reach a station or leave
        from it, or there is too little randomness for a positive definite covariance. It names
        the stations.

    Examples
    --------
    >>> line = Network(arrival_rates=[1, 0], service_means="1/2", routing=[[0, 1], [0, 0]])
    >>> line.model
    RBM(reflection=[[1, 0], [-1, 1]], drift=[-1, 0], covariance=[[2, -1], [-1, 2]], start=[0, 0])
    >>> line.solve().sojourn.value
    array([1., 1., 2.])
    """

    __module__ = "verified"

    def __getstate__(self) -> State:
        return {key: x for key, x in vars(self).items() if key not in _DERIVED}

    def __setstate__(self, state: State) -> None:
        Network.__init__(self, **{key: state[key] for key in KEYS})
        vars(self).update(state)

    def _known_means(self) -> Sequence[Interval | None]:
        """E Y at each station that has a closed form. A Jackson network's need no RBM."""
        arrivals = zip(self.arrival_rates, self.arrival_scv, strict=True)
        if {*self.service_scv, *(scv for rate, scv in arrivals if rate)} == {1}:
            return [enclose(load / (1 - load), 128) for load in self.utilisations]
        known = closed_form_stations(self.model, math.inf)
        return [
            _quantities.mean(self.model, math.inf, i) if i in known else None
            for i in range(len(self.stations))
        ]

    def solve(
        self,
        *,
        size: int | float | None = None,
        precision: Number | None = None,
        seed: Seed = None,
        confidence: Number = 0.95,
        closed_forms: bool = True,
        engine: str = "auto",
        workers: int = 1,
        executor: Executor | None = None,
        budget: Budget | None = None,
        progress: bool = False,
    ) -> NetworkSolution:
        """The steady state's mean waits, sojourn times and numbers present.

        A station's wait is its mean service time times the RBM's mean, and the rest follows by
        Little's law. The samples are exact for the RBM, but the RBM only approximates the queues.
        Its waits are the true ones for M/G/1 queues and Jackson networks.

        Parameters
        ----------
        size
            The number of samples, 1,000 by default. With `precision` it is the most that may be
            drawn, 100,000 by default.
        precision
            Sample until the half-width of every wait's interval is at most this share of the wait,
            such as 0.02. Stopping so can make the intervals miss slightly more often.
        seed
            As for `RBM.sample`.
        confidence
            The chance that an interval holds the RBM's mean. It applies to each one separately.
        closed_forms
            Use a closed form for each station that has one. If all do, nothing is sampled.
        engine, workers, executor, budget
            As for `RBM.sample`. They do not change the result.
        progress
            Show a bar on standard error, if that is a terminal.

        Returns
        -------
        NetworkSolution
            The figures for each station and in total.

        Raises
        ------
        InputError
            If a station is overloaded.
        BudgetError
            If a sample outruns the budget.

        Examples
        --------
        >>> queue = Network(arrival_rates="0.8", service_means=1, service_scv=0)
        >>> queue.solve()
        <NetworkSolution: total wait 2, from closed forms>
        >>> queue.solve(closed_forms=False, precision=0.05, seed=7)
        <NetworkSolution: total wait 2.04 ± 0.10, from 1617 exact samples, seed 7>
        """
        self._require_stable()
        goal = read_goal(size, precision, confidence)
        worker_count(workers)
        seed = None if seed is None else read_seed(seed)
        known = self._known_means() if closed_forms else [None for _ in self.stations]
        is_known = [mean is not None for mean in known]
        # The mean number waiting is flow × wait, which is utilisation × E Y.
        loads = np.array(self.utilisations, float)
        waiting = loads * [0.0 if mean is None else float(mean) for mean in known]
        waiting = np.append(waiting, waiting.sum())
        radii, drawn = np.zeros_like(waiting), 0
        if sampled := [i for i, mean in enumerate(known) if mean is None]:
            parameters = self.model._parameters
            order = read_order(parameters, math.inf, goal.size, seed, engine=engine, budget=budget)

            def draw(indices: range) -> Iterator[Floats]:
                run = stream(replace(order, indices=indices), workers=workers, executor=executor)
                with closing(run):
                    yield from ((loads * chunk.values)[:, sampled] for chunk in run)

            means, drawn = sampled_means(draw, len(sampled), goal, progress)
            seed, columns = order.job.seed, [*range(len(sampled)), -1]
            waiting[[*sampled, -1]] += means.value[columns]
            radii[[*sampled, -1]] = (means.upper - means.value)[columns]

        flow = np.array([*self.flows, sum(self.arrival_rates)], float)
        busy = np.append(loads, loads.sum())
        bounds = np.array([waiting, np.maximum(waiting - radii, 0), waiting + radii])
        if not (flow.all() and np.isfinite((bounds + busy) / flow).all()):
            raise InputError("the network's flows or waits are past the range of floats")
        return NetworkSolution(
            names=(*self.stations, TOTAL),
            flow=flow,
            utilisation=np.append(loads, loads.mean()),
            wait=Estimate(*bounds / flow),
            sojourn=Estimate(*(bounds + busy) / flow),
            number=Estimate(*bounds + busy),
            closed_form=(*is_known, all(is_known)),
            confidence=goal.confidence,
            size=drawn,
            seed=seed if drawn else None,
            precision=relative_radius(Estimate(*bounds)),
            target_precision=goal.precision,
        )


def load_network(source: str | os.PathLike[str]) -> Network:
    """Read a network file, or get a named network.

    Parameters
    ----------
    source
        A TOML or JSON file that lists the stations, or the name "feedback3" or "series9".

    Returns
    -------
    Network
        The network.

    Raises
    ------
    InputError
        If there is no such file or name, or it is malformed or describes only an RBM.

    Examples
    --------
    >>> [float(load) for load in load_network("feedback3").utilisations]
    [0.675, 0.9, 0.45]
    """
    found = load(source, Network)
    if not isinstance(found, Network):
        raise InputError(
            f"{source} is an RBM, which has no arrival rates or service times; give a network "
            "file, or one of the named networks, feedback3 and series9"
        )
    return found
