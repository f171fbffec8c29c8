"""Every name that z4sim takes from inside Numba, each with its fallback or a clear error."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba

try:
    from numba.core import cgutils
    from numba.core.codegen import JITCodeLibrary, get_host_cpu_features
    from numba.core.compiler import Compiler
    from numba.core.types.containers import StarArgTuple
except ImportError as error:
    raise ImportError(
        f"z4sim cannot build its kernels with Numba {numba.__version__}: {error}. Upgrade z4sim, "
        "or install an earlier Numba."
    ) from error

try:
    from numba.core.caching import FunctionCache
except ImportError:
    FunctionCache = None  # kernels then use `cache=True`

__all__ = [
    "Compiler",
    "FunctionCache",
    "JITCodeLibrary",
    "StarArgTuple",
    "before_compiling",
    "can_shorten_pipeline",
    "cgutils",
    "cpu_features",
    "known_options",
    "without_literals",
]


def cpu_features() -> str:
    """Those that Numba compiles for, so NUMBA_CPU_NAME=generic and NUMBA_CPU_FEATURES count."""
    chosen = numba.config.CPU_FEATURES
    return get_host_cpu_features() if chosen is None else chosen


def can_shorten_pipeline() -> bool:
    """It replaces methods of Numba's own, so only on the versions that the tests have run on."""
    return (0, 61) <= tuple(numba.version_info.short) <= (0, 68)


def before_compiling(dispatcher: Any, choose: Callable[..., Any]) -> Any:
    """When a call finds no code, `choose(build, *arguments)` gives the function that serves it."""
    if build := getattr(dispatcher, "_compile_for_args", None):
        dispatcher._compile_for_args = partial(choose, build)
    return dispatcher


def known_options(**options: Any) -> dict[str, Any]:
    """The compiler options that this Numba has. Pass only those that change nothing but speed."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def without_literals(dispatcher: Any) -> Any:
    """Keep Numba from compiling a callee again for each constant. LLVM propagates those anyway."""
    resolve, unliteral = getattr(dispatcher, "get_call_template", None), numba.types.unliteral
    if resolve:
        dispatcher.get_call_template = lambda types, named: resolve(
            (*map(unliteral, types),), named
        )
    return dispatcher
