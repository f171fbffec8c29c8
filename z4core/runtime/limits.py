"""Refuses a job that would pass the memory limit or the budget, before it starts."""

import math

from z4core.errors import ResourceLimitError
from z4core.runtime.configuration import SIZE_UNITS, budget, how_to_raise, memory_limit

MORE_MEMORY = how_to_raise("memory_limit", '"64G"')

_STEPS_PER_SECOND = 3 * 10**6


def _readable(size: int) -> str:
    if size >= 2**60:
        return f"2^{math.log2(size):.0f} bytes"
    unit = [unit for unit, scale in SIZE_UNITS.items() if scale <= max(size, 1)][-1]
    return f"{size / SIZE_UNITS[unit]:,.1f} {unit}iB" if unit else f"{size} bytes"


def require_memory(size: int, job: str) -> None:
    """Refuse `job` before it allocates, if its `size` in bytes is past the limit."""
    if size > (limit := memory_limit(size)):
        raise ResourceLimitError(
            f"{job} needs about {_readable(size)}, and the memory limit is {_readable(limit)}. "
            + MORE_MEMORY
        )


def _scientific(number: int) -> str:
    return f"{number:.2g}" if number < 10**300 else f"1e+{math.log10(number):.0f}"


def require_budget(steps: int, job: str, *, is_partial: bool = False) -> None:
    """Refuse `job` before it starts, if its estimated cost is past the budget.

    An estimate `is_partial` if it covers only the start of the job.
    """
    if steps and steps > (limit := budget()):
        seconds = steps // _STEPS_PER_SECOND
        time = f", or {_scientific(seconds)} seconds on one core" if seconds > 1 else ""
        amount = f"{'at least' if is_partial else 'about'} {_scientific(steps)} steps{time}"
        raise ResourceLimitError(
            f"{job} needs {amount}, and the budget is {limit:.2g}. " + how_to_raise("budget", "...")
        )
