"""Servers, delays, classes and visits: how they are read, and their RBMs and closed forms."""

import json
import math
import pickle
from fractions import Fraction as F

import numpy as np
import pytest

from tests.networks.examples import CAFE, MIXED, central_server, reentrant, route
from verified import InputError, Network, load_network
from verified._estimation.quantities import Quantity, closed_form
from verified._networks.brownian import rounded_model
from verified._networks.caveats import caveats

SHOP = dict(
    stations=["saw", "lathe", "paint"],
    arrival_rates=["0.2", "0.1", 0],
    service_means=[1, "1/3", 2],
    routing=[["0.1", "0.5", "0.3"], [0, 0, "1/3"], ["0.25", 0, 0]],
    arrival_scv=[2, "0.5", 1],
    service_scv=[0, 3, "0.25"],
)
FILE = """
[stations.b]
servers = 2
service_scv = 0.5

[classes.fixed]
interarrival_time = 4
arrival_scv = 2
steps = [
  { station = "b", service_mean = 0.25 },
  { station = "a", service_rate = 2, service_scv = 0 },
  { station = "b", service_mean = 1 },
]

[classes.random.a]
arrival_rate = 0.1
service_mean = 1
routes = { b = "80%" }

[classes.random.b]
service_mean = 2
service_scv = 3
routes = { a = 0.25 }
"""


def read(folder, text):
    (file := folder / "a.toml").write_text(text)
    return load_network(file)


def erlang_wait(rate, mean, servers):
    """From the M/M/s queue's stationary law, exactly."""
    terms = [(rate * mean) ** k / math.factorial(k) for k in range(servers + 1)]
    waiting = terms.pop() / (1 - rate * mean / servers)
    return float(waiting / (sum(terms) + waiting) / (servers / mean - rate))


def test_the_cafe():
    solution = CAFE.solve()
    assert solution.wait.value[:3] == pytest.approx(
        [3 / 7, erlang_wait(F("0.29"), F(5, 2), 2), 2 / 3]
    )
    assert round(solution.wait.value[1], 3) == 0.378 and solution.product_form
    assert solution.utilisation == pytest.approx([0.3, 0.3625, 0.5, 2.025 / 5])
    assert solution.number.value == pytest.approx(solution.flow * solution.sojourn.value)
    assert (
        CAFE.model
        == Network(**CAFE._arguments() | dict(servers=1, service_means=[1, 1.25, 1])).model
    )


@pytest.mark.parametrize(("rate", "servers"), [(2, 3), (490, 500), (100, 500)])
def test_erlangs_formula_with_many_servers(rate, servers):
    for scv in 1, 3:  # the RBM scales it as Allen and Cunneen do
        queue = Network(arrival_rates=rate, service_means=1, servers=servers, service_scv=scv)
        truth = erlang_wait(F(rate), F(1), servers) * (1 + scv) / 2
        assert queue.solve().wait.value[0] == pytest.approx(truth, rel=1e-11, abs=0)


def test_a_delay_adds_its_time_and_is_routed_through():
    keys = dict(arrival_rates=[1, 0], service_means=["0.4", 3], servers=[1, math.inf])
    loop = Network(**keys, routing=[[0, "0.8"], ["0.625", 0]], service_scv=[1, 0])
    solution = loop.solve()
    assert solution.product_form and loop.queues == ("1",)
    assert solution.sojourn.value == pytest.approx([2, 3, 2 * 2 + 1.6 * 3])
    assert solution.number.value[1] == pytest.approx(4.8) and solution.wait.upper[1] == 0
    assert solution.utilisation == pytest.approx([0.8, 0, 0.8])
    loop = Network(**keys, routing=loop.routing, service_scv=[3, 0], arrival_scv=2)
    alone = dict(arrival_rates=1, service_means="0.4", service_scv=3, arrival_scv=2)
    assert loop.model == Network(**alone, routing="1/2").model


def test_delays_alone_need_no_rbm():
    network = Network(arrival_rates=2, service_means=3, servers="inf", arrival_scv=4)
    solution = network.solve(closed_forms=False, quantiles=0.9)
    assert solution.number.value.tolist() == [6, 6] and solution.bottleneck is None
    with pytest.raises(InputError, match="every station is a delay"):
        assert network.model


def test_one_class_to_a_station_has_reimans_rbm():
    plain, names = Network(**SHOP, servers=[1, 2, 3]), SHOP["stations"]
    keys = "arrival_rates", "service_means", "arrival_scv", "service_scv"
    tables = {
        name: {key.removesuffix("s"): SHOP[key][i] for key in keys}
        | {"routes": dict(zip(names, SHOP["routing"][i], strict=True))}
        for i, name in enumerate(names)
    }
    assert Network(stations=names, servers=[1, 2, 3], classes={"all": tables}).model == plain.model


