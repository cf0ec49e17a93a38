"""Whatever happens to the cache, the code that runs is today's. Tiny functions stand in for it."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import numba
import pytest
from numba.core.codegen import CPUCodegen

from verified._compiled import store


def old(x):
    return x + 1


def new(x):
    return x + 2


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path / "verified-rbm"


@pytest.fixture
def compiles(folder, caplog):
    """Get a function's machine code, check it, and tell whether it had to be compiled."""

    def get(function, source=None, **options):
        caplog.clear()
        assert store.compiled(function, source or function.__name__, **options)(5) == function(5)
        return "compiling" in caplog.text

    return get


def test_each_source_is_compiled_once(compiles):
    assert [compiles(f) for f in (old, old, new, old, new)] == [True, False, True, False, False]
    assert compiles(old, nogil=True)


@pytest.mark.parametrize(
    ("holder", "name", "value"),
    [
        (store.sys, "version", "3.99"),
        (store.numba, "__version__", "0.1"),
        (store.llvmlite, "__version__", "0.1"),
        (CPUCodegen, "magic_tuple", lambda self: ("another", "processor")),
    ],
)
def test_another_toolchain_or_processor_compiles_again(compiles, monkeypatch, holder, name, value):
    compiles(old)
    monkeypatch.setattr(holder, name, value)
    assert compiles(old)


@pytest.mark.parametrize("length", [0, 10, 32, 1000, -1])
def test_a_truncated_entry_is_replaced(compiles, folder, length):
    compiles(old)
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:length])
    assert [compiles(old), compiles(old)] == [True, False]


def test_no_damaged_entry_is_unpickled(compiles, folder, monkeypatch):
    compiles(old)
    (file,) = folder.iterdir()
    whole, entry = file.read_bytes(), store._Entry(file.name.removeprefix("engine-"), False)
    monkeypatch.setattr(store, "pickle", Mock(pickle))
    for at in [*range(40), *range(40, len(whole), 37), len(whole) - 1]:
        file.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        assert entry.load_overload(None, Mock()) is None
    store.pickle.loads.assert_not_called()


def test_a_sound_entry_under_another_key_is_not_loaded(compiles, folder):
    compiles(old)
    (stale,) = folder.iterdir()
    compiles(new)
    (fresh,) = set(folder.iterdir()) - {stale}
    stale.replace(fresh)
    assert compiles(new)


def test_a_whole_entry_that_will_not_load_is_replaced(compiles, folder):
    compiles(old)
    (file,) = folder.iterdir()
    store._Entry(file.name.removeprefix("engine-"), False)._write(pickle.dumps(("no", "code")))
    assert [compiles(old), compiles(old)] == [True, False]


def test_a_write_that_fails_halfway_leaves_nothing(compiles, folder, monkeypatch, caplog):
    def halfway(file, content):
        with file.open("wb") as stream:
            stream.write(content[:100])
        raise OSError(27, "File too large")

    compiles(old)
    before = list(folder.iterdir())
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", halfway)
        assert compiles(new) and f"{folder}: File too large" in caplog.text
    assert list(folder.iterdir()) == before
    assert [compiles(new), compiles(new)] == [True, False]


def test_a_folder_that_cannot_be_made_costs_only_a_compile(compiles, folder, caplog):
    folder.write_text("a file is in the way")
    assert compiles(old) and compiles(old)
    assert "cannot be saved" in caplog.text and str(folder) in caplog.text


def test_racing_writers_never_show_a_reader_half_an_entry(folder):
    payloads = [bytes([k]) * 200_000 for k in range(4)]

    def race(payload):
        entry = store._Entry("key", False)
        for _ in range(25):
            entry._write(payload)
            assert entry._read() in payloads

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(race, payloads))
    assert len(list(folder.iterdir())) == 1


def test_only_the_entries_used_last_are_kept(compiles, folder):
    compiles(old)
    (used,) = folder.iterdir()
    others = [folder / f"engine-{k}.draft" for k in range(store.KEPT + 5)]
    for age, file in enumerate([folder / "notes.txt", used, *others]):
        file.touch()
        os.utime(file, (age, age))
    assert not compiles(old) and compiles(new)
    kept = set(folder.iterdir())
    assert len(kept) == store.KEPT + 1 and kept > {folder / "notes.txt", used, *others[7:]}
