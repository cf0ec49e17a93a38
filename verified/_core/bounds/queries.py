"""Questions about one fixed path: Y and L at a time."""

from verified._arithmetic.primitives import Interval, maximum, rough_size, rough_width
from verified._core.bounds.driver import at_end, on_window
from verified._core.bounds.enclosure import absorb, descend, extend, net_push
from verified._core.bounds.rounds import refine, relax
from verified._core.data import HERE, RIGHT, Answer, Query, Task
from verified._core.machine import Machine, array, moment, portable
from verified._core.search.questions import too_coarse, weigh_widths
from verified._core.state import NetState


@portable
def enclose_on_window(machine: Machine, net: NetState, y: list[Interval]) -> None:
    """Enclose Y = X + L - P L throughout the window."""
    extend(machine, net)
    for i in range(net.size):
        station = net.stations[i]
        total = on_window(machine, net, station) + net.through[i]
        for source in station.sources:
            total = total - source.share * net.through[source.index]
        y[i] = maximum(total, 0)


@portable
def enclose(machine: Machine, net: NetState, query: Query, answer: Answer) -> None:
    """Refine until `reached` holds Y, or L, at the end of the route within the tolerances.

    The route is as long as the precision can go deep.
    """
    of_regulator, route, tolerances = query.task == Task.REGULATOR, query.route, query.tolerances
    y, reached = array(machine, tolerances[0], net.size), array(machine, tolerances[0], net.size)
    arrived = False
    while True:
        if not arrived:
            enclose_on_window(machine, net, y)
        done = True
        for i in range(net.size):
            station = net.stations[i]
            if arrived:  # the window has been absorbed, so the time in question is `now`
                free = at_end(machine, station, station.window, moment(machine, net.now))
                y[i], net.through[i] = maximum(free + net_push(station), 0), station.last.regulator
            reached[i] = net.through[i] if of_regulator else y[i]
            done = done and rough_width(reached[i]) <= rough_size(tolerances[i])
        answer.reached = reached
        if done:
            return
        step = route[net.level]
        if not arrived and (step == HERE or too_coarse(net, tolerances)):
            arrived = step == HERE
            if arrived:
                absorb(machine, net)
            else:
                descend(machine, net, step == RIGHT)
            relax(machine, net, 0.25)
        else:
            weigh_widths(net, query, reached, arrived)
            refine(machine, net)
