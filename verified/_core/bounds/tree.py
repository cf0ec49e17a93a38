"""One driver's Brownian tree: a standard Brownian motion on [0, 1], revealed by bisection.

The tree holds B + 1/3. The offset keeps B(0) off every grid line, so that no end value ever lies
on a barrier. A node of level n counts in cells of size g = 2^-(n // 2 + 1); its duration is then
4 for even n and 2 for odd n.
"""

from verified._arithmetic.philox import CELLS, END, MIDPOINT
from verified._arithmetic.primitives import (
    Interval,
    decay,
    decay_to,
    floor,
    hull,
    ldexp,
    order,
    rough_size,
    sign,
)
from verified._bridge.series import X, peak_exponent
from verified._core.bounds.layers import (
    CellBridge,
    Corners,
    bridge,
    corners,
    envelope,
    is_hopeless,
    rho,
    stay,
)
from verified._core.machine import (
    Machine,
    Wide,
    array,
    child_names,
    constant,
    new,
    portable,
    precision,
    root_name,
    spend,
    uniforms,
)
from verified._core.state import TreeNode
from verified._errors import Undecided

BOTTOM, TOP = 1, 2  # flags: a half reaches the lowest, or the highest, cell of its parent
_QUICK_BITS = 12  # of the series, in a first try under an envelope near 1
END_ENVELOPE = 3
"""At least 2^n exp(-end_exponent(z)) for every z >= n >= 0 (lemma `root-envelope`)."""


@portable
def cell_power(level: int) -> int:
    """A cell of this level has size 2^-this."""
    return level // 2 + 1


@portable
def value(machine: Machine, node: TreeNode, height: Interval) -> Interval:
    """B + 1/3 at a height given in cells above the node's base."""
    return ldexp(constant(machine, node.base) + height, -cell_power(node.level))


@portable
def span(machine: Machine, node: TreeNode) -> Interval:
    """An interval that holds B + 1/3 throughout the node."""
    cells = hull(constant(machine, node.base), constant(machine, node.base + node.width))
    return ldexp(cells, -cell_power(node.level))


@portable
def _set_layer(node: TreeNode, level: int, path: CellBridge, low: int, high: int) -> None:
    node.level = level
    node.base = low
    node.width = high - low
    node.a = path.a - low
    node.b = path.b - low
    node.is_split = False


@portable
def end_exponent(z: X) -> X:
    """B(1), in the root's cells, has a density proportional to exp(-this)."""
    return z * z / 8


@portable
def _end_value(machine: Machine, name: Wide) -> Interval:
    """B(1) in cells, by rejection from a geometric cell and a uniform place in it."""
    attempt = 0
    while True:
        draw = uniforms(machine, name, END, attempt)
        cell = 0
        while ldexp(draw[0], cell + 1) < 1:
            cell += 1
        z = cell + draw[1]
        if draw[3] * END_ENVELOPE < ldexp(decay(end_exponent(z)), cell):
            return -z if draw[2] < 0.5 else z
        attempt += 1


@portable
def root(machine: Machine, driver: int) -> TreeNode:
    """Draw B(1), then the minimum's cell, then the maximum's given it (lemma `root-cells`)."""
    name = root_name(machine, driver)
    a = constant(machine, 2) / 3
    b = a + _end_value(machine, name)
    path = bridge(a, 0, b, floor(b), 0.5, precision(machine))
    draw = uniforms(machine, name, CELLS, 1)
    low = path.low
    reached = constant(machine, 1)  # P(min < low + 1)
    passed = decay((a - low) * (b - low) * path.rate)  # P(min < low)
    while not draw[0] < 1 - passed:
        low -= 1
        reached, passed = passed, decay((a - low) * (b - low) * path.rate)
    target = draw[1] * (reached - passed)
    high = path.high
    while not target < stay(machine, path, low, high) - stay(machine, path, low + 1, high):
        high += 1
    node = new(machine, TreeNode)
    node.name = name
    _set_layer(node, 0, path, low, high)
    return node


@portable
def _pattern(gammas: Corners, flags: int) -> Interval:
    """The probability that a half stays in the outer band and reaches just the flagged cells."""
    if flags == 0:
        return gammas.inner
    if flags == BOTTOM:
        return gammas.lowered - gammas.inner
    if flags == TOP:
        return gammas.raised - gammas.inner
    return (gammas.outer - gammas.raised) - (gammas.lowered - gammas.inner)


@portable
def _draw_flags(left: Corners, right: Corners, target: Interval) -> tuple[int, int]:
    """Which halves reach the parent's extreme cells, by inversion. `target` is uniform below ρ.

    The nine patterns add up to ρ (lemma `child-patterns`). Flags of -1 mean that it is undecided.
    """
    for left_flags in range(4):
        weight = _pattern(left, left_flags)
        for right_flags in range(4):
            if left_flags | right_flags == BOTTOM | TOP and left_flags + right_flags < 6:
                target = target - weight * _pattern(right, right_flags)
                if sign(target) == 0:
                    return -1, -1
                if sign(target) < 0:
                    return left_flags, right_flags
    return BOTTOM | TOP, BOTTOM | TOP


