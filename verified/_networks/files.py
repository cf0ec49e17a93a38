"""Turn a parsed network file, with named stations and routes by name, into `Network`'s keys."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from verified._arithmetic.numbers import MAX_DIMENSION, shown
from verified._errors import InputError
from verified._io.keys import keyed, number, numbers
from verified._job import parameters
from verified._job.labels import composed
from verified._job.spelling import meant, not_modelled, synonym
from verified._networks.arguments import KEYS, checked_names

_STATION_KEYS = (
    *("name", "arrival_rate", "interarrival_time", "arrival_scv"),
    *("service_mean", "service_rate", "service_scv", "routes"),
)
_LISTED_KEYS = (*KEYS, "interarrival_times", "service_rates")
_OUTSIDE = "exit out outside leave leaves sink end done none".split()
_EXAMPLE = "each station is a table such as [stations.desk], with service_mean = 2 below it"


def is_network(keys: Mapping[str, object]) -> bool:
    """Is this file meant as a network, even if it is misspelt?"""
    found = {meant(key, (*parameters.KEYS, *_LISTED_KEYS)) for key in keys} - {None}
    has_tables = dict in map(type, keys.values())
    if found & {*parameters.KEYS[1:]}:
        return "stations" in found and has_tables
    return bool(found - {"routing"}) or has_tables and not found


def _name(value: object) -> object:
    return str(value) if type(value) is int else value


def _dotted(*parts: str) -> InputError:
    """TOML takes the name a.b for a table b inside a table a."""
    return InputError(f"if {shown('.'.join(parts))} is one name, write it in quotes for its dot")


def _is_station(key: str, value: object) -> bool:
    """Does this entry of a station look like a station itself?"""
    if not isinstance(value, dict) or meant(key, _STATION_KEYS) or not_modelled(key):
        return False
    return dict in map(type, value.values()) or any(synonym(x, _STATION_KEYS) for x in value)


def _tables(stations: object) -> dict[str, dict[str, object]]:
    """Each station's keys by its name, from a table of tables or from a list of them."""
    if not isinstance(stations, dict | list) or not stations:
        raise InputError(f"there are no stations; {_EXAMPLE}")
    if len(stations) > MAX_DIMENSION:
        raise InputError(f"there are {len(stations)} stations; the limit is {MAX_DIMENSION}")
    pairs = stations.items() if isinstance(stations, dict) else enumerate(stations, 1)
    names: list[Any] = []
    tables: list[dict[str, object]] = []
    for key, table in pairs:
        if not isinstance(table, dict):
            raise InputError(f"station {shown(key)} is {shown(table)}; {_EXAMPLE}")
        name = _name(next((x for k, x in table.items() if synonym(k, ["name"])), key))
        if isinstance(key, str):
            if not isinstance(name, str) or composed(name) != composed(key):
                raise InputError(f"station {shown(key)} has a second name, {shown(name)}")
            name = key
            if inner := [k for k, x in table.items() if _is_station(k, x)]:
                raise _dotted(key, inner[0])
            # [stations.café.routes] is a table apart if its accent is encoded another way.
            twin = next((i for i, x in enumerate(names) if composed(x) == composed(key)), None)
            if twin is not None and list(table) == ["routes"] and "routes" not in tables[twin]:
                tables[twin] |= table
                continue
        names.append(name)
        tables.append(table)
    return dict(zip(checked_names(names), tables, strict=True))


def _target(given: str, names: list[str]) -> str:
    """The station of this name. One that is only like it may be another, so it is no hint."""
    if given in names:
        return given
    if len(same := [name for name in names if composed(name) == composed(given)]) == 1:
        return same[0]
    hint = f"add its table, or name one of {', '.join(map(shown, names))}"
    if len(same := [x for x in names if composed(x.lower()) == composed(given.lower())]) == 1:
        hint = f"did you mean {shown(same[0])}?"
    elif given.lower() in _OUTSIDE:
        hint = "whoever is not routed leaves, so the outside needs no route"
    raise InputError(f"there is a route to an unknown station, {shown(given)}; {hint}")


