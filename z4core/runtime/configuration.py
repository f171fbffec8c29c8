"""The settings: the budget, the memory limit, threads, progress bars and the loop limit.

Each comes from a `settings` block, or else from the environment, or else from a default.
"""

import math
import numbers
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

from z4core.runtime.available_resources import spare_memory, usable_cores

_ALWAYS_SPARE, _QUICK_STEPS = 2**20, 3 * 10**6

SIZE_UNITS = {"": 1, "K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}

_overrides: ContextVar[Mapping[str, Any]] = ContextVar("settings")


def _as_steps(value: Any) -> float | None:
    steps = float(value)
    return steps if steps >= 0 else None


def _as_size(value: Any) -> int | None:
    if not isinstance(value, str):
        return int(value) if 0 <= value < math.inf else None
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)(?:I?B)?", value.strip().upper())
    return int(float(match[1]) * SIZE_UNITS[match[2]]) if match else None


def _as_positive(value: Any) -> int | None:
    is_whole = value.strip().isdecimal() if isinstance(value, str) else value % 1 == 0
    return int(value) if is_whole and int(value) > 0 else None


def _as_switch(value: Any) -> bool | None:
    return bool(int(value)) if value in (0, 1, "0", "1") else None


# For each setting: a reader that gives None for a bad value, and words for a good one.
_READERS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "budget": (_as_steps, "a number of steps, such as 1e12"),
    "memory_limit": (_as_size, "a size such as 500M or 8G"),
    "threads": (_as_positive, "a positive whole number"),
    "progress": (_as_switch, "0 or 1"),
    "loop_limit": (_as_positive, "a positive whole number"),
}


def _variable(name: str) -> str:
    return f"Z4SIM_{name.upper()}"


def _parsed(name: str, value: Any, source: str) -> Any:
    read, wanted = _READERS[name]
    message = f"{source} must be {wanted}, not {value!r}."
    if not isinstance(value, str | numbers.Real) or (type(value) is bool and name != "progress"):
        raise TypeError(message)
    try:
        parsed = read(value)
    except (ValueError, OverflowError):
        parsed = None
    if parsed is None:
        raise ValueError(message)
    return parsed


def _chosen(name: str) -> Any:
    """What the user chose for a setting, or None."""
    if name in (overrides := _overrides.get({})):
        return overrides[name]
    text = os.environ.get(_variable(name))
    return _parsed(name, text, _variable(name)) if text else None


@contextmanager
def overriding(values: Mapping[str, Any]) -> Iterator[None]:
    """Put parsed values in force. None stands for the default, whatever the environment says."""
    token = _overrides.set({**_overrides.get({}), **values})
    try:
        yield
    finally:
        _overrides.reset(token)


def parsed(given: Mapping[str, Any]) -> dict[str, Any]:
    """The values of some settings, for `overriding`. Those that are None are left out."""
    return {name: _parsed(name, value, name) for name, value in given.items() if value is not None}


def job_settings() -> dict[str, Any]:
    """What a job takes along. The environment's memory and threads describe this machine only."""
    return {name: _chosen(name) for name in ("budget", "loop_limit", *_overrides.get({}))}


def how_to_raise(name: str, example: str) -> str:
    return (
        f"To raise it, use `with z4core.settings({name}={example}):` or the environment variable "
        f"{_variable(name)}."
    )


def budget() -> float:
    return 1e9 if (steps := _chosen("budget")) is None else steps


def memory_limit(wanted: float = math.inf) -> int:
    """Asking the system takes longer than a small job does, so it is not asked about those."""
    if (size := _chosen("memory_limit")) is not None:
        return size
    return _ALWAYS_SPARE if wanted <= _ALWAYS_SPARE else spare_memory()


def thread_count() -> int:
    return _chosen("threads") or usable_cores()


def chosen_engine() -> str | None:
    return _overrides.get({}).get("engine")


def most_exact_steps() -> float:
    """Past so many steps, an exact circuit may be summed in floats."""
    return _overrides.get({}).get("most_exact_steps", math.inf)


def floats_suffice() -> AbstractContextManager[None]:
    """For a call that returns only floats. It stays exact while that takes about a second."""
    return overriding({"most_exact_steps": min(most_exact_steps(), _QUICK_STEPS)})


@contextmanager
def left_to_the_planner() -> Iterator[None]:
    """For our own questions, such as a proof's, whose answers must be as exact as they can be."""
    with overriding({"engine": None, "most_exact_steps": math.inf}):
        yield


def shows_progress() -> bool:
    return bool(_chosen("progress"))


def loop_limit() -> int:
    return _chosen("loop_limit") or 1000