@portable
def _half(
    machine: Machine,
    parent: TreeNode,
    child: TreeNode,
    path: CellBridge,
    gammas: Corners,
    flags: int,
    for_minimum: Interval,
    for_maximum: Interval,
) -> bool:
    """Draw a half's two cells by inversion (lemma `child-cells`). False if undecided."""
    scale = 1 + parent.level % 2  # the child's cells in one of the parent's
    if scale == 2:
        a, b = ldexp(path.a, 1), ldexp(path.b, 1)
        path = bridge(a, floor(a), b, floor(b), path.rate / 4, path.bits)

    # The minimum lies in (lowest, low + 1) and the maximum in (high - 1, highest). The four
    # names below hold γ at the corners of that rectangle, as in `Corners`.
    zero = constant(machine, 0)
    lowest, low = (0, min(scale - 1, path.low)) if flags & BOTTOM else (scale, path.low)
    top = parent.width * scale
    highest, high = (
        (top, max(top - scale + 1, path.high)) if flags & TOP else (top - scale, path.high)
    )
    if flags == BOTTOM | TOP:
        outer, raised, lowered, inner = gammas
    elif flags == BOTTOM:
        outer, raised, lowered, inner = gammas.lowered, gammas.inner, zero, zero
    elif flags == TOP:
        outer, raised, lowered, inner = gammas.raised, zero, gammas.inner, zero
    else:
        outer, raised, lowered, inner = gammas.inner, zero, zero, zero

    target = (raised - inner) + for_minimum * ((outer - lowered) - (raised - inner))
    while low > lowest:
        wide, tight = stay(machine, path, low, highest), stay(machine, path, low, high - 1)
        verdict = order(target, wide - tight)
        if verdict == 0:
            return False
        if verdict < 0:
            outer, lowered = wide, tight
            break
        raised, inner = wide, tight
        low -= 1
    target = (lowered - inner) + for_maximum * ((outer - raised) - (lowered - inner))
    while high < highest:
        wide, tight = stay(machine, path, low, high), stay(machine, path, low + 1, high)
        verdict = order(target, wide - tight)
        if verdict == 0:
            return False
        if verdict < 0:
            break
        high += 1

    _set_layer(child, parent.level + 1, path, low, high)
    child.base += parent.base * scale
    return True


@portable
def _draw_halves(machine: Machine, node: TreeNode, ceiling: Interval, bits: int) -> bool:
    """Draw the midpoint by rejection, then both layers. False if `bits` was not enough."""
    a, b, width = node.a, node.b, node.width
    a_cell, b_cell = floor(a), floor(b)
    rate = midpoint_rate(node.level)
    attempt = 0
    while True:
        spend(machine, 1)
        draw = uniforms(machine, node.name, MIDPOINT, attempt)
        attempt += 1
        x, height = draw[0] * width, draw[1] * ceiling
        cell = floor(x)
        first = bridge(a, a_cell, x, cell, rate, bits)
        second = bridge(x, cell, b, b_cell, rate, bits)
        if is_hopeless(first, second, width, height):
            continue
        peak = decay_to(peak_exponent(x, a, b, rate, rate), bits)
        left, right = corners(machine, first, width), corners(machine, second, width)
        probability = rho(left, right)
        verdict = order(height, peak * probability)
        if verdict == 0:
            return False
        if verdict < 0:
            break

    left_flags, right_flags = _draw_flags(left, right, draw[2] * probability)
    draw = uniforms(machine, node.name, CELLS, 0)
    return (
        left_flags >= 0
        and _half(machine, node, node.left, first, left, left_flags, draw[0], draw[1])
        and _half(machine, node, node.right, second, right, right_flags, draw[2], draw[3])
    )


@portable
def midpoint_rate(level: int) -> float:
    """2 / duration, for either half of a node of this level."""
    return 1.0 + level % 2


@portable
def quick_bits(machine: Machine, ceiling: Interval) -> int:
    """An accuracy of the series that settles most comparisons under this envelope."""
    bits, size = _QUICK_BITS, rough_size(ceiling)
    while size < 0.5 and bits < precision(machine):
        bits, size = bits + 1, 2 * size
    return bits


@portable
def bisect(machine: Machine, node: TreeNode) -> None:
    """Reveal a node's halves. Short series settle most nodes; the rest are asked again in full."""
    if node.is_split:
        return
    node.left, node.right = new(machine, TreeNode), new(machine, TreeNode)
    node.left.name, node.right.name = child_names(node.name)
    rate = midpoint_rate(node.level)
    ceiling = envelope(node.a, node.b, node.width, node.level, rate, rate)
    bits = quick_bits(machine, ceiling)
    while not _draw_halves(machine, node, ceiling, bits):
        if bits == precision(machine):
            raise Undecided
        bits = precision(machine)
    node.is_split = True


@portable
def _walk(root: TreeNode, stack: list[TreeNode], marks: list[int]) -> int:
    """Mark the nodes in preorder, as far as `marks` goes, and count them."""
    stack[0], height, count = root, 1, 0
    while height:
        node = stack[height - 1]
        if count < len(marks):
            marks[count] = int(node.is_split)
        if node.is_split:
            stack[height - 1], stack[height] = node.right, node.left
        height, count = height + (1 if node.is_split else -1), count + 1
    return count


@portable
def preorder(machine: Machine, root: TreeNode) -> list[int]:
    """The tree as revealed: 1 for a split node and 0 for a leaf."""
    stack = array(machine, root, 2 * precision(machine))
    marks = array(machine, 0, _walk(root, stack, array(machine, 0, 0)))
    _walk(root, stack, marks)
    return marks
