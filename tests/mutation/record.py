"""accepted/: the survivors that cannot change a certified result, and the code left out.

A language model labelled them by reading the code, so each label is a judgement and not a proof.
docs/development.md explains the form.
"""

from pathlib import Path

FOLDER = Path(__file__).with_name("accepted")
KINDS = ("equivalent", "looser", "heuristic", "limit", "message", "import")


def read(text):
    """The kind of reason for each key. A key that ends in `*` stands for a whole function."""
    kinds, owner, kind = {}, None, None
    for line in text.splitlines():
        if line.startswith("    "):
            kinds[f"{owner}: {line.strip()}"] = kind
        elif line.startswith("  "):
            kind, _, reason = line.strip().partition(": ")
            if kind not in KINDS or not reason:
                raise ValueError(f"expected one of {KINDS} and a reason, not {line!r}")
        elif not line.startswith("#"):
            owner, kind = line, None
    return kinds


def stored():
    """All that is on record."""
    return read("".join(file.read_text("utf-8") for file in sorted(FOLDER.glob("*.txt"))))


def whole(mutant):
    """The key that leaves out the mutant's function."""
    return f"{mutant.file} {mutant.owner}: *"
