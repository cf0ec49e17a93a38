"""Run both engines on constants that a test has changed, with no new compilation."""

from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

from verified._run import engines
from verified._run.problem import problem


@contextmanager
def altered(change):
    """`change` is given each fresh Coefficients, and changes it in place."""

    @cache
    def changed(*arguments):
        result = problem.__wrapped__(*arguments)
        change(result.constants)
        return result

    packed = cache(engines._packed.__wrapped__)
    with patch.object(engines, "problem", changed), patch.object(engines, "_packed", packed):
        yield


def forced(**flags):
    """Overrule the heuristics `has_bottleneck` and `nearly_critical`."""

    def change(constants):
        assert flags.keys() <= vars(constants).keys()
        vars(constants).update(flags)

    return altered(change)
