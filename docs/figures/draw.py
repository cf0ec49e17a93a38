"""Draw the manual's pictures from the real sampler: `python docs/figures/draw.py`.

The two plots of cost are drawn by the benchmarks that measure it.
"""

import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
from matplotlib.patches import Patch

import verified
from verified._core.bounds import enclosure, rounds, tree
from verified._core.bounds.start import network
from verified._core.data import Query
from verified._core.machine import Machine
from verified._core.state import TreeNode
from verified._io.plots import BLUE, GREY, ORANGE, drawing
from verified._run.problem import problem

HERE = Path(__file__).parent
SEED = 7
LEAVES_SEED = 4  # its picture has every kind of leaf


def front(file: Path) -> None:
    """A path of two queues in series, and the first one's steady state with and without steps."""
    model, size, step = verified.load_model("harrison"), 20_000, 0.01
    tube = model.path(4, seed=SEED).tube(level=16)
    stepped, generator = np.zeros(size), np.random.default_rng(SEED)
    for _ in range(round(20 / step)):
        stepped = np.maximum(0, stepped + generator.normal(-step, step**0.5, size))

    with drawing(file, (10, 3.2)) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[4, 3])
        for i, colour in enumerate((BLUE, GREY)):
            middle = (tube.lower[::16, i] + tube.upper[::16, i]) / 2
            left.plot(tube.times[:-1:16], middle, colour, linewidth=0.7, label=f"queue {i + 1}")
        left.set(title="Two queues in series", xlabel="time t", ylabel="queue length Y(t)")
        left.set(xlim=(0, 4), ylim=(0, None))
        left.legend()

        edges = np.linspace(0, 1.5, 31)
        exact = model.sample("inf", size, seed=SEED)[:, 0]
        for values, style in (
            (exact, {"label": "exact samples", "color": BLUE, "alpha": 0.4, "fill": True}),
            (stepped, {"label": f"time steps of {step}", "color": ORANGE, "linewidth": 1.5}),
        ):
            right.stairs(np.histogram(values, edges)[0] / size / edges[1], edges, **style)
        right.plot(edges, 2 * np.exp(-2 * edges), "black", linewidth=1, label="true density")
        right.set(title="Queue 1 in the long run", xlabel="queue length", ylabel="density")
        right.set(xlim=(-0.02, 1.5))
        right.legend()


def layers(file: Path) -> None:
    """One driver's layers at three levels, over the path that further halving reveals."""
    machine = Machine(128, SEED, 0)
    levels = [[tree.root(machine, 0)]]
    for _ in range(10):
        for node in levels[-1]:
            tree.bisect(machine, node)
        levels.append([half for node in levels[-1] for half in (node.left, node.right)])

    def ends(nodes: list[TreeNode]) -> tuple[np.ndarray, list[float]]:
        heights = [float(tree.value(machine, node, node.b)) - 1 / 3 for node in nodes]
        return np.linspace(0, 1, len(nodes) + 1), [0, *heights]

    with drawing(file, (10, 3.4)) as figure:
        panels = figure.subplots(1, 3, sharey=True)
        for axes, level in zip(panels, (0, 2, 5), strict=True):
            times, heights = ends(levels[level])
            spans = [tree.span(machine, node) for node in levels[level]]
            lower, upper = np.array([(float(x.lower), float(x.upper)) for x in spans]).T - 1 / 3
            box = {"align": "edge", "color": BLUE, "edgecolor": "black", "alpha": 0.25}
            axes.use_sticky_edges = False
            axes.bar(times[:-1], upper - lower, times[1], lower, label="known bounds", **box)
            axes.plot(*ends(levels[-1]), GREY, linewidth=0.6, label="the path, not yet known")
            axes.plot(times, heights, "o", color=ORANGE, markersize=4, label="known values")
            axes.set(title=f"After {level} halvings", xlabel="time")
        panels[0].set(ylabel="the driver")
        panels[-1].legend()


