"""Runs independent tasks, on this machine's threads or on a user's executor.

A task is a pure function of no arguments that can be pickled. Results come back in the order of the
tasks, so nothing depends on who ran which.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from z4core.runtime.cancellation import Stop, checkpoint
from z4core.runtime.configuration import job_settings, memory_limit, overriding, thread_count
from z4core.runtime.notices import collecting_warnings, warn
from z4core.runtime.progress_bars import progress
from z4core.runtime.threads import share_range

Result = TypeVar("Result")
Task = Callable[[], Result]

Executor = Any
"""A `concurrent.futures.Executor`, a Dask `Client`, or None for this process."""

_MOST_IN_FLIGHT = 4096
_SECONDS_BETWEEN_CHECKS = 0.2


def as_executor(executor: Executor) -> Executor:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}."
        )
    return executor


class _Parcel:
    """A task with its caller's settings. Dask would search a plain tuple or partial for futures."""

    def __init__(self, task: Task[Any], stop: Stop) -> None:
        self._task, self._stop, self._settings = task, stop, job_settings()

    def open(self) -> tuple[Any, list[str]]:
        with overriding(self._settings), collecting_warnings() as messages:
            return self._stop.run(self._task), messages


def _next_within(arrivals: SimpleQueue[int], seconds: float) -> int | None:
    with suppress(Empty):
        return arrivals.get(timeout=seconds)
    return None


def results_from(
    executor: Executor, tasks: Iterable[Task[Result]], ahead: int = _MOST_IN_FLIGHT
) -> Generator[Result]:
    """Yield each task's result from an executor. As soon as any fails, the rest are cancelled.

    A thread pool may be full of callers such as this one. So after a wait, a task that no thread
    has started runs here.
    """
    if hasattr(executor, "get_executor"):  # Dask's own adapter; hashing each task would cost time
        executor = executor.get_executor(pure=False)
    waiting, stop, turn, helps = enumerate(tasks), Stop(), 0, False
    running, results, arrivals = dict[int, Any](), dict[int, Any](), SimpleQueue[int]()
    parcels = deque[_Parcel]()  # from this turn on
    try:
        while True:
            for index, task in islice(waiting, ahead - len(parcels)):
                parcels.append(_Parcel(task, stop))
                running[index] = executor.submit(_Parcel.open, parcels[-1])
                running[index].add_done_callback(lambda _, done=index: arrivals.put(done))
            if not parcels:
                return
            parcel = parcels.popleft()
            while turn not in results:
                checkpoint()
                if helps and running[turn].cancel():
                    del running[turn]
                    results[turn] = parcel.open()
                elif (done := _next_within(arrivals, _SECONDS_BETWEEN_CHECKS)) is None:
                    helps = isinstance(executor, ThreadPoolExecutor)
                elif done in running:
                    results[done] = running.pop(done).result()
            result, messages = results.pop(turn)
            for message in messages:
                warn(message)
            yield result
            turn += 1
    finally:
        stop.set()
        for future in running.values():
            future.cancel()


def run_tasks(
    tasks: Sequence[Task[Result]], executor: Executor, label: str, memory: int = 0
) -> list[Result]:
    """Threads run only as many at once as fit, if each needs so much `memory`."""
    with progress(len(tasks), label, "tasks") as report:
        if executor is None:
            fitting = memory_limit(memory * thread_count()) // memory if memory else len(tasks)
            return _run_on_threads(tasks, report, max(1, min(thread_count(), fitting)))
        results = []
        with closing(results_from(executor, tasks)) as arriving:
            for result in arriving:
                results.append(result)
                report(len(results))
        return results


def _run_on_threads(
    tasks: Sequence[Task[Result]], report: Callable[[int], object], threads: int
) -> list[Result]:
    results: dict[int, Result] = {}
    waiting, stop, failures = iter(range(len(tasks))), Stop(), []

    def work(thread: int, _: int) -> None:
        try:
            for index in waiting:
                results[index] = stop.run(tasks[index])
                if thread == 0:
                    report(len(results))
        except Exception as failure:
            failures.append(failure)  # the first is the cause, and it cancels the others
            stop.set()

    try:
        share_range(work, 0, min(threads, len(tasks)), 1)
    finally:
        stop.set()
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(tasks))]
