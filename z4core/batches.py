"""Batches of circuits and sweeps, with results that do not depend on who runs which."""

import copy
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from z4core.progress import progress
from z4core.tasks import Executor, Finished, Task, results_from

Item = TypeVar("Item")
Result = TypeVar("Result")


def _worth_spreading(items: Iterable[Item], executor: Executor) -> tuple[bool, Iterable[Item]]:
    """A lone item runs here, so that the executor can take its branches. Sweeps stay lazy."""
    if executor is None:
        return False, items
    rest = iter(items)
    first = list(islice(rest, 2))
    return len(first) > 1, chain(first, rest)


def _spread(tasks: Iterable[Task[Result] | Finished], executor: Executor) -> Iterator[Result]:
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


def run_seeded(
    job: Callable[[tuple[Item, np.random.Generator], Executor], Result],
    items: Iterable[Item],
    executor: Executor,
    seed: Any,
    skip_draws: Callable[[Item, np.random.Generator], bool],
) -> Generator[Result]:
    """Yield `job((item, rng), executor)` for items that take turns on one random stream.

    A task gets a copy of the stream, which `skip_draws` then moves on as the job would have. Where
    it cannot tell how far, it returns False, and the item runs here.
    """
    rng, (is_spread, items) = np.random.default_rng(seed), _worth_spreading(items, executor)

    def task(item: Item) -> Task[Result] | Finished:
        own = np.random.default_rng() if seed is None else copy.deepcopy(rng)
        if seed is None or skip_draws(item, rng):
            return partial(job, (item, own), None)
        return Finished(job((item, rng), None))

    if is_spread:
        yield from _spread(map(task, items), executor)
    else:
        yield from (job((item, rng), executor) for item in items)
