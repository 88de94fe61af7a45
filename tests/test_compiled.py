"""Kernels are compiled once, kept, and compiled again when anything in them changes."""

import gc
import importlib
import sys
import textwrap

import numba
import numpy as np
import pytest

from geowsn import _children
from geowsn._compiled import ahead, cache, kernel, versions, watch
from geowsn.cli import progress

KERNEL = """
from geowsn._compiled import kernel
from trial.far import parts
from trial.far.parts import Pair, step

@kernel
def total(n):
    return step(n, 1) + step(n, 2) + parts.OFFSET + Pair(0, 1000).second
"""
PARTS = """
from typing import NamedTuple
from geowsn._compiled import helper, inner

SCALE, OFFSET = 10, 0

class Pair(NamedTuple):
    first: int
    second: int

@inner
def _scaled(n):
    return SCALE * n

@helper
def step(n, by):
    if n < 0:
        raise ValueError("negative")
    return _scaled(n) + by
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a package afresh, as a new process would, with its helpers in a sub-package."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "trial" / "far").mkdir(parents=True)
    (tmp_path / "trial" / "kernels.py").write_text(KERNEL)

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "trial"]:
            del sys.modules[name]

    def load_(parts=PARTS):
        forget()
        (tmp_path / "trial" / "far" / "parts.py").write_text(textwrap.dedent(parts))
        importlib.invalidate_caches()
        return importlib.import_module("trial.kernels")

    yield load_
    forget()


@pytest.mark.parametrize("known", sorted({False, versions.KNOWN}))
def test_a_kernel_is_kept_though_its_helpers_are_written_again(load, monkeypatch, known):
    monkeypatch.setattr(versions, "KNOWN", known)
    first = load()
    assert first.total(3) == 1063
    assert len(first.step.signatures) == 1
    second = load("# As after an install: a newer file, and the same code.\n" + PARTS).total
    assert second(4) == 1083
    assert (sum(second.stats.cache_hits.values()), len(second.stats.cache_misses)) == (1, 0)
    for total in (first.total, second):
        with pytest.raises(ValueError, match="negative"):
            total(-1)
    assert gc.isenabled()


def test_a_change_in_another_package_is_compiled_in(load):
    assert load().total(3) == 1063
    for old, new, expected in [
        ("SCALE * n", "SCALE + n", 1029),
        ("= 10, 0", "= 20, 0", 1123),
        ("= 10, 0", "= 10, 5", 1068),
        ("first: int\n    second: int", "second: int\n    first: int", 63),
    ]:
        assert load(PARTS.replace(old, new)).total(3) == expected


def test_a_kernel_touches_no_file_until_it_is_called(load, tmp_path):
    load()
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", ["stub", "cut", "zeroed"])
def test_a_damaged_cache_is_made_again(load, tmp_path, pattern, damage):
    load().total(3)
    (file,) = (tmp_path / "cache").rglob(pattern)
    data = file.read_bytes()
    third = len(data) // 3
    zeroed = data[:third] + bytes(third) + data[2 * third :]
    file.write_bytes({"stub": data[:40], "cut": data[:third], "zeroed": zeroed}[damage])
    mended = load().total
    assert mended(3) == 1063
    assert not mended.stats.cache_hits
    again = load().total
    assert again(3) == 1063
    assert again.stats.cache_hits


def test_a_failed_write_does_not_bring_back_the_old_code(load, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    load().total(3)
    (tmp_path / "trial" / "kernels.py").write_text(KERNEL.replace("1000", "20000"))
    with monkeypatch.context() as patch:
        patch.setattr(numba.core.caching.IndexDataCacheFile, "_save_data", full_disk)
        assert load().total(3) == 20063
    assert load().total(3) == 20063


def test_other_peoples_functions_compile_as_ever(load, capsys):
    load().total(3)
    with progress.announce_compiling():
        assert numba.njit(lambda n: len(np.empty(n)))(4) == 4
    assert not capsys.readouterr().err


def test_compiling_is_announced_with_the_time_that_it_has_taken(load, capsys, monkeypatch):
    clock = iter([0, 2, 10, 14, 20, 21])
    monkeypatch.setattr(watch, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with progress.announce_compiling():
        total = load().total
        total(3), total(3.0), total(np.int32(3))
        load().total(3)
    assert capsys.readouterr().err.splitlines() == [
        "Compiling for this machine. Each part is compiled when a job first needs it, and is kept.",
        "Compiling part 3, after 6 s.",
    ]


def test_it_is_not_said_to_be_kept_where_nothing_can_be_written(load, capsys, monkeypatch):
    def nowhere(_):
        raise RuntimeError("no locator available")

    monkeypatch.setattr(cache, "FunctionCache", nowhere)
    with progress.announce_compiling():
        assert load().total(3) == 1063
    assert "No folder can be written" in capsys.readouterr().err


def test_stages_are_named_off_a_terminal_if_asked_for(capsys, monkeypatch):
    with progress.progress_bar() as report:
        assert report is None
    monkeypatch.setenv("GEOWSN_MESSAGES", "stages")
    clock = iter([0, 1, 7, 7, 8])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with progress.progress_bar() as report:
        for stage, done in [("Tiling", 0), ("Tiling", 0.1), ("Tiling", 0.5), ("Writing", 0)]:
            report(stage, done)
    assert capsys.readouterr().err.splitlines() == ["Tiling", "Tiling: 50%", "Writing"]


LARGE = """
from geowsn._compiled import kernel

@kernel
def large(n):
    return 2 * n

def warm_up():
    large(1)
"""


@pytest.mark.parametrize("program", [sys.executable, "ArcGISPro.exe"], ids=["python", "embedded"])
def test_a_kernel_wished_for_is_compiled_by_another_process(load, tmp_path, monkeypatch, program):
    (tmp_path / "trial" / "later.py").write_text(LARGE)
    monkeypatch.setattr(sys, "executable", program)
    monkeypatch.setattr(ahead, "cores", lambda: 2)
    first, later = load(), importlib.import_module("trial.later")
    with ahead.compiled_ahead(later.large, later.warm_up):
        assert (first.total(3), later.large(4)) == (1063, 8)
    assert sum(later.large.stats.cache_hits.values()) == (program != "ArcGISPro.exe")


def test_no_process_outlives_its_block_or_starts_when_all_is_cached(load, monkeypatch):
    started, start = [], _children.start_python
    monkeypatch.setattr(
        _children,
        "start_python",
        lambda *_: started.append(start("sys", "stdin.read")) or started[-1],
    )
    monkeypatch.setattr(ahead, "cores", lambda: 2)
    for _ in range(2):
        with ahead.compiled_ahead(kernel(lambda: 0), gc.collect):
            load().total(3)
    assert [child.returncode not in (None, 0) for child in started] == [True]
