"""The test vectors of docs/how-it-works/map.md."""

import json
import re

import pytest

from tests import ROOT
from verified import RBM
from verified._arithmetic.philox import philox
from verified._core.bounds import tree
from verified._core.machine import Machine

PAGE = (ROOT / "docs" / "how-it-works" / "map.md").read_text(encoding="utf-8")
SAMPLES = re.findall(r"^\| `(\{.*\})` \| `(.*)` \| (.*) \|$", PAGE, re.MULTILINE)


def test_the_random_words_and_the_first_nodes():
    assert " ".join(f"{word:016x}" for word in philox(7, 0, 0, 0)) in PAGE
    root = tree.root(machine := Machine(128, 7, 0), 0)
    tree.bisect(machine, root)
    assert re.findall(r"floor (\S+), ceiling (\S+), end value (\S+)", PAGE) == [
        (str(x.base), str(x.base + x.width), f"{float(x.b) + x.base:.12f}")
        for x in (root, root.left, root.right)
    ]


@pytest.mark.parametrize("row", range(6))
def test_the_samples(row):
    model, time, expected = SAMPLES[row]
    values = RBM(**json.loads(model)).sample(json.loads(time), 1, seed=7, digits=20)
    assert ", ".join(map(str, values.ravel())) == expected