def _routes(routes: object, names: list[str]) -> list[Fraction]:
    if isinstance(routes, list) and len(routes) == 1 and not isinstance(routes[0], dict):
        routes = routes[0]
    given = {routes: 1} if isinstance(routes := _name(routes), str) else routes
    if not isinstance(given := {} if given in (None, []) else given, dict):
        raise InputError(
            "routes must be one station's name, or a table of shares such as "
            f"{{ desk = 0.5, till = 0.25 }}, not {shown(routes)}"
        )
    shares: dict[str, Fraction] = {}
    for key, share in given.items():
        if key not in names and isinstance(share, dict) and share:
            raise _dotted(key, next(iter(share)))
        if (name := _target(key, names)) in shares:
            raise InputError(f"there are two routes to {shown(name)}")
        shares[name] = number(share, f"the share routed to {shown(name)}", is_share=True)
    return [shares.get(name, Fraction(0)) for name in names]


def _either(keys: dict[str, Any], key: str, inverse: str, default: int | None = None) -> Any:
    """The value of this key, or else one over that of its inverse."""

    def inverted(value: Any) -> object:
        is_list = isinstance(value, list)
        return list(map(inverted, value)) if is_list else 1 / parameters.scale(value, inverse)

    if key in keys and inverse in keys:
        raise InputError(f"give {key} or {inverse}, and not both")
    if key not in keys and inverse not in keys and default is None:
        raise InputError(f"give {key} or {inverse}")
    return inverted(keys.pop(inverse)) if inverse in keys else keys.get(key, default)


def _station(table: Mapping[str, object], names: list[str]) -> dict[str, object]:
    """This station's entry in each of `Network`'s lists."""
    keys = keyed(table, _STATION_KEYS)
    values = {key: number(x, key) for key, x in keys.items() if key not in ("name", "routes")}
    return {
        "arrival_rates": _either(values, "arrival_rate", "interarrival_time", 0),
        "service_means": _either(values, "service_mean", "service_rate"),
        "routing": _routes(keys.get("routes"), names),
        "arrival_scv": values.get("arrival_scv", 1),
        "service_scv": values.get("service_scv", 1),
    }


def _listed(keys: dict[str, Any]) -> dict[str, Any]:
    """The arguments, from a file that has a list for each as `Network` does."""
    names = keys.pop("stations", None)
    keys = {key: numbers(value, key) for key, value in keys.items()}
    if not all({*pair} & {*keys} for pair in zip(KEYS[1:3], _LISTED_KEYS[-2:], strict=True)):
        raise InputError("a network needs both arrival_rates and service_means")
    rates = _either(keys, "arrival_rates", "interarrival_times")
    means = _either(keys, "service_means", "service_rates")
    names = list(map(_name, names)) if isinstance(names, list) else names
    return keys | {"stations": names, "arrival_rates": rates, "service_means": means}


def network_arguments(given: Mapping[str, object]) -> dict[str, Any]:
    """The keyword arguments of `Network`. A file may also hold just those."""
    for key, value in given.items():
        if not isinstance(value, dict) or meant(key, _LISTED_KEYS):
            continue
        if not not_modelled(key) or any(synonym(x, _STATION_KEYS) for x in value):
            raise InputError(f"unknown key {shown(key)}; {_EXAMPLE}")
    keys = keyed(given, _LISTED_KEYS)
    stations = keys.get("stations")
    items = stations if isinstance(stations, list) else [stations]
    if others := [key for key in keys if key != "stations"]:
        if dict not in map(type, items):
            return _listed(keys)
        raise InputError(f"{others[0]} stands outside the stations; {_EXAMPLE}")
    tables = _tables(stations)
    rows = []
    for name, table in tables.items():
        try:
            rows.append(_station(table, list(tables)))
        except InputError as error:
            raise InputError(f"station {shown(name)}: {error}") from None
    return {"stations": list(tables)} | {key: [row[key] for row in rows] for key in rows[0]}
