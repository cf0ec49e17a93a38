"""The examples in the docs and docstrings run, links lead somewhere, and docstrings are whole."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import verified
from tests import ROOT, surface
from tests.command import run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def has_examples(page):
    return "```pycon" in page.read_text(encoding="utf-8")


def modules_with_examples():
    for found in pkgutil.walk_packages(verified.__path__, "verified."):
        spec = found.module_finder.find_spec(found.name)
        if ">>>" in Path(spec.origin).read_text(encoding="utf-8"):
            yield found.name


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Finder(doctest.DocTestFinder):
    """doctest goes by `__module__`, which for a public name is the package that exports it."""

    def _from_module(self, module, value):
        return (getattr(value, "__module__", None) or "verified").startswith("verified")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstring_examples(name):
    source, runner = (
        inspect.getsource(module := importlib.import_module(name)),
        doctest.DocTestRunner(),
    )
    tests = [x for x in Finder().find(module) if x.docstring in source]
    assert sum(len(x.examples) for x in tests) == source.count(">>> ")
    assert not any(runner.run(test).failed for test in tests)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_the_page_runs_as_shown(capsys, page):
    """Follow it from the top: save its files, and run its Python and its commands."""
    names = {}
    for file, language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            failed, attempted = runner.run(test, clear_globs=False)
            assert attempted and not failed
            names = test.globs
        elif language == "console":
            for words, shown in re.findall(r"^\$ verified (.*)\n((?:[^$].*\n)*)", block, re.M):
                done = run(capsys, *shlex.split(words))
                assert done.status == shown.startswith("Refuted"), done.err
                assert doctest.OutputChecker().check_output(shown, done.out, doctest.ELLIPSIS)
        elif language == "sh":
            for words in re.findall(r"(?:^|/bin/)verified (.*)", block, re.M):
                assert run(capsys, *shlex.split(words)).status == 0


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_page_is_listed_and_its_links_resolve(page):
    """The strict build of the site checks the headings that links name."""
    if name_of(page) not in ("README.md", "index.md"):
        assert f"(docs/{name_of(page)})" in PAGES[0].read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_readme_and_the_reference_name_every_command():
    commands = {name.split()[1] for name in surface.commands() if " " in name}
    for page in PAGES[0], ROOT / "docs" / "reference" / "commands.md":
        named = re.findall(r"`(?:verified )?(\w+)`", page.read_text(encoding="utf-8"))
        assert commands <= set(named)


def documented():
    """Each public function, class and method, by name."""
    for name, value in surface.public().items():
        yield name, value
        for member in surface._members(value) if inspect.isclass(value) else ():
            if inspect.isroutine(method := getattr(value, member, None)):
                yield f"{name}.{member}", method


def sections(value):
    """The names that each section of a numpydoc docstring lists."""
    _, *parts = re.split(r"^(\w+)\n-{3,}$", inspect.getdoc(value) or "", flags=re.M)
    return {
        title: set(re.findall(r"\w+", " ".join(re.findall(r"^\S[^:\n]*", body, re.M))))
        for title, body in zip(parts[::2], parts[1::2], strict=True)
    }


def omissions(value):
    """What a docstring lacks. A class's argument may be an attribute, its own or a base's."""
    found = sections(value)
    listed = found.get("Parameters", set())
    for base in getattr(value, "__mro__", ()):
        if base in surface.public().values():
            listed |= sections(base).get("Attributes", set())
    arguments = [name for name, *_ in surface._arguments(value) if name != "self"]
    lacking = [name for name in arguments if name not in listed]
    returns = inspect.signature(value).return_annotation if inspect.isroutine(value) else None
    if returns not in (None, "None") and "Returns" not in found:
        lacking.append("Returns")
    return lacking if value.__doc__ else ["a docstring"]


def test_every_public_docstring_has_its_parameters_and_returns():
    assert {name: lacking for name, x in documented() if (lacking := omissions(x))} == {}
