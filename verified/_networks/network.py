"""An open network of single servers, its RBM (Reiman 1984), and its steady state."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import compress
from math import lcm
from operator import mul

import numpy as np

from verified._arithmetic.interval import enclose
from verified._arithmetic.linear import MAX_MATRIX_BITS, solve
from verified._arithmetic.numbers import (
    Matrix,
    Number,
    Vector,
    is_sequence,
    matrix,
    shown,
    vector,
)
from verified._errors import InputError
from verified._estimation.means import exact_means, read_goal, relative_radius, weighted_means
from verified._job.arrays import GivenMatrix, GivenVector
from verified._job.labels import aligned, flattened
from verified._job.order import Budget
from verified._job.parameters import complement, dot, without_percent
from verified._job.spelling import refuse_keywords, spelled
from verified._job.workers import worker_count
from verified._model.rbm import RBM
from verified._networks.arguments import KEYS, TOTAL, read_column, read_names, read_shares, rough
from verified._networks.solution import NetworkSolution
from verified._pickles import State
from verified._run.sampling import Seed, read_seed
from verified._stats.intervals import Estimate

_SHORTER = '; round the shares to decimals of 15 places or fewer, such as "0.1234"'
_KEPT_BITS = 64  # in an RBM whose exact numbers are past the limits
_DERIVED = ("flows", "utilisations", "model")  # which a pickle leaves out


@dataclass(frozen=True, init=False, repr=False)
class Network:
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
    stations: tuple[str, ...]
    arrival_rates: Vector
    service_means: Vector
    routing: Matrix
    arrival_scv: Vector
    service_scv: Vector
    flows: Vector = field(compare=False)
    utilisations: Vector = field(compare=False)

    def __init__(
        self,
        *,
        arrival_rates: GivenVector | None = None,
        service_means: GivenVector | None = None,
        routing: GivenMatrix | None = None,
        arrival_scv: GivenVector = 1,
        service_scv: GivenVector = 1,
        stations: Sequence[str] | None = None,
        **unknown: object,
    ) -> None:
        refuse_keywords("Network", unknown, KEYS)
        if arrival_rates is None or service_means is None:
            raise TypeError("Network needs both arrival_rates and service_means")
        values = arrival_rates, service_means, routing, arrival_scv, service_scv
        given: dict[str, object] = dict(zip(KEYS[1:], values, strict=True))
        if keyed := [key for key, value in given.items() if isinstance(value, Mapping)]:
            raise InputError(f"{keyed[0]} is a dict; give lists and `stations`, or pandas objects")
        given |= {key: flattened(value) for key, value in given.items() if key != "routing"}
        listed = {key: value for key, value in given.items() if is_sequence(value)}
        given |= aligned(listed)
        size = len(vector(given["arrival_rates"], "arrival_rates"))
        own = vars(self)  # the class is frozen
        own["stations"] = names = read_names(stations, listed, size)
        rows = given.pop("routing")
        own |= {key: read_column(value, key, names) for key, value in given.items()}
        rows = [[0] * size] * size if rows is None else without_percent(rows, "routing")
        own["routing"] = read_shares(matrix(rows, "routing", size), names)
        own["flows"] = self._flows()
        own["utilisations"] = tuple(map(mul, self.flows, self.service_means))
        self._require_randomness()

    @property
    def model(self) -> RBM:
        """The network's RBM. It is built on first use, since a Jackson network needs none."""
        if "model" not in (own := vars(self)):
            own["model"] = self._exact_model() or self._rounded_model()
        model: RBM = own["model"]
        return model

    def __repr__(self) -> str:
        numbers = ", ".join(f"{key}={spelled(getattr(self, key))}" for key in KEYS[1:])
        return f"{type(self).__name__}(stations={list(self.stations)}, {numbers})"

    def _called(self, stations: Iterable[int]) -> str:
        *others, last = (shown(self.stations[i]) for i in stations)
        return f"stations {', '.join(others)} and {last}" if others else f"station {last}"

    def _flows(self) -> Vector:
        """R⁻¹ α, if every station has a way out and a way in."""
        everyone = range(len(self.stations))
        leaving = [i for i in everyone if sum(self.routing[i]) < 1]
        for j in leaving:
            leaving += [i for i in everyone if self.routing[i][j] and i not in leaving]
        if trapped := [i for i in everyone if i not in leaving]:
            raise InputError(
                f"there is a closed loop: no customer ever leaves from {self._called(trapped)}. "
                "The network must be open, so some station's shares must sum to less than 1"
            )
        # Each station's shares go over a denominator of their own, which keeps the integers short.
        units = [lcm(*(share.denominator for share in row)) for row in self.routing]
        rows = [tuple(map(mul, row, units)) for row in complement(self.routing)]
        try:
            solution = solve(rows, [(rate,) for rate in self.arrival_rates], "routing")
        except InputError as error:
            raise InputError(f"{error}{_SHORTER}") from None
        assert solution is not None  # everyone leaves, so R is a non-singular M-matrix
        flows = tuple(x * unit for (x,), unit in zip(solution, units, strict=True))
        if unused := [i for i in everyone if not flows[i]]:
            raise InputError(
                f"no customer ever reaches {self._called(unused)}; every station needs arrivals "
                "from outside, or a route from one that has customers"
            )
        return flows

    def _require_randomness(self) -> None:
        """Refuse a singular covariance, naming stations of which some combination has no variance.

        Each source of randomness adds a square to xᵀ Σ x, which is zero only if x is equal on a
        set of places, and x is 0 outside the network. So Σ is positive definite exactly when
        those sets link every station to the outside.
        """
        outside, links = len(self.stations), []
        for k, shares in enumerate(self.routing):
            targets = {j for j, share in enumerate((*shares, 1 - sum(shares))) if share}
            links.append(targets | {k} if self.service_scv[k] else targets)
            if self.arrival_rates[k] and self.arrival_scv[k]:
                links.append({k, outside})
        linked = [outside]
        for i in linked:
            linked += {j for link in links if i in link for j in link}.difference(linked)
        if rigid := [i for i in range(outside) if i not in linked]:
            raise InputError(
                f"there is too little randomness at {self._called(rigid)}, so the covariance is "
                "not positive definite; raise service_scv above 0 there"
            )

    def _covariance(self, flows: Vector, unit: Fraction | None = None) -> Iterator[Vector]:
        """The rows of R F + F Rᵀ + diag(α (a - 1)) + R F diag(c - 1) Rᵀ, where F = diag(flows).

        The first two terms are a Jackson network's. With a unit, the sum of the others is rounded
        to a multiple of it, so stations that had Jackson's product form keep it.
        """
        rows = complement(self.routing)
        weights = [f * (c - 1) for f, c in zip(flows, self.service_scv, strict=True)]
        for i, row in enumerate(rows):
            weighted = tuple(map(mul, row, weights))
            rest = [dot(weighted, other) for other in rows]
            rest[i] += self.arrival_rates[i] * (self.arrival_scv[i] - 1)
            yield tuple(
                row[j] * flows[j] + flows[i] * rows[j][i] + (round(x / unit) * unit if unit else x)
                for j, x in enumerate(rest)
            )

    def _rbm(self, excess: Vector, covariance: Iterable[Vector]) -> RBM:
        drift = [dot(row, excess) for row in complement(self.routing)]
        try:
            return RBM(routing=self.routing, drift=drift, covariance=list(covariance))
        except InputError as error:
            hint = _SHORTER if str(error).startswith("routing has too many") else ""
            raise InputError(f"in the network's RBM, {error}{hint}") from None

    def _excess(self) -> Vector:
        return tuple(f - 1 / m for f, m in zip(self.flows, self.service_means, strict=True))

    def _exact_model(self) -> RBM | None:
        """Reiman's RBM, unless it is past the limits on digits."""
        rows, limit = [], MAX_MATRIX_BITS // len(self.stations) ** 2
        for row in self._covariance(self.flows):
            if any(x.denominator.bit_length() > limit for x in row):
                return None  # without the cost of the other rows
            rows.append(row)
        try:
            return self._rbm(self._excess(), rows)
        except InputError as error:
            if "digits" in str(error):
                return None
            raise

    def _model_at_hand(self) -> RBM | None:
        """The model, unless it would have to be rounded and nothing has needed it."""
        return self.model if "model" in vars(self) else self._exact_model()

    def _rounded_model(self) -> RBM:
        """The same from rounded flows. Each spare capacity keeps its sign, and so stability."""
        unit = _last_place(min(self.flows))
        flows = tuple(round(f / unit) * unit for f in self.flows)
        excess = tuple(round(x / _last_place(x)) * _last_place(x) for x in self._excess())
        model = self._rbm(excess, self._covariance(flows, unit))
        warnings.warn(
            "the network's exact RBM is past the limit on digits, so its drift and covariance "
            f"come from flows that are rounded to {_KEPT_BITS} bits or more",
            stacklevel=3,  # whoever asked for the model
        )
        return model

    def _require_stable(self) -> None:
        """Refuse a network that has no steady state, naming the stations at fault."""
        faults = [
            f"{self._called([i])} is overloaded, at utilisation {rough(load)}"
            for i, load in enumerate(self.utilisations)
            if load >= 1
        ]
        if faults:
            raise InputError(
                f"the network has no steady state: {'; '.join(faults)}. "
                "Each station's flow times its mean service time must be below 1"
            )

    def __getstate__(self) -> State:
        return {key: x for key, x in vars(self).items() if key not in _DERIVED}

    def __setstate__(self, state: State) -> None:
        Network.__init__(self, **{key: state[key] for key in KEYS})
        vars(self).update(state)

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
        # The mean number waiting is flow × wait, which is utilisation × E Y.
        loads, arrivals = np.array(self.utilisations, float), self.arrival_scv
        if closed_forms and {*self.service_scv, *compress(arrivals, self.arrival_rates)} == {1}:
            jackson = [float(enclose(x / (1 - x), 128)) for x in self.utilisations]
            means = exact_means(loads * jackson)
        else:
            how = closed_forms, engine, budget, workers, executor, progress
            means = weighted_means(self.model._parameters, loads, goal, seed, *how)
        waiting, radii = means.values, means.radii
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
            closed_form=(*means.is_known, all(means.is_known)),
            confidence=goal.confidence,
            size=means.size,
            seed=means.seed,
            precision=relative_radius(Estimate(*bounds)),
            target_precision=goal.precision,
        )


def _last_place(x: Fraction) -> Fraction:
    """A power of two, which is below |x| / 2^_KEPT_BITS unless x is 0."""
    return Fraction(2) ** (x.numerator.bit_length() - x.denominator.bit_length() - 1 - _KEPT_BITS)
