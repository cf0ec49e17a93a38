"""Progress bars, which show only on a terminal, and forecasts, which are logged anywhere."""

import logging
import sys
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TYPE_CHECKING, NoReturn, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

_T = TypeVar("_T")
_SETTLED, _LONG, _HOUR = 6, 10, 3600  # seconds: before the pace is trusted, and worth a word


def sample_bar(
    total: int | None, show: bool = True, *, stage: str | None = None, done: int = 0
) -> "tqdm[NoReturn]":
    """A bar that counts samples."""
    from tqdm import tqdm

    hidden = None if show else True
    return tqdm(desc=stage, total=total, initial=done, unit="sample", disable=hidden, leave=False)


def tracked(items: Iterable[_T], stage: str, show: bool, total: int | None = None) -> Iterator[_T]:
    """The items, with a bar that counts them."""
    from tqdm import tqdm

    yield from tqdm(items, stage, total, leave=False, disable=None if show else True)


def _duration(seconds: float) -> str:
    units = ("days", 86400), ("hours", _HOUR), ("minutes", 60), ("seconds", 1)
    name, size = next((x for x in units if seconds >= 2 * x[1]), units[-1])
    return f"{float(f'{seconds / size:.2g}'):,.0f} {name}"


class Forecast:
    """Logs how long a run should still take, and again whenever that proves wrong by half.

    The hint is added if the run would take longer than `patience`, or if there is no telling.
    """

    def __init__(self, hint: str = "", patience: float = _HOUR, bar: bool = False) -> None:
        self._began, self._hint, self._patience = monotonic(), hint, patience
        self._next, self._told = float(_SETTLED), 0.0
        self._bar = sample_bar(100) if bar else None
        if self._bar is not None:
            self._bar.bar_format = "{l_bar}{bar}| {elapsed}"

    def update(self, done: float, total: float) -> None:
        """So much of the work is done. If that is 0, the time so far is the least for one unit."""
        spent = monotonic() - self._began
        whole = spent * total / (done or 1)
        if self._bar is not None:
            self._bar.update(min(100 * done / total, 100) - self._bar.n)
        if spent > self._next and whole > spent + _LONG and not 0.5 < self._told / whole < 2:
            from tqdm import tqdm

            is_long = whole > self._patience or not done
            with tqdm.external_write_mode(sys.stderr):
                logging.getLogger("verified").warning(
                    "verified: this should take %s %s more%s",
                    "about" if done else "at least",
                    _duration(whole - spent),
                    f"; {self._hint}" if self._hint and is_long else "",
                )
            self._next, self._told = 1.5 * spent, whole

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.close()
