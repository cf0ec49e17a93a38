"""The stored certificates, and edited copies of them."""

import json
import math

from tests import DATA
from verified import load_model

STORED = DATA / "version-1.cert"
NEW = {name: DATA / "release-2" / f"{name}.cert" for name in ("steady", "times", "signed")}
TANDEM = load_model("tandem2")


def lines(file=STORED):
    """The header, then the samples. By default those are 2, 3 and 4."""
    return [json.loads(line) for line in file.read_text().splitlines()]


def write(folder, entries):
    (folder / "x.cert").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    return folder / "x.cert"


def put(*keys_and_change):
    *keys, last, change = keys_and_change

    def mutate(entries):
        for key in keys:
            entries = entries[key]
        entries[last] = change(entries[last]) if callable(change) else change

    return mutate


def next_float(text):
    return math.nextafter(float.fromhex(text), math.inf).hex()
