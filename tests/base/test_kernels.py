from pathlib import Path

import pytest
from helpers import finish, random_file, symlink_or_skip
from numba.core.caching import IndexDataCacheFile

from channel.compiled import jit
from channel.compiled.jit import _KeyedFiles, _source_digest
from transceiver import UsageError
from transceiver.base import by_reference

ENCODE = "transceiver encode --input in --output r --block-size 64"  # the smallest kernel


@pytest.mark.parametrize(("pattern", "length"), [("*.nbi", 0), ("*.nbi", 40), ("*.nbc", 0), ("*.nbc", 900)])
def test_a_damaged_cache_is_compiled_again_and_mended(processes, pattern, length):
    random_file("in", 10)
    assert finish(processes.shell(ENCODE, env={"NUMBA_CACHE_DIR": "cache"}))[0] == 0
    path = min(Path("cache").rglob(pattern))
    path.write_bytes(path.read_bytes()[:length])
    assert finish(processes.shell(ENCODE, env={"NUMBA_CACHE_DIR": "cache"}))[0] == 0
    assert path.stat().st_size > length


def test_a_cache_that_cannot_be_written_is_done_without(processes):
    random_file("in", 10)
    assert finish(processes.shell(f"ulimit -f 13; {ENCODE}", env={"NUMBA_CACHE_DIR": "cache"}))[0] == 0
    assert not list(Path("cache").rglob("*.nbc"))


@pytest.mark.parametrize("line", ["demo --blocks 1", "sweep --frames 1", "bench"])
def test_without_the_compiler_there_is_a_message(processes, line):
    status, errors = finish(processes.start(line, env={"NUMBA_DISABLE_JIT": "1"}))
    assert status == 2
    assert "NUMBA_DISABLE_JIT" in errors


def test_an_editors_dangling_lock_file_is_no_source(tmp_path):
    before = _source_digest.__wrapped__((tmp_path,))
    symlink_or_skip(tmp_path / ".#bcjr.py", "someone@somewhere.123")
    assert _source_digest.__wrapped__((tmp_path,)) == before


def test_an_edit_in_a_subfolder_makes_the_cache_stale(tmp_path):
    callee = tmp_path / "vector" / "bcjr.py"
    callee.parent.mkdir()
    callee.write_text("limit = 1")
    before = _source_digest.__wrapped__((tmp_path,))
    callee.write_text("limit = 2")
    assert _source_digest.__wrapped__((tmp_path,)) != before


def test_a_numba_that_lays_out_arrays_otherwise_is_refused(monkeypatch):
    monkeypatch.setattr(by_reference, "_ARRAY_WORDS", by_reference._ARRAY_WORDS[::-1])
    with pytest.raises(UsageError, match="lays out its arrays"):
        by_reference.require_known_layout.__wrapped__()


def test_a_numba_that_caches_otherwise_is_named(monkeypatch):
    monkeypatch.setattr(jit, "_CACHE_METHODS", ("a_method_that_it_lacks",))
    jit._warn_of_unknown_cache.cache_clear()
    with pytest.warns(RuntimeWarning, match="every run will compile"):
        assert jit.cached_kernel(lambda x: x + 1)(1) == 2


def test_a_cached_kernel_is_used_only_for_its_own_key(tmp_path):
    """The index is reset, and the next kernel's index entry is written, but not the kernel itself."""
    files = IndexDataCacheFile(str(tmp_path), "kernel", 1)
    keyed = _KeyedFiles(files)
    keyed.save("1/5/7", "its symbols")
    assert keyed.load("1/5/7") == "its symbols"
    keyed.flush()
    files._save_data = lambda *_: None
    keyed.save("1/15/13", "other symbols")
    assert keyed.load("1/15/13") is None
