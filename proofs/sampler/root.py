"""The draw of the root's two cells."""

from types import SimpleNamespace

from sympy import Expr, Rational, exp

from proofs.kernel.claims import proved
from proofs.kernel.faults import rewritten
from proofs.kernel.inequalities import equal, integer, real, require, share
from proofs.kernel.loops import Loop, cut
from proofs.kernel.symbolic import Real, branches, decay, plain, unknown
from verified._core.bounds import tree


@proved(
    "root-cells",
    serves="tree.root",
    uses="image-series stay",
    twin=rewritten(tree, "root", "(reached - passed)", "reached"),
)
def root_cells() -> None:
    """`root` inverts the law of the minimum's cell, and then that of the maximum's cell given it.

    Let G(k) = P(min < k). The first loop starts at the cell of the lower end, where G(low + 1) = 1,
    and steps down until a uniform is below 1 - G(low). So `low` has probability
    G(low + 1) - G(low). Let F(k) be the probability of that cell and max < k. The second loop
    starts just above the higher end, where F(high - 1) = 0, and steps up until another uniform
    times the cell's probability is below F(high). The root lasts for 4 in its cells.
    """
    a, cell, draw, settled = Rational(2, 3), integer(), (share(), share()), []
    b = cell + share()

    def floor(x: Real) -> Real:
        equal(plain(x), b)
        return Real(cell)

    def passes(k: Expr) -> Expr:
        return exp(-2 * (a - k) * (b - k) / 4)

    def stays(low: Expr, high: Expr) -> Expr:
        return unknown(f"stay above {low}", high)

    def continues(loop: Loop, state: dict[str, object], value: Expr, limit: Expr) -> None:
        for test in branches(loop.head, **state):
            (fact,) = test.facts
            equal(fact, value - limit if test.result.value else limit - value)

    down, up = (
        cut(
            tree.root,
            number,
            machine=None,
            driver=None,
            root_name=lambda machine, driver: None,
            constant=lambda machine, n: Real(n),
            precision=lambda machine: None,
            uniforms=lambda *given: [Real(x) for x in draw],
            new=lambda machine, kind: SimpleNamespace(),
            floor=floor,
            decay=decay,
            stay=lambda machine, path, low, high: Real(stays(plain(low), plain(high))),
            _end_value=lambda machine, name: Real(b - a),
            _set_layer=lambda node, *given: settled.append(given),
        )
        for number in (0, 1)
    )
    for entry in branches(down.before):
        start, lowest, highest = entry.result, plain(entry.result.low), entry.result.path.high
        for end, sign in ((lowest, 1), (plain(highest) - 1, -1)):
            require(end in (0, cell), "a loop does not start at the cell of an end")
            entry.at_most(sign * end, 0)
            entry.at_most(sign * end, sign * cell)
        equal(plain(start.reached), 1)
        equal(plain(start.passed), passes(lowest))

        low, high, reached, passed = integer(), integer(), real(), real()
        state = vars(start) | {"low": Real(low), "reached": Real(reached), "passed": Real(passed)}
        continues(down, state, draw[0], 1 - passed)
        step = down.body(**state)
        equal(plain(step.low), low - 1)
        equal(plain(step.reached), passed)
        equal(plain(step.passed), passes(low - 1))

        state = vars(up.before(**state))
        equal(plain(state["high"]), plain(highest))
        state["high"] = Real(high)
        continues(up, state, draw[1] * (reached - passed), stays(low, high) - stays(low + 1, high))
        equal(plain(up.body(**state).high), high + 1)
        up.after(**state)
        level, path, *cells = settled.pop()
        for found, x in zip((level, path.a, path.b, *cells), (0, a, b, low, high), strict=True):
            equal(plain(found), x)
