"""How Python functions become machine code.

A `kernel` is called from Python. It releases the GIL and is cached on disk. A `helper` is called
from kernels only. A `shared` function is a helper that also runs as plain Python. None of them
checks bounds or allocates: callers validate input and pass the buffers.

A `tiered` kernel is interpreted while its calls are small, and until they have taken a fair share
of the time that compiling would. Its results are the same either way.

A kernel returns only numbers and plain tuples. Numba builds anything else, even a named tuple, by
running Python code, and crashes if Ctrl-C arrives there.
"""

import gc
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

from z4core.errors import Z4Error
from z4core.runtime.interpreter import interpret, python_form_of
from z4core.runtime.kernel_cache import compile_with_cache, is_kept
from z4core.runtime.numba_internals import before_compiling, known_options, without_literals
from z4core.runtime.pipeline import PIPELINE_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])
Turn = Callable[[Any], AbstractContextManager[Any]]

# Without Numba's runtime, handing an array to a helper costs no atomic reference count.
_OPTIONS = {"nogil": True, "error_model": "numpy"} | PIPELINE_OPTIONS
_OPTIONS |= known_options(_nrt=False, no_cfunc_wrapper=True)
_INLINE, _NO_WRAPPER = known_options(forceinline=True), known_options(no_cpython_wrapper=True)

_MOST_INTERPRETED = 500_000  # microseconds, for one kernel in one process

# Casts for kernels. An unsigned index spares Numba its check for a negative one, and a signed
# one keeps it from compiling a callee once more for a narrower type.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)


def _needs_jit(*arguments: Any) -> NoReturn:
    raise Z4Error(
        "z4sim cannot run with NUMBA_DISABLE_JIT set: its kernels use machine instructions that "
        "have no Python form. Unset it for this process."
    )


class _Tiers:
    """Chooses what serves a call of a kernel that has no code yet."""

    turn: Turn | None = None  # see `compile_eagerly`

    def __init__(self, dispatcher: Any, microseconds: Callable[..., float] | None) -> None:
        self._dispatcher, self._microseconds, self._spent = dispatcher, microseconds, 0.0

    def __call__(self, build: Callable[..., Any], *arguments: Any) -> Any:
        if (
            self._microseconds
            and not _Tiers.turn
            and (self._spent or not is_kept(self._dispatcher))
        ):
            self._spent += 100 + self._microseconds(*arguments)
            if self._spent < _MOST_INTERPRETED:
                return partial(interpret, self._dispatcher.py_func)
        # The compiler makes many objects, and each collection would visit all of the frameworks'.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with (_Tiers.turn or nullcontext)(self._dispatcher):
                return build(*arguments)
        finally:
            if was_collecting:
                gc.enable()


def compile_eagerly(turn: Turn = nullcontext) -> None:
    """From now on even a small call compiles its kernel, inside `turn(kernel)`."""
    _Tiers.turn = turn


def kernel(
    function: Function, *, nogil: bool = True, microseconds: Callable[..., float] | None = None
) -> Function:
    """Compile `function` on its first call, or load it from the cache."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _needs_jit)
    dispatcher = without_literals(compile_with_cache(function, _OPTIONS | {"nogil": nogil}))
    return before_compiling(dispatcher, _Tiers(dispatcher, microseconds))


def tiered(microseconds: Callable[..., float]) -> Callable[[Function], Function]:
    """Make a `kernel`, given the time that interpreting a call with some arguments would take."""
    return partial(kernel, microseconds=microseconds)


def helper(function: Function) -> Function:
    """Compile `function` as part of the kernels that call it."""
    return without_literals(numba.njit(**_OPTIONS, **_NO_WRAPPER)(function))


def inline(function: Function) -> Function:
    """Make a `helper` that is too small or too hot to be worth a call."""
    return without_literals(numba.njit(**_OPTIONS, **_NO_WRAPPER, **_INLINE)(function))


def shared(function: Function) -> Function:
    """Leave `function` as it is for Python, and let kernels call it too."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def shared_inline(function: Function) -> Function:
    """Make a `shared` function that is too small or too hot to be worth a call."""
    return cast(Function, register_jitable(**_OPTIONS, **_INLINE)(function))


def compiled_as(body: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call a Python function, and run `body` in its place."""

    def register(function: Function) -> Function:
        overload(function, jit_options=_OPTIONS | _INLINE, strict=False)(lambda *types: body)
        python_form_of(function)(body)
        return function

    return register
