"""How Python functions become machine code.

A `kernel` is called from Python. It releases the GIL and is cached on disk. A `helper` is called
from kernels only. A `shared` function is a helper that also runs as plain Python. None of them
checks bounds or allocates: callers validate input and pass the buffers.

A kernel returns only numbers and plain tuples. Numba builds anything else, even a named tuple, by
running Python code, and crashes if Ctrl-C arrives there.
"""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime, handing an array to a helper costs no atomic reference count.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Casts for kernels. An unsigned index spares Numba its check for a negative one, and a signed
# constant keeps it from compiling a callee once more for that literal.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)


@cache
def _source_checksum() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"


def kernel(function: Function, *, nogil: bool = True) -> Function:
    """Compile `function` on its first call, or load it from the cache."""
    # Numba's cache misses edits to a callee in another file. Cache files are named after the
    # function, so a checksum in its name keeps stale code from ever being loaded.
    function.__qualname__ += f"_{_source_checksum()}"
    options = _OPTIONS | {"nogil": nogil}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**options)(function))


def helper(function: Function) -> Function:
    """Compile `function` as part of the kernels that call it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Make a `helper` that is too small or too hot to be worth a call."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def shared(function: Function) -> Function:
    """Leave `function` as it is for Python, and let kernels call it too."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def shared_inline(function: Function) -> Function:
    """Make a `shared` function that is too small or too hot to be worth a call."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def compiled_as(body: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call a Python function, and run `body` in its place."""

    def register(function: Function) -> Function:
        options = _OPTIONS | {"forceinline": True}
        overload(function, jit_options=options, strict=False)(lambda *types: body)
        return function

    return register
