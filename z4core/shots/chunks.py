"""Shares a job's shots among threads or workers, on which the chunks and seeds never depend."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from z4core.runtime import Executor, results_from, run_tasks, thread_count
from z4core.shots.results import ShotSource

Take = Callable[[int, np.random.Generator, Executor], Any]
Merge = Callable[[list[Any]], Any]

_CHUNKS_PER_THREAD = 16  # between the moments at which their results are handed on
_FEWEST_TASKS, _MOST_CHUNKS_PER_TASK, _MOST_TASKS_AHEAD = 32, 32, 256


class _Chunks(NamedTuple):
    take: Take  # some shots, with their random numbers
    total: int
    number: int
    seed: int

    def rows(self, index: int) -> slice:
        return slice(self.total * index // self.number, self.total * (index + 1) // self.number)

    def run(self, indices: range, executor: Executor = None) -> list[tuple[slice, Any]]:
        results = []
        for index in indices:
            rows, rng = self.rows(index), np.random.default_rng([self.seed, index])
            results.append((rows, self.take(rows.stop - rows.start, rng, executor)))
        return results

    def on_threads(self) -> Iterator[tuple[slice, Any]]:
        for some in self._ranges(_CHUNKS_PER_THREAD * thread_count()):
            tasks = [partial(self.run, range(index, index + 1)) for index in some]
            yield from chain.from_iterable(run_tasks(tasks, None, "Sampling"))

    def on(self, executor: Executor, merge: Merge | None) -> Iterator[tuple[slice, Any]]:
        try:
            portable = _Portable(self)
        except Exception:  # a user's condition may hold anything
            yield from self.on_threads()
            return
        length = min(_MOST_CHUNKS_PER_TASK, -(-self.number // _FEWEST_TASKS))
        tasks = (partial(_run_task, portable, some, merge) for some in self._ranges(length))
        with closing(results_from(executor, tasks, _MOST_TASKS_AHEAD)) as results:
            yield from chain.from_iterable(results)

    def in_turn(self, executor: Executor) -> Iterator[tuple[slice, Any]]:
        return chain.from_iterable(self.run(one, executor) for one in self._ranges(1))

    def _ranges(self, length: int) -> Iterator[range]:
        return (
            range(self.number)[first : first + length] for first in range(0, self.number, length)
        )


class _Portable:
    """Chunks, for pickle. Their program's conditions may be closures, which it cannot take."""

    def __init__(self, chunks: _Chunks) -> None:
        self.run, self._pickled = chunks.run, cloudpickle.dumps(chunks)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._pickled,)


def _run_task(
    chunks: _Chunks | _Portable, indices: range, merge: Merge | None
) -> list[tuple[slice, Any]]:
    results = chunks.run(indices)
    rows, parts = zip(*results, strict=True)
    return [(slice(rows[0].start, rows[-1].stop), merge([*parts]))] if merge else results


def in_chunks(
    source: ShotSource,
    take: Take,
    count: int,
    rng: np.random.Generator,
    executor: Executor,
    merge: Merge | None,
) -> Iterator[tuple[slice, Any]]:
    """Each chunk's shot numbers, and what `take` gives for it."""
    if count <= source.chunk:
        return iter([(slice(0, count), take(count, rng, executor))])
    number = 2 * -(-count // (2 * source.chunk))  # even, for two threads
    chunks = _Chunks(take, count, number, int(rng.integers(2**63)))
    if source.uses_threads:
        return chunks.in_turn(executor)
    return chunks.on_threads() if executor is None else chunks.on(executor, merge)
