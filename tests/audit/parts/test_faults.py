"""Each planted fault is caught, and each twin passes (two are statistical, at 0.001 each)."""

from functools import cache
from unittest.mock import patch

import pytest

from benchmarks import audits, part_faults
from tests import ROOT
from verified.audit._parts import counts, midpoints
from verified.audit._parts.midpoint_law import MidpointLaw


@pytest.fixture(scope="module")
def rows():
    """Four of the audits meet the same bridges, so each bridge's law is worked out once."""
    law = cache(lambda *given: MidpointLaw(dict(given)))
    with (
        patch.object(midpoints, "MidpointLaw", lambda given: law(*given.items())),
        patch.object(MidpointLaw, "moments", cache(MidpointLaw.moments)),
        patch.object(counts, "marks_of", cache(counts.marks_of)),
    ):
        return part_faults.rows()


def test_every_fault_is_refuted_and_every_twin_passes(rows):
    assert len(rows) == len(part_faults.FAULTS)
    assert [words for words, _, faulty, twin in rows if twin or not faulty] == []


def test_the_manual_shows_the_table(rows, monkeypatch):
    monkeypatch.setattr(part_faults, "rows", lambda: rows)
    monkeypatch.setattr(audits, "simulator_faults", list)
    table = "".join(f"| {' | '.join(row)} |\n" for row in audits.twins([]))
    manual = ROOT / "docs" / "reference" / "audits.md"
    assert f"{table}\n" in manual.read_text(encoding="utf-8")


def test_the_faults_are_the_ones_seen_in_the_wild():
    assert max(map(abs, part_faults.partial_sums(-0.15, 0.15, 1, 0, 0))) > 1e-17
    assert part_faults.gamma(-0.001, 0.001, 1, 0, 0, switch=False) > 1e-4
    assert part_faults.layer_zero_on_barrier((-1, 0), (0, 1), 1, 0, 0) == 0
    log = part_faults.decision_log(clamp=False)
    row = (-0.1, 0.1, 1, 0, 0) * 2 + (0.5, True)
    assert row in zip(*log.values(), strict=True)
