"""The sample project, installed away from the checkout against the built wheel."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests import ROOT

PROJECT = ROOT / "examples" / "downstream"
SEEDED = """
from hypothesis import Phase, settings

phases = Phase.generate, Phase.shrink
settings.register_profile("seeded", derandomize=True, deadline=None, phases=phases, max_examples={})
settings.load_profile("seeded")
"""


@pytest.fixture(scope="module")
def project(installed, tmp_path_factory):
    """Runs the project's tests. Its package is installed apart from them."""
    folder = tmp_path_factory.mktemp("downstream")
    source, target = folder / "project", folder / "packages"
    shutil.copytree(PROJECT, source, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    install = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps"]
    subprocess.run([*install, "--no-build-isolation", "--target", target, source], check=True)
    shutil.rmtree(source / "workload")
    options = {"cwd": source, "env": os.environ | {"PYTHONPATH": str(target)}, "text": True}
    locate = [installed.python, "-c", "import verified; print(verified.__file__)"]
    assert ROOT not in Path(subprocess.check_output(locate, **options).strip()).parents

    def run(*arguments, examples=100):
        """The failure message of each test, or None where it passed."""
        (source / "tests" / "conftest.py").write_text(SEEDED.format(examples))
        command = [installed.python, "-m", "pytest", "--junitxml=out.xml", *arguments]
        done = subprocess.run(command, capture_output=True, **options)
        assert done.returncode in (0, 1), done.stdout + done.stderr
        results = {}
        for case in ElementTree.parse(source / "out.xml").iter("testcase"):
            assert case.find("error") is None and case.find("skipped") is None
            name = f"{case.get('classname').split('.')[-1]}.{case.get('name')}"
            results[name] = None if (x := case.find("failure")) is None else x.get("message")
        return results

    return run


@pytest.mark.parametrize("examples", [30, pytest.param(1000, marks=pytest.mark.long)])
def test_the_correct_functions_pass(project, examples):
    """The sampler's suite and the scheme's each have a false-alarm rate of 0.001."""
    results = project("--ignore=tests/test_workload_faulty.py", examples=examples)
    assert len(results) == 7 + 6 + 6 + 3 + 4 + 2
    assert {name: message for name, message in results.items() if message} == {}


def test_the_faulty_functions_fail_on_small_cases(project):
    results = project("tests/test_workload_faulty.py", "-k", "oracle or follows or converges")
    assert len(results) == 5 and all(results.values())
    assert "Refuted" in results["TestSample.test_follows_the_law[model0]"]
    band = re.search("input: (.*)", results["TestStay.test_agrees_with_the_oracle"])[1]
    assert all(len(entry) <= len("U=0.0625") for entry in band.split(", "))
    for suite in ("TestStep", "TestSolve"):
        message = results[f"{suite}.test_agrees_with_the_oracle"]
        points = ast.literal_eval(re.search(r"points=(.*?), reflection", message)[1])
        assert len(points) - 1 <= 3 and len(points[0]) <= 2
        assert "certified: " in message and "off by" in message


def test_the_manual_is_the_project():
    manual = (ROOT / "docs" / "guides" / "testing.md").read_text(encoding="utf-8")
    shown = re.findall(r"`(tests/\w+\.py)`[^`]*```python\n(.*?)```", manual, re.DOTALL)
    assert len(shown) == manual.count("```python") == len(list(PROJECT.glob("tests/*.py")))
    for name, code in shown:
        assert (PROJECT / name).read_text(encoding="utf-8") == code
