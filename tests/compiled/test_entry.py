"""The cache's key follows the code that is compiled in, and a failure falls back to mpmath."""

import os
import shutil
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest

from tests import ROOT
from verified import RBM
from verified._arithmetic import binary64, philox
from verified._bridge import series
from verified._compiled import arithmetic, available, lowering, machine
from verified._compiled.entry import source_key
from verified._compiled.fingerprint import fingerprint
from verified._core import data
from verified._core.bounds import tree
from verified._core.machine import PORTABLE


def python(code, folder=ROOT, **variables):
    return subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=True,
        timeout=300,
    )


SOURCE = """
from enum import IntEnum
import numpy as np
LIMIT, TABLE, ROW, Alias = 0.5, (1, (2, 3)), np.array([4, 5]), list[int]
class Kind(IntEnum):
    FIRST = 6
class Record:
    count: int
    size: float
    def method(self): return 7
def function(x, y=8):
    return max(x - y, 9) in {10, 11} or (lambda: 12)
"""


def digest(source):
    module = ModuleType("example")
    exec(source, vars(module))
    return fingerprint([module])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        *[(f"{k}", f"{k}0") for k in (3, 4, 6, 7, 8, 9, 11, 12)],
        ("0.5", "0.5000000000000001"),
        ("9", "9.0"),
        ("list[int]", "list[float]"),
        ("count: int", "count: bool"),
        ("count: int\n    size: float", "size: float\n    count: int"),
        ("x - y", "y - x"),
        ("x - y", "x + y"),
        ("max", "min"),
    ],
)
def test_any_change_of_meaning_changes_a_fingerprint(before, after):
    assert digest(SOURCE) == digest("# a comment\n" + SOURCE)
    assert digest(SOURCE) != digest(SOURCE.replace(before, after))


@pytest.mark.parametrize(
    ("holder", "name", "value"),
    [
        (binary64, "RELATIVE", 2.0**-53),
        (binary64.exp_polynomial, "__code__", (lambda t: t).__code__),
        (philox, "ROUNDS", 7),
        (series.tau_exponents, "__code__", (lambda t: t).__code__),
        (tree, "END_ENVELOPE", 1.0),
        (data.Row, "__annotations__", dict(reversed(data.Row.__annotations__.items()))),
        (arithmetic, "_exp_tables", lambda: ([1.0], [1.0])),
        *[(module, "_CODE", (lambda: 0).__code__) for module in (arithmetic, lowering, machine)],
    ],
)
def test_the_key_covers_what_is_compiled_in(monkeypatch, holder, name, value):
    before = source_key()
    monkeypatch.setattr(holder, name, value)
    assert source_key() != before


def test_the_key_covers_the_module_of_every_portable_function(monkeypatch):
    keys = [source_key()]
    for name in {function.__module__ for function in PORTABLE}:
        monkeypatch.setattr(sys.modules[name], "ADDED", 1, raising=False)
        keys.append(source_key())
    assert len(set(keys)) == len(keys) > 5


def test_the_key_is_of_the_code_as_imported_and_not_of_its_files(tmp_path):
    """A copy has another path, other times and other edits, and is changed once it is imported."""
    package = tmp_path / "verified"
    shutil.copytree(ROOT / "verified", package, ignore=shutil.ignore_patterns("__pycache__"))
    for file, line in [
        ("_compiled/arithmetic.py", "# a comment"),
        ("_compiled/records.py", "ADDED = 1"),
        ("_arithmetic/linear.py", "ADDED = 1"),
        ("_bridge/probabilities.py", "ADDED = 1"),
    ]:
        with (package / file).open("a") as stream:
            print(line, file=stream)
    code = """
import pathlib, verified._core.bounds.tree, verified._core.bounds.sampler
from verified._compiled import entry
assert pathlib.Path(entry.__file__).is_relative_to(pathlib.Path.cwd())
file = pathlib.Path("verified/_compiled/arithmetic.py")
file.write_text(file.read_text().replace("(core.hull)(_larger)", "(core.hull)(_smaller)"))
print(entry.source_key())
"""
    first, second = (python(code, tmp_path).stdout.strip() for _ in range(2))
    assert first == source_key() != second


def test_the_fast_engine_runs_here():
    assert available()


@pytest.mark.parametrize(
    ("setup", "variables", "cause"),
    [
        ("", {"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT"),
        ("sys.modules['numba'] = None", {}, "ModuleNotFoundError"),
        ("from verified._compiled import entry; entry.run = object()", {}, "TypingError"),
    ],
)
def test_without_numba_every_worker_uses_mpmath_and_it_is_said_once(setup, variables, cause):
    code = f"""
import concurrent.futures, sys, verified
{setup}
model = verified.RBM(start=9)
with concurrent.futures.ThreadPoolExecutor(2) as pool:
    print(*model.sample(1, 2, seed=3, executor=pool).ravel().tolist())
print(*model.sample(1, 2, seed=3, first=2, workers=2).ravel().tolist())
"""
    result = python(code, **variables)
    expected = RBM(start=9).sample(1, 4, seed=3).ravel()
    assert np.array_equal(list(map(float, result.stdout.split())), expected)
    assert result.stderr.count("cannot run") == 1 and cause in result.stderr
    assert "Traceback" not in result.stderr
