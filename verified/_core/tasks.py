"""The one entry point of both engines."""

from verified._core.bounds.grids import fill_grid
from verified._core.bounds.queries import enclose
from verified._core.bounds.sampler import sample
from verified._core.bounds.start import network
from verified._core.data import Answer, Coefficients, Query, Task
from verified._core.machine import Machine, portable


@portable
def run(machine: Machine, constants: Coefficients, query: Query, answer: Answer) -> None:
    """Carry out a task."""
    net = network(machine, constants, query)
    if query.task == Task.SAMPLE:
        sample(machine, net, query, answer)
    elif query.task == Task.ENCLOSE or query.task == Task.REGULATOR:
        enclose(machine, net, query, answer)
    else:
        answer.grid = fill_grid(machine, net, query.task, query.level)
