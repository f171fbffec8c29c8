"""Runs independent tasks, on this machine's threads or on a user's executor.

A task is a pure function of no arguments that can be pickled. Results come back in the order of the
tasks, so nothing depends on who ran which.
"""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import closing
from contextvars import ContextVar
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from z4core.limits import job_settings, thread_count, under_settings
from z4core.progress import progress
from z4core.threads import share_range

Result = TypeVar("Result")
Task = Callable[[], Result]

Executor = Any
"""A `concurrent.futures.Executor`, a Dask `Client`, or None for this process."""

_MOST_IN_FLIGHT = 4096

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Finished(NamedTuple):
    """Stands in for a task that had to run in the caller."""

    result: Any


def as_executor(executor: Executor) -> Executor:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}."
        )
    return executor


def checkpoint() -> None:
    """End a long task on another thread, once its job has failed or met Ctrl-C."""
    if (stop := _stop.get()) and stop.is_set():
        raise CancelledError


def results_from(executor: Executor, tasks: Iterable[Task[Result] | Finished]) -> Generator[Result]:
    """Yield each task's result from an executor. If one fails, the rest are cancelled."""
    if hasattr(executor, "get_executor"):  # Dask's own adapter; hashing each task would cost time
        executor = executor.get_executor(pure=False)
    settings, waiting = job_settings(), iter(tasks)
    futures: deque[Future[Result]] = deque()
    try:
        while True:
            for task in islice(waiting, _MOST_IN_FLIGHT - len(futures)):
                if isinstance(task, Finished):
                    futures.append(Future())
                    futures[-1].set_result(task.result)
                else:
                    futures.append(executor.submit(_call, partial(under_settings, settings, task)))
            if not futures:
                return
            yield futures[0].result()
            futures.popleft()
    finally:
        for future in futures:
            future.cancel()


def _call(task: Task[Result]) -> Result:
    """Dask would look inside the arguments of a task for futures, unless they are wrapped."""
    return task()


def run_tasks(tasks: Sequence[Task[Result]], executor: Executor, label: str) -> list[Result]:
    with progress(len(tasks), label, "tasks") as report:
        if executor is None:
            return _run_on_threads(tasks, report)
        results = []
        with closing(results_from(executor, tasks)) as arriving:
            for result in arriving:
                results.append(result)
                report(len(results))
        return results


def _run_on_threads(tasks: Sequence[Task[Result]], report: Callable[[int], object]) -> list[Result]:
    results: dict[int, Result] = {}
    waiting, stop, failures = iter(range(len(tasks))), threading.Event(), []

    def work(thread: int, _: int) -> None:
        token = _stop.set(stop)
        try:
            for index in waiting:
                checkpoint()
                results[index] = tasks[index]()
                if thread == 0:
                    report(len(results))
        except Exception as failure:
            failures.append(failure)  # the first is the cause, and it cancels the others
            stop.set()
        finally:
            _stop.reset(token)

    try:
        share_range(work, 0, min(thread_count(), len(tasks)), 1)
    finally:
        stop.set()
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(tasks))]
