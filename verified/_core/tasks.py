"""The one entry point of both engines."""

from verified._core.bounds.grids import fill_grid
from verified._core.bounds.mesh import on_mesh
from verified._core.bounds.past import enter
from verified._core.bounds.queries import enclose
from verified._core.bounds.rounds import relax
from verified._core.bounds.sampler import sample
from verified._core.bounds.start import network
from verified._core.data import Answer, Coefficients, Query, Task
from verified._core.machine import Machine, portable


@portable
def run(machine: Machine, constants: Coefficients, query: Query, answer: Answer) -> None:
    """Carry out a task."""
    net = network(machine, constants, query)
    if net.inverted:
        enter(machine, net)
        relax(machine, net, 0.25)
    if query.task == Task.SAMPLE:
        sample(machine, net, query, answer)
    elif query.task == Task.ENCLOSE or query.task == Task.REGULATOR or query.task == Task.COUPLE:
        enclose(machine, net, query, answer)
        if query.task == Task.COUPLE:
            answer.drivers = on_mesh(machine, net.roots, query.mesh)
    else:
        answer.grid = fill_grid(machine, net, query.task, query.level)
