"""Kernels on disk, and what happens when Numba is not as expected."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from z4core.runtime import kernel_cache, numba_internals
from z4core.runtime.jit import kernel


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def new_kernel():
    """As another process would have it, with nothing in memory."""

    def double(x):
        return 2 * x

    return kernel(double)


def was_loaded(argument=21):
    double = new_kernel()
    assert double(argument) == 2 * argument
    return bool(double.stats.cache_hits)


def test_no_two_versions_share_a_file(folder, monkeypatch):
    assert [was_loaded(), was_loaded(), was_loaded(0.25)] == [False, True, False]
    with monkeypatch.context() as other_cpu:
        other_cpu.setattr(kernel_cache, "cpu_features", lambda: "+sse2")
        other_cpu.setattr(kernel_cache, "_machine_tag", kernel_cache._machine_tag.__wrapped__)
        assert not was_loaded()
    assert was_loaded()
    assert len(list(folder.rglob("*.nbi"))) == len(list(folder.rglob("*.1.nbc"))) == 3


def test_only_stale_files_are_removed(folder, monkeypatch):
    with monkeypatch.context() as old_source:
        old_source.setattr(kernel_cache, "_source_tag", lambda: "0123abcd")
        was_loaded()
    [inner] = folder.iterdir()
    kept = [inner / "paths.cpython-313.pyc", inner / "theirs.function-7.py313.nbi"]
    for path in *kept, inner / "paths._trace_63f958ea-140.py311.2.nbc":
        path.touch()
    stale = set(inner.iterdir()) - set(kept)
    kernel_cache._remove_stale_files.cache_clear()
    assert not was_loaded()
    assert (len(stale), any(path.exists() for path in stale)) == (3, False)
    assert all(path.exists() for path in kept)


@pytest.mark.parametrize("edited", ["f2/words.py", "errors.py", "runtime/jit.py"])
def test_an_edit_anywhere_changes_the_key(monkeypatch, edited):
    before, read = kernel_cache._source_tag.__wrapped__(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * path.match(edited))
    assert kernel_cache._source_tag.__wrapped__() != before


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(folder, suffix):
    was_loaded()
    [path] = folder.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:40])
    assert [was_loaded(), was_loaded()] == [False, True]


@pytest.mark.parametrize("has_class", [True, False])
def test_kernels_run_where_no_cache_is_writable(monkeypatch, has_class):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    if not has_class:
        monkeypatch.setattr(kernel_cache, "FunctionCache", None)
    assert [was_loaded(), was_loaded()] == [False, False]


def test_numbas_own_cache_is_the_fallback(folder, monkeypatch):
    monkeypatch.setattr(kernel_cache, "FunctionCache", None)
    assert [was_loaded(), was_loaded(np.int64(3))] == [False, True]


def test_only_known_options_are_passed():
    assert numba_internals.known_options(_nrt=False, gone=True) == {"_nrt": False}


def error_of(script, **variables):
    options = {"env": os.environ | variables, "cwd": Path(__file__).parents[2], "text": True}
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, **options)
    return run.stderr.splitlines()[-1]


def test_without_the_jit():
    script = "import z4core; z4core.State(z4core.Circuit(1)).amplitude(0)"
    assert "Z4Error: z4sim cannot run with NUMBA_DISABLE_JIT" in error_of(
        script, NUMBA_DISABLE_JIT="1"
    )


def test_without_a_name_that_kernels_need():
    script = "import numba.core.codegen as c; del c.get_host_cpu_features; import z4core"
    assert "z4sim cannot build its kernels with Numba" in error_of(script)
