"""Refuses a job that would pass the memory limit or the budget, before it starts."""

import math

from z4core.errors import ResourceLimitError
from z4core.runtime.configuration import SIZE_UNITS, budget, how_to_raise, memory_limit

MORE_MEMORY = how_to_raise("memory_limit", '"64G"')

_STEPS_PER_SECOND = 3 * 10**6
NANOSECONDS_PER_STEP = 10**9 // _STEPS_PER_SECOND


def readable_size(size: int) -> str:
    if size >= 2**60:
        return f"2^{math.log2(size):.0f} bytes"
    unit = [unit for unit, scale in SIZE_UNITS.items() if scale <= max(size, 1)][-1]
    return f"{size / SIZE_UNITS[unit]:,.1f} {unit}iB" if unit else f"{size} bytes"


def shots_that_fit(shots: float) -> str:
    """A sentence, with the number rounded down to two digits."""
    if shots < 1:
        return "Not even one shot would fit. "
    unit = 10 ** max(0, len(str(int(shots))) - 2)
    return f"About {int(shots) // unit * unit:,} shot{'s' * (shots >= 2)} would fit. "


def past_memory(size: int, job: str, advice: str = "") -> ResourceLimitError:
    sizes = f"{readable_size(size)}, and the memory limit is {readable_size(memory_limit())}"
    error = ResourceLimitError(f"{job} needs about {sizes}. {advice}{MORE_MEMORY}")
    error._memory = size
    return error


def require_memory(size: int, job: str, *, shots: int = 0) -> None:
    """Refuse `job` before it allocates, if its `size` in bytes, for any `shots`, is too much."""
    if size > (limit := memory_limit(size)):
        raise past_memory(size, job, shots_that_fit(shots * limit // size) if shots else "")


def readable_count(number: int) -> str:
    if number < 1000:
        return str(number)
    return f"{number:.2g}" if number < 10**300 else f"1e+{math.log10(number):.0f}"


def past_budget(steps: int, job: str, is_partial: bool, advice: str = "") -> ResourceLimitError:
    seconds = steps // _STEPS_PER_SECOND
    time = f", or {readable_count(seconds)} seconds on one core" if seconds > 1 else ""
    amount = f"{'at least' if is_partial else 'about'} {readable_count(steps)} steps{time}"
    remedy = advice + how_to_raise("budget", "...")
    error = ResourceLimitError(f"{job} needs {amount}, and the budget is {budget():.2g}. {remedy}")
    error._steps = steps
    return error


def require_budget(steps: int, job: str, *, is_partial: bool = False, shots: int = 0) -> None:
    """Refuse `job` if its estimated cost, for any `shots`, is past the budget.

    An estimate `is_partial` if it covers only the start of the job.
    """
    if steps and steps > (limit := budget()):
        advice = shots_that_fit(shots * int(limit) // steps) if shots else ""
        raise past_budget(steps, job, is_partial, advice)
