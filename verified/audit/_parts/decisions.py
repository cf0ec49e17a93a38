"""Audit a log of accept/reject decisions."""

from collections.abc import Sequence

from verified._arithmetic.interval import maximum
from verified._arithmetic.numbers import Number, positive, shown
from verified._errors import InputError, Undecided
from verified._judging import answers
from verified._judging.answers import Judgement, Tolerance
from verified._judging.quantities import THRESHOLDS, Probability, choose, point
from verified.audit._parts.rows import CasesResult, case, kindest
from verified.audit._parts.sheet import Data, Sheet, readings

_WORDS = {
    True: "1 1.0 true t yes y accept accepted wahr vrai verdadero",
    False: "0 0.0 false f no n reject rejected falsch faux falso",
}
_VERDICTS = {word: accepted for accepted, words in _WORDS.items() for word in words.split()}


def _verdict(sheet: Sheet, position: int, cell: object) -> bool:
    word = str(cell).strip().lower()
    if word not in _VERDICTS and word[:1].isdigit():  # such as NumPy's 1.000000e+00
        word = word.removesuffix("e+00").rstrip("0").removesuffix(".") if "." in word else word
    if word not in _VERDICTS:
        raise InputError(
            f"{sheet.where(position, 'verdict')}: {shown(cell)} is not a verdict; "
            "write accept or reject, 1 or 0, or true or false"
        )
    return _VERDICTS[word]


def _infer(sheet: Sheet) -> str:
    if "x" in sheet:
        raise InputError(
            f"{sheet.table.name} has a column 'x', so V may have been compared with ρ or with πρ; "
            "give the quantity, rho or pi_rho"
        )
    return "layer" if "L_down" in sheet else "gamma_product" if "L2" in sheet else "gamma"


def _judge(
    test: Probability,
    names: Sequence[str],
    cells: Sequence[Number],
    accepted: bool,
    allowed: Tolerance,
) -> Judgement:
    at = point(names, cells)
    scale = positive(at.get("c", 1), "c")
    for bits in answers.PRECISIONS:
        truth, draw = test.enclose(at, bits), answers.number(cells[-1], bits, "V")
        if draw.upper < 0 or draw.lower > 1:
            raise InputError(f"V must lie between 0 and 1, not {shown(cells[-1])}")
        miss = (draw * scale - truth) * (1 if accepted else -1)
        slack = truth * allowed.rtol + allowed.atol
        try:  # The test is strict, so a tie is a rejection.
            right = miss < slack if accepted else miss <= slack
        except Undecided:
            continue
        if right:
            return Judgement("right", truth, maximum(miss, 0))
        left, side = "V c" if "c" in at else "V", "not below" if accepted else "below"
        reason = f"{left} is {side} {test.symbol}, by {answers.size_of(miss, truth)}"
        return Judgement("wrong", truth, miss, reason)
    return Judgement("undecided", truth, None, f"V is within 2^-{bits} of the threshold")


def decisions(
    data: Data, *, quantity: str | None = None, rtol: Number = 0, atol: Number = 0
) -> CasesResult:
    """Certify each decision of a log right or wrong. To accept is right if `V c < quantity`.

    Parameters
    ----------
    data
        A file, mapping or data frame with the quantity's inputs, `V`, `verdict` (accept or reject,
        1 or 0, true or false) and, if the envelope is not 1, `c`.
    quantity
        "gamma" (`L, U, r, a, b`), "gamma_product" (those and `L2, U2, r2, a2, b2`), "layer"
        (`L_down, L_up, U_down, U_up, r, a, b`), or "rho" or "pi_rho" (a layer's columns, `x` and,
        unless it is r / 2, `s`). The first three are recognised from the columns.
    rtol, atol
        Either decision passes if `V c` is nearer to the quantity q than `atol + rtol q`.

    Returns
    -------
    CasesResult
        A verdict for each row.

    Examples
    --------
    >>> log = {"L": [-1], "U": [1], "r": [1], "a": [0], "b": [0], "V": [0.74], "verdict": [True]}
    >>> decisions(log).failures[0].reason
    'V is not below γ, by 0.01 (relative 0.0137)'
    """
    allowed = answers.tolerance(answers.not_negative(rtol, "rtol"), atol)
    known = THRESHOLDS.values() if quantity is None else [choose(quantity, THRESHOLDS)]
    sheet = Sheet(data, [(*test.inputs, "V", "verdict") for test in known])
    test = choose(quantity or _infer(sheet), THRESHOLDS)
    optional = ("s", "c") if "x" in test.inputs else ("c",)
    names = (*test.inputs, *(name for name in optional if name in sheet))
    sheet.check(names, ["V"])
    verdicts = [_verdict(sheet, *entry) for entry in enumerate(sheet["verdict"])]

    cases = []
    for position, cells in enumerate(zip(*(sheet[name] for name in (*names, "V")), strict=True)):
        accepted = verdicts[position]
        with sheet.at(position):
            judged = kindest(_judge(test, names, x, accepted, allowed) for x in readings(cells))
        given, answer = point(names, cells) | {"V": cells[-1]}, "accept" if accepted else "reject"
        cases.append(case(sheet.row(position), given, answer, judged))
    return CasesResult(
        _name="decisions",
        refuted=any(row.verdict == "wrong" for row in cases),
        cases=tuple(cases),
        tolerances=allowed._asdict(),
        notes=(f"The test is V{' c' * ('c' in names)} < {test.symbol}.", *sheet.notes),
    )
