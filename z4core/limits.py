"""The limits on memory, work, threads and loops: environment variables, read when needed."""

import math
import os
import re
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TypeVar

import psutil

from z4core.errors import ResourceLimitError

_UNITS = {"": 1, "K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_DEFAULT_BUDGET = 10**9
_STEPS_PER_SECOND = 3 * 10**6

Result = TypeVar("Result")

_inherited: ContextVar[dict[str, str] | None] = ContextVar("settings", default=None)


def _setting(name: str) -> str:
    return (_inherited.get() or {}).get(name, os.environ.get(name, ""))


def job_settings() -> dict[str, str]:
    """The settings that decide whether a job is refused on any machine."""
    return {name: _setting(name) for name in ("Z4SIM_BUDGET", "Z4SIM_LOOP_LIMIT")}


def under_settings(settings: dict[str, str], task: Callable[[], Result]) -> Result:
    """Run a task under its caller's settings, in a process whose own may differ."""
    token = _inherited.set(settings)
    try:
        return task()
    finally:
        _inherited.reset(token)


@cache
def _machine_memory() -> int:
    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        try:
            sizes.append(int(Path(path).read_text()))
        except (OSError, ValueError):  # no container, or one without a limit
            continue
    return min(sizes)


def memory_limit() -> int:
    """The bytes that one job may need: Z4SIM_MEMORY_LIMIT, or half of the machine's."""
    text = os.environ.get("Z4SIM_MEMORY_LIMIT")
    if not text:
        return _machine_memory() // 2
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)(?:I?B)?", text.strip().upper())
    if not match:
        raise ValueError(f"Z4SIM_MEMORY_LIMIT must be a size such as 500M or 8G, not {text!r}.")
    return int(float(match[1]) * _UNITS[match[2]])


def _readable(size: int) -> str:
    if size >= 2**60:
        return f"2^{math.log2(size):.0f} bytes"
    unit = max((unit for unit in _UNITS if _UNITS[unit] <= max(size, 1)), key=_UNITS.__getitem__)
    return f"{size / _UNITS[unit]:,.1f} {unit}iB" if unit else f"{size} bytes"


def require_memory(size: int, job: str) -> None:
    """Refuse `job` before it allocates, if its `size` in bytes is past the limit."""
    limit = memory_limit()
    if size > limit:
        raise ResourceLimitError(
            f"{job} needs about {_readable(size)}, and the memory limit is {_readable(limit)}. "
            "To raise it, set the environment variable Z4SIM_MEMORY_LIMIT, for example to 64G."
        )


def budget() -> float:
    """The steps that the T gates of one job may cost: Z4SIM_BUDGET, or 10⁹."""
    text = _setting("Z4SIM_BUDGET")
    try:
        steps = float(text or _DEFAULT_BUDGET)
    except ValueError:
        steps = math.nan
    if not steps >= 0:
        raise ValueError(f"Z4SIM_BUDGET must be a number of steps, such as 1e12, not {text!r}.")
    return steps


def _scientific(number: int) -> str:
    return f"{number:.2g}" if number < 10**300 else f"1e+{math.log10(number):.0f}"


def require_budget(steps: int, job: str) -> None:
    """Refuse `job` before it starts, if its estimated cost is past the budget."""
    if steps and steps > (limit := budget()):
        seconds = steps // _STEPS_PER_SECOND
        time = f", or {_scientific(seconds)} seconds on one core" if seconds > 1 else ""
        raise ResourceLimitError(
            f"{job} needs about {_scientific(steps)} steps{time}, and the budget is {limit:.2g}. "
            "To raise it, set the environment variable Z4SIM_BUDGET to a number of steps, or inf."
        )


def _positive_setting(name: str, default: int) -> int:
    text = _setting(name)
    if not text:
        return default
    if not text.strip().isdecimal() or int(text) < 1:
        raise ValueError(f"{name} must be a positive whole number, not {text!r}.")
    return int(text)


def thread_count() -> int:
    """Z4SIM_THREADS, or the number of cores that this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return _positive_setting("Z4SIM_THREADS", cores)


def loop_limit() -> int:
    """The rounds that a loop on measured bits may take: Z4SIM_LOOP_LIMIT, or 1,000."""
    return _positive_setting("Z4SIM_LOOP_LIMIT", 1000)
