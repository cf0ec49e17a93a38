"""Read classes of customer, each with a fixed route or with a table for each of its stations."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from verified._arithmetic.numbers import MAX_DIMENSION, shown
from verified._errors import InputError
from verified._job.labels import composed
from verified._job.spelling import not_modelled, synonym
from verified._networks.arguments import checked_names, read_column
from verified._networks.flows import COLUMNS, Traffic, routed
from verified._networks.stations import (
    ARRIVAL_KEYS,
    SERVICE_KEYS,
    as_lists,
    as_name,
    either,
    read_stations,
    service,
    target,
    values,
    within,
)

MAX_CLASSES, MAX_STEPS = 100, 1000
_EXAMPLE = (
    "a class is a table such as [classes.urgent], with an arrival_rate and "
    'steps = [{ station = "desk", service_mean = 2 }], or else with a table for each station, '
    "such as [classes.urgent.desk]"
)


def _named(classes: object) -> dict[str, dict[str, Any]]:
    """Each class's table by its name, from a table of tables or from a list of them."""
    if not isinstance(classes, Mapping | list) or not classes:
        raise InputError(f"there are no classes; {_EXAMPLE}")
    if len(classes) > MAX_CLASSES:
        raise InputError(f"there are {len(classes)} classes; the limit is {MAX_CLASSES}")
    result = {}
    for key, table in classes.items() if isinstance(classes, Mapping) else enumerate(classes, 1):
        if not isinstance(table, Mapping):
            raise InputError(f"class {shown(key)} is {shown(table)}; {_EXAMPLE}")
        table = {str(k): x for k, x in table.items()}
        given = table.pop("name") if isinstance(table.get("name"), str | int) else key
        name = str(given if isinstance(classes, list) else key).strip()
        if not name or name in result:
            raise InputError(f"each class needs a name of its own, and {shown(name)} is none")
        result[name] = table
    return result


class _Classes:
    """Reads classes in turn, and gathers their stations. Those may have a service of their own."""

    def __init__(self, stations: Mapping[str, Mapping[str, Any]], is_complete: bool) -> None:
        self.stations, self.is_complete, self.steps = dict(stations), is_complete, 0

    def count(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise InputError(f"the classes are past the limit of {MAX_STEPS:,} steps in all")

    def station(self, given: object) -> str:
        """A name that differs from another only by its case is a slip, and no new station."""
        (name,) = checked_names([as_name(given)])
        if name in self.stations:
            return name
        if self.is_complete or composed(name.lower()) in map(
            composed, map(str.lower, self.stations)
        ):
            return target(name, list(self.stations))
        if len(self.stations) == MAX_DIMENSION:
            raise InputError(f"the stations are past the limit of {MAX_DIMENSION}")
        self.stations[name] = {}
        return name

    def step(self, given: object) -> dict[str, Any]:
        table = given if isinstance(given, Mapping) else {"station": given}
        if "station" not in (found := values(table, ("station", *SERVICE_KEYS))):
            raise InputError(f"it names no station; {_EXAMPLE}")
        name = self.station(found["station"])
        return {"station": name} | service({**self.stations[name], **found})

    def fixed(self, table: Mapping[str, object]) -> tuple[dict[str, Any], Traffic]:
        found = values(table, (*ARRIVAL_KEYS, "steps"))
        if not isinstance(given := found.get("steps"), list | tuple) or not given:
            raise InputError(f"it has no list of steps; {_EXAMPLE}")
        self.count(len(given))
        steps = []
        for k, step in enumerate(given, 1):
            with within(f"step {k}"):
                steps.append(self.step(step))
        rate, scv = either(found, *ARRIVAL_KEYS[:2]), found.get("arrival_scv", Fraction(1))
        if rate <= 0:
            raise InputError(f"arrival_rate must be positive, not {shown(rate)}")
        names, means, scvs = zip(*(step.values() for step in steps), strict=True)
        columns = [rate] + [0] * len(steps[1:]), [scv] * len(steps), means, scvs
        a, b, c, d = (
            tuple(read_column(x, key, [name])[0] for x, name in zip(column, names, strict=True))
            for key, column in zip(COLUMNS, columns, strict=True)
        )
        traffic = Traffic(self.places(names), a, b, c, d, None, (rate,) * len(steps))
        return {"arrival_rate": rate, "arrival_scv": scv, "steps": steps}, traffic

    def random(self, tables: object) -> tuple[dict[str, Any], Traffic]:
        given = read_stations(tables, ("name", *ARRIVAL_KEYS, *SERVICE_KEYS, "routes"))
        self.count(len(given))
        names = checked_names([self.station(name) for name in given])
        pairs = zip(names, given.values(), strict=True)
        lists = as_lists({name: {**self.stations[name], **found} for name, found in pairs})
        traffic = routed(lists, names, self.places(names))
        stations = {
            name: {key.removesuffix("s"): getattr(traffic, key)[k] for key in COLUMNS}
            | {"routes": {names[j]: share for j, share in traffic.moves(k)}}
            for k, name in enumerate(names)
        }
        return {"stations": stations}, traffic

    def places(self, names: Sequence[str]) -> tuple[int, ...]:
        return tuple(map(list(self.stations).index, names))

    def read(self, table: Mapping[str, Any]) -> tuple[dict[str, Any], Traffic]:
        tables = {
            key: x
            for key, x in table.items()
            if isinstance(x, Mapping) or key == "stations" and isinstance(x, list)
        }
        if not tables or any(synonym(key, ["steps"]) for key in table.keys() - tables.keys()):
            return self.fixed(table)
        rest = {key: x for key, x in table.items() if key not in tables}
        if beside := values(rest, (*ARRIVAL_KEYS, "steps")):
            raise InputError(f"{min(beside)} stands outside its stations; {_EXAMPLE}")
        for key in tables.keys() - self.stations.keys():
            if not_modelled(key) and not any(synonym(x, SERVICE_KEYS) for x in tables[key]):
                raise InputError(f"{not_modelled(key)}, so there is no answer for {shown(key)}")
        return self.random(tables["stations"] if list(tables) == ["stations"] else tables)


def read_classes(
    classes: object, stations: Mapping[str, Mapping[str, Any]], is_complete: bool
) -> tuple[tuple[str, ...], dict[str, dict[str, Any]], tuple[Traffic, ...]]:
    """All the stations' names, the classes with every default filled in, and their traffic.

    Unless `stations` is complete, a class may bring in more.
    """
    reader, filled, traffic = _Classes(stations, is_complete), {}, []
    for name, table in _named(classes).items():
        with within(f"class {shown(name)}"):
            filled[name], one = reader.read(table)
        traffic.append(one)
    if clash := {f"class {name}" for name in filled} & {*reader.stations}:
        raise InputError(f"no station may be named {shown(min(clash))}, which means that class")
    return tuple(reader.stations), filled, tuple(traffic)