def test_classes_have_harrison_and_nguyens_rbm(tmp_path):
    network = read(tmp_path, FILE)
    assert (network.stations, network.servers) == (("b", "a"), (2, 1))
    C = np.array([[1, 0, 1, 0, 1], [0, 1, 0, 1, 0]])
    alpha, a = np.array([[0.25, 0, 0, 0.1, 0], [2, 1, 1, 1, 1]])
    m, c = np.array([[0.25 / 2, 0.5, 1 / 2, 1, 2 / 2], [0.5, 0, 0.5, 1, 3]])
    P = np.zeros((5, 5))
    P[[0, 1, 3, 4], [1, 2, 4, 3]] = 1, 1, 0.8, 0.25
    Q, M = np.linalg.inv(np.eye(5) - P.T), np.diag(m)
    f = Q @ alpha
    rho = C @ M @ f
    R = np.linalg.inv(np.eye(2) + C @ M @ Q @ P.T @ np.diag(f) @ C.T / rho)
    choices = sum(x * (np.diag(row) - np.outer(row, row)) for x, row in zip(f, P, strict=True))
    gamma = C @ (np.diag(f * m**2 * c) + M @ Q @ (np.diag(alpha * a) + choices) @ Q.T @ M) @ C.T
    D = np.diag(C @ f / rho)  # from time to mean services
    found = network.model.to_numpy()
    assert found.reflection == pytest.approx(D @ R @ np.linalg.inv(D))
    assert found.drift == pytest.approx(D @ R @ (rho - 1))
    assert found.covariance == pytest.approx(D @ R @ gamma @ R.T @ D)
    with pytest.warns(UserWarning, match="rounded to 64 bits"):
        rounded = rounded_model(network)
    for key in "reflection", "drift", "covariance":
        assert 0 < abs(np.array(getattr(rounded, key)) - getattr(network.model, key)).max() < 2**-60


def test_kellys_line_takes_7_for_the_rbm_too():
    line = reentrant("ababa", "0.25 0.4 0.25 0.4 0.25")
    solution = line.solve()
    assert solution.product_form and solution.class_sojourn.value == pytest.approx([7])
    means = [
        float(closed_form(Quantity("mean", i, None), line.model._parameters, math.inf))
        for i in (0, 1)
    ]
    assert means == [3, 4]  # the numbers present, at an arrival rate of 1


def test_each_class_has_its_own_sojourn():
    classes = {"x": route("ab", "0.25 0.5"), "y": route("aca", "0.25 2 0.25", rate="1/2")}
    network = Network(stations=[*"abc"], servers=[1, 1, "inf"], classes=classes)
    solution = network.solve()
    assert solution.classes == ("x", "y") and solution.product_form
    assert solution.class_sojourn.value == pytest.approx([0.5 + 1, 2 * 0.5 + 2])
    assert solution.to_dict()["class y"]["number"] == pytest.approx(1.5)
    assert solution.sojourn.value[-1] == pytest.approx((1.5 + 1.5) / 1.5)


def test_a_list_by_station_is_not_matched_to_classes_by_a_guess():
    with pytest.raises(InputError, match="need `stations`"):
        Network(servers=[1, 2], classes={"x": route("ab", "0.25 0.5")})


def test_a_singular_covariance_survives_rounding():
    keys = dict(arrival_rates=["1/3", 0, 0], service_means=1, service_scv=0, arrival_scv=0)
    network = Network(**keys, routing=[[0, "1/7", "6/7"], [0, 0, 0], [0, 0, 0]])
    with pytest.warns(UserWarning, match="rounded"):
        rounded = rounded_model(network)
    assert abs(np.array(rounded.covariance) - network.model.covariance).max() < 2**-60


def test_classes_of_different_means_have_pollaczek_and_khinchines_wait():
    classes = {"x": route("a", "0.2"), "y": route("a", "0.8", rate="1/2")}
    solution = Network(classes=classes).solve()
    assert not solution.product_form and solution.seed is None
    assert solution.class_sojourn.value == pytest.approx([0.9 + 0.2, 0.9 + 0.8])


@pytest.mark.parametrize(
    ("stations", "means", "cause"),
    [
        ("aabba", "0.09 0.09 0.855 0.045 0.72", "has no well-defined RBM"),  # Dai and Wang 1993
        ("aabbca", "0.1 0.2 0.1 0.2 0.1 0.2", "outside the condition on R"),
    ],
)
def test_classes_with_no_rbm_are_refused(stations, means, cause):
    with pytest.raises(InputError, match=f"{cause}.* is not modelled"):
        reentrant(stations, means).solve(size=2)


@pytest.mark.parametrize(
    ("visits", "entries", "words"),
    [
        ([121, 70, 50], [1, 0, 0], "return to it"),
        ([2, 9, 1], [0, 1, 0], "return to it"),
        ([1, 1, 1], [1, 0, 0], "once each"),
        ([2, 2, "0.5"], [F(4, 9), F(4, 9), F(1, 9)], "in proportion"),
    ],
)
def test_visits_are_kept_by_the_routes_that_are_assumed(visits, entries, words):
    keys = dict(arrival_rate=2, visits=visits, service_means="0.001", arrival_scv=3)
    network = Network(**keys)
    assert network.flows == tuple(2 * F(x) for x in visits)
    assert network.arrival_rates == tuple(2 * x for x in entries)
    assert words in caveats(network, np.ones(3))[-1]
    assert Network(**keys | dict(arrival_scv=1)).solve().remarks == ()


