"""Runs the circuits of a batch or a sweep, with results that do not depend on who runs which."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from z4core.runtime.executors import Executor, Task, results_from
from z4core.runtime.progress_bars import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def _worth_spreading(items: Iterable[Item], executor: Executor) -> tuple[bool, Iterable[Item]]:
    """A lone item runs here, so that the executor can take its branches. Sweeps stay lazy."""
    if executor is None:
        return False, items
    rest = iter(items)
    first = list(islice(rest, 2))
    return len(first) > 1, chain(first, rest)


def _spread(tasks: Iterable[Task[Result]], executor: Executor) -> Iterator[Result]:
    with (
        progress(None, "Running", "circuits") as report,
        closing(results_from(executor, tasks)) as results,
    ):
        for done, result in enumerate(results, 1):
            report(done)
            yield result


def run_each(
    job: Callable[[Item, Executor], Result], items: Iterable[Item], executor: Executor
) -> Generator[Result]:
    """Yield `job(item, executor)` for each item."""
    is_spread, items = _worth_spreading(items, executor)
    if is_spread:
        yield from _spread((partial(job, item, None) for item in items), executor)
    else:
        yield from (job(item, executor) for item in items)


def own_stream(rng: np.random.Generator) -> np.random.Generator:
    """A stream for one item. `rng` moves on by a fixed amount, whatever the item draws."""
    return np.random.default_rng(rng.integers(2**63, size=4))
