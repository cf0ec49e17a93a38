"""The exceptions that the package raises on purpose."""

from typing import Any


class InputError(ValueError):
    """An argument or a file is malformed, or lies past a stated limit.

    Examples
    --------
    >>> import verified
    >>> try:
    ...     verified.RBM(start=[-1])
    ... except verified.InputError as error:
    ...     print(error)
    start[0] is negative; the start must lie in the orthant
    """

    __module__ = "verified"


class Undecided(ArithmeticError):
    """Two intervals overlap, so their comparison has no certified answer."""

    __module__ = "verified"


class BudgetError(RuntimeError):
    """The budget of work or memory ran out before the answer was certified.

    The index and the enclosure are kept as attributes.

    Parameters
    ----------
    message
        Which budget ran out.
    index
        The sample or path that was being computed, or None.
    enclosure
        The certified enclosure reached so far, or None if there is none yet.
    """

    __module__ = "verified"

    def __init__(self, message: str, index: int | None = None, enclosure: Any = None) -> None:
        super().__init__(message)
        self.index = index
        self.enclosure = enclosure
