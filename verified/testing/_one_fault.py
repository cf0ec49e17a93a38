"""Make a class of tests that fails soon, and reports one fault once."""

import time
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, TypeVar
from unittest import SkipTest

from verified._judging.calling import expected

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

SHRINK_SECONDS = 20

_T = TypeVar("_T")
_Test = Callable[..., None]


class _ShrunkEnough(BaseException):
    """Hypothesis takes any `Exception` for a failure, but lets this through."""


def _property(check: Callable[[_T], None], examples: "SearchStrategy[_T]") -> _Test:
    """A Hypothesis test that shrinks one failure, for a limited time."""
    from hypothesis import Phase, given, settings
    from hypothesis.errors import UnsatisfiedAssumption

    failures: list[tuple[float, Exception]] = []

    def attempt(self: object, example: _T) -> None:
        __tracebackhide__ = True
        if failures and time.monotonic() - failures[0][0] >= SHRINK_SECONDS:
            raise _ShrunkEnough
        try:
            check(example)
        except UnsatisfiedAssumption:
            raise
        except Exception as error:
            failures[1:] = [(time.monotonic(), error)]  # keep the first and the latest
            raise

    attempt.__name__ = attempt.__qualname__ = f"test_{check.__name__}"
    phases = [phase for phase in settings().phases if phase is not Phase.explain]
    # A test calls the function many times, and the oracle too, so a deadline would judge neither.
    own = settings(report_multiple_bugs=False, phases=phases, deadline=None)
    search = own(given(example=examples)(attempt))

    @wraps(search)
    def test(self: object) -> None:
        __tracebackhide__ = True
        failures.clear()
        try:
            search(self)
        except _ShrunkEnough:
            raise failures[-1][1] from None

    return test


def until_one_fails(tests: Mapping[str, _Test], hint: str | None = None) -> type:
    """A class of these tests. Once one has failed, the others are skipped, but it can run again.

    Each set of arguments makes another test. The hint is added to a TypeError.
    """
    failed: set[tuple[object, ...]] = set()

    def guarded(name: str, test: _Test) -> _Test:
        @wraps(test)
        def run(self: object, *arguments: object, **named: object) -> None:
            __tracebackhide__ = True
            case = (name, *arguments, *named.values())
            if others := failed - {case}:
                raise SkipTest(f"{others.pop()[0]} has reported a fault already")
            failed.discard(case)
            try:
                test(self, *arguments, **named)
            except Exception as error:
                failed.add(case)
                if hint and isinstance(error, TypeError):
                    error.add_note(hint)
                raise

        run.__name__ = name
        return run

    return type("Suite", (), {name: guarded(name, test) for name, test in tests.items()})


def suite(
    kind: str,
    examples: "SearchStrategy[_T]",
    properties: Iterable[Callable[[_T], None]],
    hard_cases: Callable[[], None] | None,
) -> type:
    """A test for each property, under its name. Once one has failed, the others are skipped."""
    tests = {f"test_{check.__name__}": _property(check, examples) for check in properties}
    if hard_cases is not None:
        tests["test_hard_cases"] = lambda self: hard_cases()
    return until_one_fails(tests, f"Is the function's signature right? {expected(kind)}")
