"""The package as users get it: from a wheel, and from a git URL, away from the checkout."""

import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from tests import ROOT
from verified import load_model
from verified._compiled import store


def test_the_installed_command_compiles_once_and_says_so(installed, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    shutil.copy(ROOT / "verified/_files/named/tandem2.toml", tmp_path / "tandem.toml")
    words = "sample tandem.toml --time 1 --size 10000 --seed 7 --output samples.csv".split()
    first, second = (
        subprocess.run([installed.verified, *more], cwd=tmp_path, capture_output=True, text=True)
        for more in (words, ["sample", "ranked3", "--time", "1", "--size", "1", "--seed", "7"])
    )
    assert first.returncode == second.returncode == 0
    assert "compiling" in first.stderr and "compiling" not in second.stderr
    (entry,) = tmp_path.rglob("engine-*")  # not in the package, where pip would leave it behind
    assert entry.is_relative_to(tmp_path / "home")
    monkeypatch.undo()
    shutil.copytree(entry.parent, store._folder(), dirs_exist_ok=True)  # for the other tests
    samples = np.loadtxt(tmp_path / "samples.csv", delimiter=",", skiprows=1)
    assert np.array_equal(samples[9900:], load_model("tandem2").sample(1, 100, seed=7, first=9900))


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_git_url_builds_the_same_files(installed, tmp_path):
    def call(*words):
        subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)

    shutil.copytree(ROOT / "verified", tmp_path / "verified")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path)
    call("git", "init")
    call("git", "add", ".")
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m.")
    pip = sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation"
    call(*pip, "-w", "out", f"git+{tmp_path.as_uri()}")
    (wheel,) = (tmp_path / "out").glob("verified_rbm-*.whl")
    with zipfile.ZipFile(wheel) as ours, zipfile.ZipFile(installed.wheel) as theirs:
        assert (
            set(ours.namelist()) == set(theirs.namelist()) >= {"verified/_files/named/tandem2.toml"}
        )
