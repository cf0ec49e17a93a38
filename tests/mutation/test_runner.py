"""The mutation runner plants what it says, and tells a kill from a survivor."""

import inspect
import sys

import pytest

from tests.mutation import record
from tests.mutation.killers import Killer, attack, survey
from tests.mutation.mutants import live_functions, mutants_of
from verified._arithmetic import exp, philox

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the runner needs Linux")


def verdict(file, change, check):
    def run():
        assert check()

    mutant = next(x for x in mutants_of(file) if change in x.change)
    return attack(mutant, live_functions(), [(Killer("check", __file__, run), 0)], 9)[0]


@pytest.mark.parametrize(
    ("check", "expected"),
    [
        (lambda: exp.series_slack(1) == 8, "killed"),
        (lambda: exp.series_slack(1) == 7, "survived"),
        (lambda: "(3) * terms" in inspect.getsource(exp.series_slack), "survived"),
        (lambda: all(iter(lambda: 1, 0)), "timed out"),
    ],
)
def test_a_function_is_changed_in_the_copy_alone(check, expected):
    assert verdict("_arithmetic/exp.py", "«4 → 3» * terms", check) == expected
    assert exp.series_slack(1) == 8


def test_a_constant_is_changed():
    assert verdict("_arithmetic/philox.py", "ROUNDS", lambda: philox.ROUNDS == 9) == "survived"


def test_a_survey_finds_the_lines_that_run_and_drops_a_failing_test():
    _, reached = survey(Killer("slack", __file__, lambda: exp.series_slack(1)))
    lines, first = inspect.getsourcelines(exp.series_slack)
    assert max(reached["_arithmetic/exp.py"]) == first + len(lines) - 1
    assert survey(Killer("failing", __file__, lambda: 1 / 0)) is None


def test_every_accepted_survivor_has_a_reason():
    assert set(record.stored().values()) == set(record.KINDS)
    with pytest.raises(ValueError, match="and a reason"):
        record.read("a.py f\n  harmless\n    change")
