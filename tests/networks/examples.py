"""Networks with published answers, and one of each kind."""

from verified import Network

CAFE = Network(  # the first network of Ciw's tutorial
    stations=["cold", "hot", "till"],
    arrival_rates=["0.3", "0.2", 0],
    service_means=[1, "2.5", 2],
    servers=[1, 2, 2],
    routing=[[0, "0.3", "0.7"], [0, 0, 1], [0, 0, 0]],
)
TWO_FIXED = Network(
    arrival_rates=[1, 0], service_means=["0.8", "0.7"], service_scv=0, routing=[[0, 1], [0, 0]]
)


def star(scv):
    """A hub and four spokes (Dai, Nguyen and Reiman 1994)."""
    return Network(
        arrival_rates=[1, 0, 0, 0, 0],
        service_means=["0.4"] + ["1.2"] * 4,
        service_scv=scv,
        routing=[[0] + ["1/4"] * 4] + [["1/2", 0, 0, 0, 0]] * 4,
    )


def central_server(scv):
    """A processor and two disks (Lazowska and others 1984)."""
    means = ["0.005", "0.03", "0.027"]
    return Network(
        arrival_rate="0.3", visits=[121, 70, 50], service_means=means, service_scv=[scv, 1, 1]
    )


def route(stations, means, rate=1, **keys):
    """A class with a fixed route."""
    pairs = zip(stations, means.split(), strict=True)
    steps = [{"station": name, "service_mean": mean} | keys for name, mean in pairs]
    return {"arrival_rate": rate, "steps": steps}


def reentrant(stations, means):
    return Network(classes={"job": route(stations, means)})


# The wait at "a" is Pollaczek and Khinchine's for the mixed services. Only "b" has no closed form.
MIXED = Network(
    stations=["a", "walk", "b"],
    servers=[1, "inf", 2],
    classes={
        "short": route("a", "0.2", service_scv=0),
        "long": route(["a", "walk", "b"], "0.8 3 2.4", rate="1/2"),
    },
)