def test_the_central_server_with_exponential_times(tmp_path):
    text = """arrival_rate = 0.3
    [stations]
    1 = { visits = 121, service_time = 0.005 }
    2 = { visits = 70, service_time = 0.03 }
    3 = { visit_ratio = 50, service_time = 0.027 }"""
    assert read(tmp_path, text) == central_server(1)
    assert round(central_server(1).solve().sojourn.value[-1], 4) == 8.6837
    for old, new, cause in [
        ("visits = 70,", "", "visits at every station or at none; station '2' has none"),
        ("visits = 70", "visits = 70, routes = 1", "visits or routes, and not both"),
        ("visits = 70", "visits = 70, arrival_rate = 1", "give one arrival_rate"),
        ("visits = 70", "visits = 0", "no customer ever reaches station '2'"),
        ("arrival_rate = 0.3", "population = 20", "closed networks are not modelled"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(tmp_path, text.replace(old, new))
    with pytest.raises(InputError, match="visits sum to 0.5"):
        Network(arrival_rate=1, visits=[0.25, 0.25], service_means=1)


def test_each_kind_survives_repr_pickle_json_and_scaling(tmp_path):
    thinned = Network(arrival_rate=1, visits=[2, 2], service_means="0.1", arrival_scv=3)
    for network in CAFE, MIXED, thinned, read(tmp_path, FILE):
        again = pickle.loads(pickle.dumps(network))
        assert eval(repr(network)) == network == again and hash(again) == hash(network)
        assert read(tmp_path, json.dumps(network._arguments(), default=str)) == network
        double = network._scaled(F(2))
        assert double.flows == tuple(2 * x for x in network.flows) and double != network
        assert double._scaled(F(1, 2)) == network


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[classes.random.", "[classes.random.stations."),
        ("[classes.", "[Class."),
        ("steps", "route"),
        ('"b"', "b"),
        ("service_mean", "Service Time"),
        ("0.25 }", '"1/4" }'),
    ],
)
def test_classes_as_people_type_them(tmp_path, old, new):
    assert read(tmp_path, FILE.replace(old, new)) == read(tmp_path, FILE)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("arrival_scv = 2", "priority = 1", "class 'fixed': priorities are not modelled"),
        ("interarrival_time = 4", "population = 4", "'fixed': closed networks are not modelled"),
        ("interarrival_time = 4", "", "'fixed': give arrival_rate or interarrival_time"),
        ("interarrival_time = 4", "arrival_rate = 0", "'fixed': arrival_rate must be positive"),
        ("service_rate = 2", "batch = 2", "'fixed': step 2: batches are not modelled"),
        ("service_rate = 2,", "", "step 2: give service_mean or service_rate"),
        ("service_rate = 2", "service_mean = -1", "service_mean of station 'a' must be positive"),
        ("service_rate = 2", "servers = 2", "step 2: unknown key 'servers'"),
        ('station = "a"', 'station = "B"', "unknown station, 'B'; did you mean 'b'"),
        ('station = "a",', "", "step 2: it names no station"),
        ('station = "a"', 'station = "class fixed"', "which means that class"),
        ("{ a = 0.25 }", "{ c = 0.25 }", "'random': station 'b': .* unknown station, 'c'"),
        ('{ b = "80%" }', "{ a = 1 }", "'random': there is a closed loop"),
        ("[classes.random.a]", "[classes.random]\narrival_rate = 1\n[classes.random.a]", "outside"),
        ("[stations.b]", "[stations.c]\n[stations.b]", "no customer ever reaches station 'c'"),
        ("steps = [", "steps = [" + '"b",' * 1000, "past the limit of 1,000 steps"),
        (FILE, "".join(f"[classes.c{k}]\n" for k in range(101)), "101 classes; the limit is 100"),
        (FILE, "[classes.a]\narrival_rate = 1", "'a': it has no list of steps"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_classes(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, FILE.replace(old, new))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (dict(arrival_scv=0), "wait at station '1' is rough, and probably too long"),
        (dict(arrival_scv=4), "arrivals come in bursts"),
        (dict(servers=4, service_scv=0), "several servers are taken as one"),
        (dict(arrival_scv=0, arrival_rates="0.97"), None),
        (dict(service_scv=4), None),
    ],
)
def test_a_rough_wait_is_said_to_be_so(keys, cause):
    text = str(Network(**dict(arrival_rates=0.5, service_means=1) | keys).solve())
    assert cause in " ".join(text.split()) if cause else "rough" not in text


def test_roughness_is_followed_downstream():
    (note,) = caveats(load_network("series9"), np.ones(9))
    assert "at stations '1' and '2' is rough" in note
    (note,) = caveats(MIXED._scaled(F(3, 2)), np.ones(3))
    assert "after station 'walk' are rough" in note
