"""The tests, in folders that mirror the package."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"


def long(*values, **options):
    """A case of a parametrized test that only the long runs have."""
    return pytest.param(*values, marks=pytest.mark.long, **options)
