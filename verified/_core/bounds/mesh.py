"""The drivers on a given mesh, so that an Euler scheme can run on the path that is enclosed."""

from verified._arithmetic.primitives import Interval
from verified._core.bounds.tree import bisect, value
from verified._core.machine import Machine, array, constant, deepest, portable
from verified._core.state import TreeNode


@portable
def on_mesh(machine: Machine, roots: list[TreeNode], levels: list[int]) -> list[Interval]:
    """B + 1/3 at the end of each leaf, driver by driver. Leaves of these levels fill [0, 1]."""
    values = array(machine, constant(machine, 0), len(roots) * len(levels))
    stack, count = array(machine, roots[0], deepest(machine)), 0
    for root in roots:
        stack[0], top = root, 0
        for level in levels:
            while stack[top].level < level:
                node = stack[top]
                bisect(machine, node)
                stack[top], stack[top + 1], top = node.right, node.left, top + 1
            values[count] = value(machine, stack[top], stack[top].b)
            count, top = count + 1, top - 1
    return values
