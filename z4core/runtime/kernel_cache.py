"""Keeps compiled kernels on disk, safely for machines that share the folder.

Numba gives each function one index and numbers its versions, with no lock. Two processes that
compile for different CPUs or argument types can take the same number, and then load each other's
code. It also misses edits to a callee in another file. Its files are named after the function, so
we put all that the code depends on into that name, and each index then has a single entry.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding

from z4core.runtime.numba_internals import FunctionCache, cpu_features

_KERNEL_FILE = re.compile(r"[\w.]+?_(?P<source>[0-9a-f]{8})(_[0-9a-f]{16})*-\d+\.py.*\.nb[ic]\b.*")


def _digest(data: bytes, digits: int) -> str:
    return hashlib.sha256(data).hexdigest()[:digits]


@cache
def _source_tag() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return _digest(b"".join(path.read_bytes() for path in sources), 8)


@cache
def _machine_tag() -> str:
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    machine = binding.get_process_triple(), name, cpu_features(), numba.__version__
    return _digest(repr(machine).encode(), 16)


@cache
def _remove_stale_files(folder: str) -> None:
    """Delete the kernels of other versions of the source. Those of other machines stay."""
    for path in Path(folder).glob("*.nb[ic]*"):
        if (match := _KERNEL_FILE.fullmatch(path.name)) and match["source"] != _source_tag():
            with suppress(OSError):
                path.unlink()


class _CacheBySignature:
    """Stands in for a dispatcher's cache. A file that cannot be used only costs a compilation."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _files(self, signature: Any) -> Any:
        twin = FunctionType(self._function.__code__, {}, closure=self._function.__closure__)
        twin.__qualname__ = f"{self._function.__qualname__}_{_digest(str(signature).encode(), 16)}"
        return FunctionCache(twin)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._files(signature).load_overload(signature, context)
        except Exception:  # no folder is writable, or a file is damaged
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # no folder is writable, or the disk is full
            files = self._files(signature)
            _remove_stale_files(files.cache_path)
            files.flush()  # the index may be damaged
            files.save_overload(signature, compiled)


def is_kept(dispatcher: Any) -> bool:
    """Whether the cache has a kernel for any types of arguments."""
    with suppress(Exception):  # no folder is writable
        folder = Path(FunctionCache(dispatcher.py_func).cache_path)
        return any(folder.glob(f"*.{dispatcher.py_func.__qualname__}*.nbc"))
    return False


def can_keep_kernels() -> bool:
    """Whether Numba finds a folder that it can write to."""
    try:
        numba.njit(cache=True)(_digest)
    except RuntimeError:
        return False
    return True


def compile_with_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """A dispatcher that loads `function` from the cache, or compiles it on its first call."""
    function.__qualname__ += f"_{_source_tag()}_{_machine_tag()}"
    dispatcher = numba.njit(**options)(function)
    if FunctionCache and hasattr(dispatcher, "_cache"):
        dispatcher._cache = _CacheBySignature(function)
        return dispatcher
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        return dispatcher
