import pickle
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

from verified import RBM, InputError, Network, laws, load_network

SHOP = dict(
    stations=["saw", "lathe", "paint"],
    arrival_rates=["0.2", "0.1", 0],
    service_means=[1, "1/3", 2],
    routing=[["0.1", "0.5", "0.4"], [0, 0, "1/3"], ["0.25", 0, 0]],
    arrival_scv=[2, "0.5", 1],
    service_scv=[0, 3, "0.25"],
)
LOOPS = [["0.1", "0.5", "0.3"], [0, 0, "1/3"], ["0.25", 0, 0]]


def test_the_model_is_reimans_formula_exactly():
    network = Network(**SHOP)
    rates, means, Q, a, c = (np.vectorize(F, "O")(np.array(SHOP[k], "O")) for k in list(SHOP)[1:])
    R, f = np.eye(3, dtype=int) - Q.T, np.array(network.flows)
    assert np.array_equal(R @ f, rates) and network.utilisations == tuple(f * means)
    covariance = np.diag(rates * a) + R @ np.diag(f * c) @ R.T + np.diag(Q.T @ f)
    covariance -= Q.T @ np.diag(f) @ Q
    assert network.model == RBM(reflection=R, drift=R @ (f - 1 / means), covariance=covariance)


def test_the_published_networks():
    assert load_network("feedback3") == Network(
        arrival_rates=["0.225", 0, 0],
        service_means=1,
        routing=[[0, 1, 0], [0.5, 0, 0.5], [0, 0.5, 0]],
        service_scv=[0, 2.25, 2.25],
    )
    assert load_network("series9") == Network(
        arrival_rates=[1] + [0] * 8,
        service_means=["0.6"] * 8 + ["0.9"],
        routing=np.eye(9, k=1),
        arrival_scv=[0] + [1] * 8,
    )


def test_the_repr_is_readable_and_evaluates_back():
    network = Network(**SHOP | {"arrival_rates": [0.2, "0.1", 0]})
    assert "arrival_rates=[0.2, '0.1', 0], service_means=[1, '1/3', 2]" in repr(network)
    assert eval(repr(network)) == network == pickle.loads(pickle.dumps(network)) != Network(**SHOP)
    with pytest.raises(AttributeError):
        network.service_means = 1


def test_labels_name_and_order_the_stations():
    names, turned = SHOP["stations"], ["paint", "saw", "lathe"]
    labelled = dict(
        arrival_rates=pd.Series(SHOP["arrival_rates"], names),
        service_means=pd.DataFrame(SHOP["service_means"], names).loc[turned],
        routing=pd.DataFrame(SHOP["routing"], names, names).loc[turned, names[::-1]],
    )
    assert Network(**labelled) == Network(**SHOP | dict(arrival_scv=1, service_scv=1))
    assert Network(arrival_rates=pd.Series([1, 2]), service_means=0.1).stations == ("1", "2")
    with pytest.raises(InputError, match="differs from the labels"):
        Network(**labelled, stations=turned)


def test_a_blank_cell_from_pandas_is_the_default():
    names = SHOP["stations"]
    routing = pd.DataFrame({"lathe": {"saw": 0.5}, "paint": {"lathe": 1}}, names, names)
    some = pd.Series({"saw": 2}, names)
    blank = Network(arrival_rates=some, service_means=1, routing=routing, servers=some)
    rows = [[0, 0.5, 0], [0, 0, 1], [0, 0, 0]]
    assert blank == Network(
        stations=names, arrival_rates=[2, 0, 0], service_means=1, routing=rows, servers=[2, 1, 1]
    )
    with pytest.raises(InputError, match="service_means.1. must be finite"):
        Network(arrival_rates=some, service_means=some, routing=routing)


@pytest.mark.parametrize("shares", [[0.1, 0.9], [0.3, 0.7]])
def test_shares_that_sum_to_1_but_for_rounding_let_nobody_leave(shares):
    assert sum(map(F, shares)) != 1
    network = Network(arrival_rates=[1, 0], service_means=1, routing=[shares, [0, 0]])
    assert network.flows[1] == 1
    with pytest.raises(InputError, match="closed loop"):
        Network(arrival_rates=[1, 0], service_means=1, routing=[shares, shares])


