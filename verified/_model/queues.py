"""An open network of single servers, checked by station name, and its RBM (Reiman 1984)."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm
from operator import mul

from verified._arithmetic.linear import MAX_MATRIX_BITS, solve
from verified._arithmetic.numbers import (
    Matrix,
    Vector,
    entries,
    is_sequence,
    matrix,
    shown,
    vector,
)
from verified._errors import InputError
from verified._job.arrays import GivenMatrix, GivenVector
from verified._job.labels import aligned, composed, flattened, labels_of
from verified._job.parameters import complement, dot, read_vector, scale, without_percent
from verified._job.spelling import refuse_keywords, spelled
from verified._model.rbm import RBM

TOTAL = "total"
KEYS = ("stations", "arrival_rates", "service_means", "routing", "arrival_scv", "service_scv")
_ROUNDED_DOWN, _ROUNDED_UP = Fraction(1, 10**12), Fraction(1, 10**6)  # of shares that sum to 1
_SHORTER = '; round the shares to decimals of 15 places or fewer, such as "0.1234"'
_KEPT_BITS = 64  # in an RBM whose exact numbers are past the limits


@dataclass(frozen=True, init=False, repr=False)
class Queues:
    """All of `verified.Network` that needs no known law. That class documents the arguments."""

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
        own["stations"] = names = _names(stations, listed, size)
        rows = given.pop("routing")
        own |= {key: _column(value, key, names) for key, value in given.items()}
        rows = [[0] * size] * size if rows is None else without_percent(rows, "routing")
        own["routing"] = _shares(matrix(rows, "routing", size), names)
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
            f"{self._called([i])} is overloaded, at utilisation {_rough(load)}"
            for i, load in enumerate(self.utilisations)
            if load >= 1
        ]
        if faults:
            raise InputError(
                f"the network has no steady state: {'; '.join(faults)}. "
                "Each station's flow times its mean service time must be below 1"
            )


def _last_place(x: Fraction) -> Fraction:
    """A power of two, which is below |x| / 2^_KEPT_BITS unless x is 0."""
    return Fraction(2) ** (x.numerator.bit_length() - x.denominator.bit_length() - 1 - _KEPT_BITS)


def _rough(value: Fraction) -> str:
    return f"{float(value):.7g}" if value < 10**300 else "over 1e300"


def checked_names(stations: Sequence[object]) -> tuple[str, ...]:
    """The stations' names without spaces around them, if they tell them apart."""
    names: list[str] = []
    for given in stations:
        if not isinstance(given, str) or not given.strip():
            raise InputError(f"a station's name must be some text, not {shown(given)}")
        if (name := given.strip()) in names:
            raise InputError(f"two stations are named {shown(name)}")
        if name.lower() == TOTAL:
            raise InputError(f"no station may be named {shown(name)}, which means all of them")
        names.append(name)
    return tuple(names)


def _names(stations: object, listed: Mapping[str, object], size: int) -> tuple[str, ...]:
    """The names given, or else pandas' first labels, or else the numbers from 1."""
    axes = (axis for key, value in listed.items() for axis in labels_of(value, key))
    labels = next((axis for axis in axes if {*axis} != {*map(str, range(len(axis)))}), None)
    numbers = [str(i + 1) for i in range(size)]
    names = checked_names((labels or numbers) if stations is None else entries(stations))
    if len(names) != size:
        raise InputError(f"there must be {size} names of stations, one for each arrival rate")
    if labels and [*map(composed, checked_names(labels))] != [*map(composed, names)]:
        raise InputError(
            f"stations differs from the labels, {shown(', '.join(labels))}; "
            "give the same names in the same order"
        )
    return names


def _column(value: object, key: str, names: Sequence[str]) -> Vector:
    """A number for each station. One number stands for all."""
    values = read_vector(value, key, len(names))
    for name, x in zip(names, values, strict=True):
        what = f"{key.removesuffix('s')} of station {shown(name)}"
        if key != "service_means" and x < 0:
            raise InputError(f"{what} must be at least 0, not {shown(x)}")
        if key == "service_means" or x:
            scale(x, what)
    return values


def _shares(rows: Matrix, names: Sequence[str]) -> Matrix:
    """The routing. In a row that sums to 1 but for rounding, the largest share makes that exact."""
    result = []
    for name, row in zip(names, rows, strict=True):
        if min(row) < 0:
            raise InputError(
                f"the share from station {shown(name)} to {shown(names[row.index(min(row))])} "
                "is negative"
            )
        if (excess := sum(row, Fraction(-1))) > _ROUNDED_UP:
            hint = "; if they are in percent, divide them by 100" if 4 <= excess <= 100 else ""
            raise InputError(
                f"the shares routed from station {shown(name)} sum to {_rough(1 + excess)}, "
                f"which is more than 1{hint}"
            )
        largest = row.index(max(row)) if excess >= -_ROUNDED_DOWN else None
        result.append(tuple(x - excess if j == largest else x for j, x in enumerate(row)))
    return tuple(result)
