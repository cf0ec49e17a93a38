"""The numbers in a table of claims, as people type them."""

import re
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from verified._arithmetic.numbers import Number, exact, shown
from verified._errors import InputError
from verified._io.tables.layout import PLUS_MINUS, is_time
from verified._io.tables.store import TIMES
from verified._judging.answers import is_absent
from verified.audit._shared.arguments import LARGEST_VALUE

_RANGE = re.compile(r"\d *[(\[]|^[(\[]|\d *(?:to|\.\.|–|-) *\d")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Written(NamedTuple):
    """A number, with half a unit in its last place. A percentage is already divided by 100."""

    value: Fraction
    digits: Fraction
    is_percent: bool


def _printed(cell: Number) -> tuple[str, float]:
    """The cell as it prints, and the spacing of float32 if it spells out one that was widened."""
    text = str(float(cell) if isinstance(cell, np.floating) else cell).strip()
    with suppress(ValueError), np.errstate(over="ignore"):
        single = np.float32(text)
        if text == repr(float(single)) and len(str(single)) < len(text):
            return str(single), float(np.spacing(abs(single)))
    return text.replace("\N{MINUS SIGN}", "-"), 0.0


def written(cell: Number) -> Written:
    """One number. A ratio is exact."""
    if is_absent(cell):
        raise InputError("a finite number is needed here; no row is ever dropped")
    whole, spacing = _printed(cell)
    text, unit = whole.removesuffix("%").strip(), Fraction(1, 100 if whole.endswith("%") else 1)
    if is_time(text):
        raise InputError(f"{shown(text)} is {TIMES}")
    if _RANGE.search(text):
        raise InputError(f"{shown(text)} is not one number; write a range as its middle ± a margin")
    if _THOUSANDS.fullmatch(text):
        raise InputError(f"the comma in {shown(text)} may mark decimals or thousands")
    text = text.replace(",", ".") if re.fullmatch(r"[^.,]*,[^.,]*", text) else text
    if abs(value := exact(text, "it")) > LARGEST_VALUE:
        raise InputError("it is past the limit of 1e250 in size")
    if isinstance(cell, Fraction) or "/" in text:
        return Written(value * unit, Fraction(0), unit < 1)
    place = min(int(Decimal(text).as_tuple().exponent), 250)
    return Written(value * unit, (Fraction(10) ** place / 2 + Fraction(spacing)) * unit, unit < 1)


def with_margin(cell: Number) -> tuple[Written, Fraction]:
    """A number such as "0.5 ± 0.01" or "0.5 ± 2%", and its margin, which is 0 if it has none."""
    parts = PLUS_MINUS.split(cell, maxsplit=1) if isinstance(cell, str) else [cell]
    if len(parts) == 1:
        return written(cell), Fraction(0)
    number, margin = map(written, parts)
    if margin.value < 0:
        raise InputError(f"the margin in {shown(cell)} must not be negative")
    scale = abs(number.value) if margin.is_percent and not number.is_percent else 1
    digits = min(number.digits, margin.digits * scale) if margin.value else number.digits
    return number._replace(digits=digits), margin.value * scale  # 0.5 ± 0.01 is 0.50 ± 0.01
