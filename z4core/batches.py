"""Batches of circuits and sweeps, with results that do not depend on who runs which."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from z4core.progress import progress
from z4core.tasks import Executor, results_from

Item = TypeVar("Item")
Result = TypeVar("Result")


def _peek(items: Iterable[Item]) -> tuple[bool, Iterator[Item]]:
    """Whether there are several items, and all of them. A sweep may be too long to list."""
    rest = iter(items)
    first = list(islice(rest, 2))
    return len(first) > 1, chain(first, rest)


def with_streams(
    items: Iterable[Item], rng: np.random.Generator
) -> Iterator[tuple[Item, np.random.Generator]]:
    """Each item with random numbers of its own."""
    are_several, every = _peek(items)
    for item in every:
        yield item, np.random.default_rng(rng.integers(2**63, size=4)) if are_several else rng


def run_each(
    job: Callable[[Item, Executor], Result], items: Iterable[Item], executor: Executor
) -> Generator[Result]:
    """Yield `job(item, executor)` for each item. Several are each one task for the executor.

    A lone item runs here, so that the executor can take its branches.
    """
    are_several, items = (False, items) if executor is None else _peek(items)
    if not are_several:
        yield from (job(item, executor) for item in items)
        return
    tasks = (partial(job, item, None) for item in items)
    with (
        progress(None, "Running", "circuits") as report,
        closing(results_from(executor, tasks)) as results,
    ):
        for done, result in enumerate(results, 1):
            report(done)
            yield result
