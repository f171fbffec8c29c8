"""`settings` and `engine_names`, by which users steer the planner."""

import math
from contextlib import AbstractContextManager

import numpy as np

from z4core.engines import ENGINES, SUCCESSORS
from z4core.runtime import overriding, parsed


def engine_names() -> tuple[str, ...]:
    """The names of the engines, for `settings(engine=...)`.

    Returns:
        The names. One that a later release retires will go on to mean its successor.
    """
    return tuple(engine.name for engine in ENGINES)


def _as_engine(name: object) -> str | None:
    message = f"engine must be 'automatic' or one of {', '.join(engine_names())}, not {name!r}."
    if not isinstance(name, str):
        raise TypeError(message)
    if name != "automatic" and SUCCESSORS.get(name, name) not in engine_names():
        raise ValueError(message)
    return None if name == "automatic" else SUCCESSORS.get(name, name)


def settings(
    *,
    budget: float | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    loop_limit: int | None = None,
    engine: str | None = None,
    exact: bool | None = None,
) -> AbstractContextManager[None]:
    """Change settings within a `with` block, for this thread and the jobs that it starts.

    They beat the environment variables. One that is left out keeps its present value.

    Args:
        budget: The most steps that one job's non-Clifford gates may cost, or `math.inf`.
        memory_limit: The most that one step of a job may need: bytes, or a size such as "64G".
        threads: The threads for large products, long sums and many shots.
        progress: Whether work that takes over a second shows a progress bar.
        loop_limit: The rounds that one shot may spend in a loop on measured bits.
        engine: The only engine to use: one of `engine_names()`, or "automatic" for the cheapest.
        exact: False lets exact circuits be summed in floats, where that is cheaper.

    Returns:
        A context manager.

    Raises:
        ValueError: If a value is out of range.
        TypeError: If a value is neither a number nor a string.
    """
    values = parsed(
        {
            "budget": budget,
            "memory_limit": memory_limit,
            "threads": threads,
            "progress": progress,
            "loop_limit": loop_limit,
        }
    )
    if engine is not None:
        values["engine"] = _as_engine(engine)
    if exact is not None:
        if not isinstance(exact, bool | np.bool_):
            raise TypeError(f"exact must be True or False, not {exact!r}.")
        values["most_exact_steps"] = math.inf if exact else 0
    return overriding(values)
