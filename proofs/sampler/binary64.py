"""The binary64 intervals. Overflow is outside these claims."""

from itertools import product

from sympy import Expr, Max

from proofs.kernel.claims import proved
from proofs.kernel.faults import replaced, rewritten
from proofs.kernel.floats import TINY, UNIT, rounded
from proofs.kernel.inequalities import at_most, equal, real, require, slack
from proofs.kernel.lanes import builder, lanewise, on_lanes
from proofs.kernel.symbolic import Real, plain
from verified._arithmetic import binary64
from verified._compiled import arithmetic as compiled


@proved(
    "widening",
    serves="arithmetic._widen",
    twin=replaced(binary64, "RELATIVE", 2.0**-53),
)
def widening() -> None:
    """Widening a float s gives at least the next float, and so more than any number that rounds
    to s.

    If adding ABSOLUTE moves s up, the rest adds nothing negative. If not, s is so large that the
    rest, rounded or fused, adds more than UNIT |s| + TINY. That is at least half the gap to the
    next float, so the result rounds up.
    """
    s, nudge = real(), plain(binary64.ABSOLUTE)
    size = Max(0, (nudge - TINY) / UNIT - nudge) + slack()  # since nudge <= UNIT |s + nudge| + TINY

    def add(x: Expr, y: float) -> Expr:
        require(x == s and plain(y) == nudge >= 0, "the first step is not to add ABSOLUTE")
        return s

    def call(builder: object, name: str, kind: object, *given: list[Expr]) -> list[Expr]:
        if name.startswith("llvm.fabs"):
            require(given == ([s, s],), "the step must grow with |s|")
            return [size, size]
        require(name.startswith("llvm.fmuladd"), "an unknown instruction")
        return lanewise(lambda x, y, z: rounded(x * plain(y)) + z)(*given)

    for lane in on_lanes(compiled._widen, call=call)(builder(fadd=lanewise(add)), [s, s]):
        at_most(UNIT * size + 2 * TINY, lane - s)


@proved(
    "interval-operations",
    serves="arithmetic._add, _subtract, _multiply, _divide, _scale",
    uses="widening",
    twin=rewritten(compiled, "_outer", "low, high, 1, 3", "low, high, 1, 2"),
)
def interval_operations() -> None:
    """Each end of a compiled sum, difference, product or quotient is the widened extreme of the
    operation over the ends of its operands.
    """
    x, y, factor = (real(), real()), (real(), real()), real()
    stand_ins = {
        "_widen": lambda builder, lanes: ("widened", lanes),
        "_larger": lambda builder, *registers: lanewise(Max)(*registers),
        "_double": lambda builder, value: value,
        "lower": lambda builder, lanes: [Real(1)],  # a divisor not known to be positive raises
        "DOUBLE": lambda value: [value],
        "_undecided_unless": lambda *given: None,
    }
    held_x, held_y = [-x[0], x[1]], [-y[0], y[1]]
    for function, operands, values in (
        (compiled._add, (held_y,), [x[0] + y[0], x[1] + y[1]]),
        (compiled._subtract, (held_y,), [x[0] - y[1], x[1] - y[0]]),
        (compiled._multiply, (held_y,), [p * q for p, q in product(x, y)]),
        (compiled._divide, (held_y, None), [p / q for p, q in product(x, y)]),
        (compiled._scale, (factor,), [p * factor for p in x]),
    ):
        mark, (low, high) = on_lanes(function, **stand_ins)(builder(), held_x, *operands)
        require(mark == "widened", "a rounded result must be widened")
        if function in (compiled._add, compiled._subtract):
            equal(-low, values[0])
            equal(high, values[1])
        else:
            require(low == Max(*(-value for value in values)), "the lower end")
            require(high == Max(*values), "the upper end")