def tubes(file: Path) -> None:
    """The bounds on the second of two queues, at three levels."""
    path = verified.load_model("tandem2").path(1, seed=SEED)
    fine = path.tube(level=16)
    middle = (fine.lower[::32, 1] + fine.upper[::32, 1]) / 2
    with drawing(file, (10, 3.2)) as figure:
        panels = figure.subplots(1, 3, sharey=True)
        for axes, level in zip(panels, (5, 8, 11), strict=True):
            tube = path.tube(level=level)
            band = {"fill": True, "color": BLUE, "alpha": 0.3, "label": "certain bounds"}
            axes.stairs(tube.upper[:, 1], tube.times, baseline=tube.lower[:, 1], **band)
            axes.plot(fine.times[:-1:32], middle, "black", linewidth=0.4, label="the path")
            axes.set(title=f"After {level} halvings", xlabel="time")
        panels[0].set(ylabel="length of queue 2")
        panels[-1].legend()


def leaves(file: Path) -> None:
    """The needs of two queues in series after one sweep, and the bounds on L that they set."""
    machine, model = Machine(128, LEAVES_SEED, 0), verified.load_model("tandem2")
    constants = problem(model._parameters, Fraction(1), 128).constants
    net = network(machine, constants, Query(forest=0, start=[]))
    enclosure.absorb(machine, net)
    partitions = [[station.last] for station in net.stations]
    for partition, level in zip(partitions, (3, 4), strict=True):
        for _ in range(level):
            for leaf in partition:
                enclosure.split(machine, net, leaf)
            partition[:] = [half for leaf in partition for half in (leaf, leaf.next)]
    rounds.relax(machine, net, 1.0)

    def ends(x: verified.Interval) -> tuple[float, float]:
        return float(x.lower), float(x.upper)

    record = net.stations[1].last.record
    cover = record.covers[0]
    names = {record: "1. the last record", cover: "2. its cover", cover.record: "3. its record"}
    names[cover.record.next] = "a rival"
    with drawing(file, (10, 5.6)) as figure:
        panels = figure.subplots(2, sharex=True)
        for i, (axes, partition) in enumerate(zip(panels, partitions, strict=True)):
            width, bounds = 1 / len(partition), [(0.0, 0.0)]
            for n, leaf in enumerate(partition):
                (lower, upper), is_kept = ends(leaf.need), leaf.level >= 0
                bounds.append(ends(leaf.regulator) if is_kept else bounds[-1])
                colour = ORANGE if leaf.record is leaf else BLUE if is_kept else GREY
                axes.bar((n + 0.5) * width, upper - lower, width, lower, fc=(colour, 0.35), ec="k")
                axes.text((n + 0.5) * width, upper + 0.04, names.get(leaf, ""), ha="center")
            times, (lowers, uppers) = np.linspace(0, 1, len(bounds)), np.array(bounds).T
            axes.step(times, uppers, ORANGE, where="pre", label="upper bound on L")
            axes.step(times, lowers, BLUE, where="post", label="lower bound on L")
            axes.use_sticky_edges = False
            axes.margins(0.01, 0.15)
            axes.set(ylabel=f"need of queue {i + 1}")
        kinds = {"a record": ORANGE, "kept": BLUE, "dropped": GREY}
        keys = [Patch(fc=(colour, 0.35), ec="k", label=name) for name, colour in kinds.items()]
        figure.legend(handles=[*keys, *axes.lines], loc="outside upper center", ncols=5)
        axes.set(xlabel="time")


def explain(file: Path) -> None:
    """The story of the sample that the guide to certificates explains."""
    with tempfile.TemporaryDirectory() as folder:
        certificate = Path(folder, "s.cert")
        verified.load_model("tandem2").sample(1, 4, seed=SEED, certificate=certificate)
        verified.certificates.explain(certificate, 3).plot(file)


def waits(file: Path) -> None:
    """The clinic of the guide to networks."""
    guide = (HERE.parent / "guides" / "networks.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        network = Path(folder, "clinic.csv")
        network.write_text(guide.split("```text\n")[1].split("```")[0], encoding="utf-8")
        verified.load_network(network).solve(arrival_factor=[1, 1.05, 1.1, 1.15, 1.2]).plot(file)


if __name__ == "__main__":
    for draw in (front, layers, tubes, leaves, explain, waits):
        draw(HERE / f"{draw.__name__}.png")
