"""Each name has one meaning, and no modules import each other in a circle."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from tests import ROOT


@pytest.fixture(scope="module")
def modules():
    return {
        ".".join(file.relative_to(ROOT).with_suffix("").parts): list(
            ast.walk(ast.parse(file.read_bytes()))
        )
        for file in (ROOT / "verified").rglob("*.py")
    }


def test_no_two_classes_share_a_name(modules):
    nodes = (x for own in modules.values() for x in own if isinstance(x, ast.ClassDef))
    counts = Counter(node.name.lstrip("_") for node in nodes)
    assert [name for name, count in counts.items() if count > 1] == []


def test_there_is_no_circle_of_imports(modules):
    def imported(nodes):
        for node in (x for x in nodes if isinstance(x, ast.ImportFrom)):
            yield from (node.module, *(f"{node.module}.{x.name}" for x in node.names))

    graph = {name: modules.keys() & imported(nodes) for name, nodes in modules.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)
