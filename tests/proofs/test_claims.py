"""Every claim comes out as recorded, and the record agrees with the code and the manual."""

import re
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace

import pytest

from proofs.__main__ import main
from proofs.kernel.claims import ERRATA, load, proved
from proofs.kernel.faults import replaced
from proofs.kernel.inequalities import equal, slack
from proofs.kernel.served import functions
from proofs.paper import errata
from tests import ROOT
from verified._core.bounds import layers, tree

CLAIMS = load()


@pytest.mark.parametrize("name", [x.name for x in CLAIMS.values() if x.status != "cited"])
def test_claim_holds_and_its_twin_is_rejected(name):
    claim = CLAIMS[name]
    outcome = claim.check()
    assert outcome.holds, outcome.evidence
    assert (claim.twin is None) == (claim.status == "argued")
    assert bool(outcome.evidence) == (claim.status in ERRATA)


def test_every_function_that_a_claim_serves_exists():
    for claim in CLAIMS.values():
        assert functions(claim.serves) or claim.where, claim.name


@pytest.mark.parametrize("names", ["tree.absent", "absent.root", "root", "tree.peak_exponent"])
def test_a_function_that_is_not_defined_there_is_not_found(names):
    with pytest.raises(LookupError):
        functions(names)


def test_a_proof_must_run_something_that_it_serves():
    outcome = replace(CLAIMS["peak"], serves="tree.bisect").check()
    assert not outcome.holds and outcome.evidence == "it runs no function that it serves"


def test_a_function_that_is_served_but_not_run_is_reported(capsys):
    assert main(["root-envelope"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    module = "_core.bounds.tree"
    assert f"Runs: {module}.end_exponent. Serves, but does not run: {module}._end_value." in text


def test_the_twin_of_a_proof_must_change_the_product():
    with pytest.raises(ValueError, match="must change the product"):
        proved("idle", serves="tree.root", twin=replaced(errata, "ROOT_LENGTH", 2))


def test_a_float_cannot_round_and_cancel_before_the_checker_sees_it():
    x = slack()
    claim = replace(CLAIMS["maxima-upper"], procedure=lambda: equal((x / 3 - x * (1 / 3)), 0))
    claim.procedure()  # the difference has already come out as an exact 0
    assert "a rounded number" in claim.check().evidence


def test_claims_rest_only_on_proved_and_cited_claims_and_on_no_circle():
    settled = set()
    while ready := {x.name for x in CLAIMS.values() if set(x.uses) <= settled} - settled:
        settled |= ready
    assert settled == set(CLAIMS)
    assert {CLAIMS[name].status for x in CLAIMS.values() for name in x.uses} == {"proved", "cited"}


def test_every_lemma_that_the_code_names_is_on_record():
    text = "\n".join(file.read_text("utf-8") for file in (ROOT / "verified").rglob("*.py"))
    mentions = re.findall(r"\((lemma|claim)s?\s+(`[^)]+)\)", text)
    assert len(mentions) > 10
    for kind, mention in mentions:
        for name in re.findall(r"`([^`]+)`", mention):
            assert name in CLAIMS
            assert kind == "claim" or CLAIMS[name].status == "proved"


def test_the_manual_names_every_claim():
    folder = ROOT / "docs" / "how-it-works"
    pages = {name: (folder / name).read_text("utf-8") for name in ("proofs.md", "paper.md")}
    for claim in CLAIMS.values():
        assert f"`{claim.name}`" in pages["paper.md" if claim.status in ERRATA else "proofs.md"]


def test_a_twin_that_passes_fails_its_claim():
    outcome = replace(CLAIMS["peak"], twin=nullcontext).check()
    assert not outcome.holds and outcome.evidence == "its twin was accepted too"


def test_the_command_prints_proofs_witnesses_and_sources():
    command = [sys.executable, "-X", "utf8", "-m", "proofs", "peak", "fkg", "k-1-printed"]
    command += ["k-1-error", "observation-b", "interpolant"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Witness: " in run.stdout and "Source: D. Barbato" in run.stdout
    assert run.stdout.endswith("proved: 1; argued: 1; cited: 1; faults in the paper: 1; slips: 1\n")


def test_the_command_fails_on_an_unsound_constant(monkeypatch, capsys):
    monkeypatch.setattr(tree, "END_ENVELOPE", 2)
    assert main(["peak", "root-envelope"]) == 1
    assert re.search(r"^root-envelope +FAILED", capsys.readouterr().out, re.MULTILINE)


def test_the_command_fails_on_a_proof_that_cannot_run(monkeypatch, capsys):
    monkeypatch.delattr(layers, "thin_factor")
    assert main(["envelope-thin"]) == 1
    assert "could not run" in capsys.readouterr().out


def test_the_command_refuses_an_unknown_claim(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["riemann"])
    assert stop.value.code == 2
    assert "no claim is named riemann" in capsys.readouterr().err
