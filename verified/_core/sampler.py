"""The exact sample: precondition, then refine until accept or reject.

The sample is taken at tree time 2/3, on either clock.
"""

from __future__ import annotations

from verified._arithmetic.philox import INCREMENT, MARGIN
from verified._arithmetic.primitives import (
    Interval,
    floor,
    hull,
    ldexp,
    lower_end,
    minimum,
    rough_size,
    sign,
)
from verified._core.data import Accepted, Answer, Evidence, Query, Trace
from verified._core.driver import least_on_spine
from verified._core.enclosure import deepest, descend, net_push
from verified._core.increment import margin, test_for
from verified._core.machine import (
    Machine,
    Struct,
    array,
    constant,
    first_digits,
    new,
    portable,
    uniforms,
)
from verified._core.past import enter
from verified._core.queries import enclose_on_spine
from verified._core.refinement import refine, relax, weigh_push
from verified._core.state import Network
from verified._core.tree import Node, cell_power, preorder


class Verdict(Struct):
    """A decided proposal."""

    shift: Interval
    margin: Interval
    next: Verdict


class Coordinate(Struct):
    """The proposals of one coordinate of the increment. `latest` is the one still open."""

    first: Verdict
    latest: Verdict
    attempt: int
    accepted: bool
    offset: int


@portable
def _clearance(
    machine: Machine, net: Network, lows: list[Interval], y: list[Interval], answer: Answer
) -> Interval:
    """The spine's clearance, to a known sign. If it is positive, every station stays a small random
    margin above zero throughout the node.
    """
    for i in range(net.size):
        room = uniforms(machine, net.spine[i].name, MARGIN, 0)[0]
        lows[i] = least_on_spine(machine, net, net.stations[i]) - ldexp(
            room, -cell_power(net.level) - 6
        )
    while True:
        enclose_on_spine(machine, net, y)
        answer.reached = y
        clearance = lows[0] + net_push(net.stations[0])
        for i in range(1, net.size):
            clearance = minimum(clearance, lows[i] + net_push(net.stations[i]))
        if sign(clearance) != 0:
            return clearance
        for i in range(net.size):
            if sign(lows[i] + net_push(net.stations[i])) == 0:
                weigh_push(net.stations[i], 1.0)
        refine(machine, net)


@portable
def _shift(machine: Machine, net: Network, k: int) -> Interval:
    """Coordinate k of A⁻¹ R L(T_left), in cells, and times 2/3 on the inverted clock."""
    total = constant(machine, 0)
    for j in range(net.size):
        total = total + net.stations[k].row.unmix[j] * net.stations[j].last.regulator
    return ldexp(total, cell_power(net.level))


@portable
def _decide(machine: Machine, node: Node, shift: Interval, coordinate: Coordinate) -> None:
    """Decide proposals in turn, until one is accepted or needs a finer path."""
    while True:
        draw = uniforms(machine, node.name, INCREMENT, coordinate.attempt)
        place = draw[0] * node.width - shift
        found = margin(machine, test_for(machine, node, draw[1], place), place)
        if sign(found) == 0:
            return
        verdict = coordinate.latest
        # The margin is recorded with slack, so that a checker can confirm it with other pieces.
        verdict.shift, verdict.margin = shift, hull(ldexp(found, -1), ldexp(found, 1))
        if sign(found) > 0:  # ρ is 0 at the multiples of the width, so `place` holds none
            coordinate.accepted = True
            coordinate.offset = node.base - floor(lower_end(place)) // node.width * node.width
            return
        coordinate.latest = verdict.next = new(machine, Verdict)
        coordinate.attempt += 1


@portable
def _trace(machine: Machine, root: Node, coordinate: Coordinate) -> Trace:
    trace, verdict = new(machine, Trace), coordinate.first
    trace.tree = preorder(machine, root)
    trace.shifts = array(machine, verdict.shift, coordinate.attempt + 1)
    trace.margins = array(machine, verdict.margin, coordinate.attempt + 1)
    for attempt in range(1, coordinate.attempt + 1):
        verdict = verdict.next
        trace.shifts[attempt], trace.margins[attempt] = verdict.shift, verdict.margin
    return trace


@portable
def _accepted(machine: Machine, node: Node, coordinate: Coordinate) -> Accepted:
    accepted = new(machine, Accepted)
    accepted.offset, accepted.width, accepted.name = coordinate.offset, node.width, node.name
    accepted.attempt = coordinate.attempt
    accepted.digits = first_digits(machine, node.name, INCREMENT, coordinate.attempt)
    return accepted


@portable
def sample(machine: Machine, net: Network, query: Query, answer: Answer) -> None:
    """Draw one sample."""
    size, zero = net.size, constant(machine, 0)
    lows, y = array(machine, zero, size), array(machine, zero, size)
    clearances = array(machine, zero, deepest(machine) + 1)
    if net.inverted:
        enter(machine, net)
        relax(machine, net, 0.25)
    while True:
        clearances[net.level] = _clearance(machine, net, lows, y, answer)
        if sign(clearances[net.level]) > 0:
            break
        descend(machine, net, net.level % 2 == 0)
        relax(machine, net, 0.25)

    coordinates = array(machine, new(machine, Coordinate), size)
    for k in range(size):
        coordinate = coordinates[k] = new(machine, Coordinate)
        coordinate.first = coordinate.latest = new(machine, Verdict)
        coordinate.attempt, coordinate.accepted = 0, False
    while True:
        done = True
        for k in range(size):
            if not coordinates[k].accepted:
                _decide(machine, net.spine[k], _shift(machine, net, k), coordinates[k])
            if not coordinates[k].accepted:
                done = False
                for j in range(size):
                    net.stations[j].weight += rough_size(net.stations[k].row.unmix[j])
        if done:
            break
        refine(machine, net)

    accepted = array(machine, new(machine, Accepted), size)
    for k in range(size):
        accepted[k] = _accepted(machine, net.spine[k], coordinates[k])
    answer.level, answer.accepted = net.level, accepted
    if query.certify:
        evidence = new(machine, Evidence)
        first = int(net.inverted)
        evidence.clearances = array(machine, zero, net.level + 1 - first)
        for level in range(first, net.level + 1):
            evidence.clearances[level - first] = clearances[level]
        evidence.traces = array(machine, new(machine, Trace), size)
        for k in range(size):
            evidence.traces[k] = _trace(machine, net.roots[k], coordinates[k])
        answer.evidence = evidence