def test_shares_may_pass_1_by_a_millionth_and_no_more():
    keys = dict(arrival_rates=[1, 0], service_means=1)
    network = Network(**keys, routing=[["25%", "0.750001"], [0, 0]])
    assert network.routing[0] == (F(1, 4), F(3, 4))
    with pytest.raises(InputError, match="more than 1"):
        Network(**keys, routing=[["0.25", "0.7500011"], [0, 0]])


@pytest.mark.parametrize(("scv", "known"), [(1, (0, 1, 2)), (SHOP["service_scv"], ())])
def test_an_rbm_past_the_limit_on_digits_is_rounded_with_a_warning(scv, known):
    keys = SHOP | dict(arrival_scv=1, service_scv=scv)
    routing = [[F(x) and F(x) - F(1, 10**700) for x in row] for row in LOOPS]
    with pytest.warns(UserWarning, match="rounded to 64 bits"):
        model = Network(**keys | dict(routing=routing)).model
    near = Network(**keys | dict(routing=LOOPS)).model
    for key in ("drift", "covariance"):
        assert abs(np.array(getattr(model, key)) - getattr(near, key)).max() < 2**-62
    assert laws.closed_form_stations(model, "inf") == known


def test_shares_are_blamed_only_if_they_are_long():
    routing = np.eye(64, k=1) * 1e-80 + np.eye(64) * 0.5
    with pytest.raises(InputError, match="routing has too many digits.* round the shares"):
        Network(arrival_rates=[1] * 64, service_means=1, routing=routing)


def test_an_overloaded_network_has_an_rbm_but_no_steady_state():
    model = Network(arrival_rates=2, service_means=1).model
    assert model == RBM(drift=1, covariance=4) and not model.is_stable


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (dict(routing=[[0, 0, 0], [0.6, 0, 0.5], [0, 0, 0]]), "from station 'lathe' sum to 1.1,"),
        (dict(routing=[[0, 60, 40], [0, 0, 0], [0, 0, 0]]), "'saw' sum to 100, .* percent"),
        (dict(routing=[[0, 1, 0], [0, 0, -1], [0, 0, 0]]), "'lathe' to 'paint' is negative"),
        (dict(routing=[[0, 0.5, 0], [0, 0, 1], [0, 1, 0]]), "loop: .* 'lathe' and 'paint'"),
        (
            dict(routing=[[0, 0, 0], [0, 0, 0.5], [0, 0, 1]]),
            "station 'paint', and closed networks are not",
        ),
        (dict(routing=None), "ever reaches station 'paint'"),
        *[(dict(servers=x), "servers of station 'saw' must be a whole") for x in (0, 1.5, "a")],
        (dict(servers=[1, 10_001, 1]), "'lathe' must be .* the limit of 10,000"),
        (dict(servers=[1, 2]), "servers has the wrong shape"),
        (dict(visits=[1, 2, 3]), "arrival_rates does not go with visits"),
        (dict(classes={"a": {}}), "does not go with classes"),
        (dict(arrival_rates=[1, -1, 0]), "arrival_rate of station 'lathe' must be at least 0"),
        (dict(service_means=[1, 1, 0]), "service_mean of station 'paint' must be positive"),
        (dict(service_scv=-1), "service_scv of station 'saw' must be at least 0"),
        (dict(service_means="1e-200"), "station 'saw' is past the limits"),
        (dict(service_means=[1, 1]), "wrong shape"),
        (dict(routing=[[0]]), "wrong shape"),
        (dict(routing={"saw": {"lathe": 1}}), "routing is a dict; give lists"),
        (dict(stations=["a", "b"]), "3 names"),
        (dict(stations="abc"), "3 names"),
        (dict(stations=["a", "b", " a"]), "two stations are named 'a'"),
        (dict(stations=["a", "b", "Total"]), "no station may be named 'Total'"),
        (dict(stations=["a", "b", " "]), "some text"),
    ],
)
def test_bad_networks(keys, cause):
    with pytest.raises(InputError, match=cause):
        Network(**SHOP | keys)
