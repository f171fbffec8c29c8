"""Runs jobs in several processes, since Numba compiles one function at a time in each.

They share kernels through the cache. A job that needs a kernel which another process is compiling
goes to the back of the queue, so none is compiled twice and no process waits for one.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from z4core import settings
from z4core.runtime import compile_eagerly, is_kept, thread_count

_MOST_WORKERS = 8  # more would only wait for the kernels that all jobs need
_PAUSE = 0.1  # seconds, in case no other job is left


class _Busy(BaseException):
    """Nothing in a job may catch it."""


@contextmanager
def _claim(folder: Path, kernel: Any) -> Iterator[None]:
    if is_kept(kernel):
        yield
        return
    try:
        (claim := folder / f"{kernel.__module__}.{kernel.__name__}").touch(exist_ok=False)
    except FileExistsError:
        raise _Busy from None
    try:
        yield
    finally:
        claim.unlink()


def _jobs() -> dict[str, Callable[[], None]]:
    """Only the workers import the frameworks, which takes seconds."""
    from z4sim_compile.jobs import JOBS

    return {job.__name__: job for job in JOBS}


def _job_names() -> list[str]:
    return [*_jobs()]


def _attempt(name: str, folder: Path) -> tuple[str, bool]:
    """Also return whether the job is done."""
    compile_eagerly(partial(_claim, folder))
    try:
        with settings(threads=1):
            _jobs()[name]()
    except _Busy:
        time.sleep(_PAUSE)
        return name, False
    return name, True


def finished_jobs() -> Iterator[str]:
    """Run them all, and yield their names as they end."""
    workers = ProcessPoolExecutor(count := min(thread_count(), _MOST_WORKERS), get_context("spawn"))
    with TemporaryDirectory() as folder, workers:
        try:
            started = [workers.submit(_job_names) for _ in range(count)]
            waiting = {workers.submit(_attempt, x, Path(folder)) for x in started[0].result()}
            while waiting:
                finished, waiting = wait(waiting, return_when=FIRST_COMPLETED)
                for name, is_done in (each.result() for each in finished):
                    if is_done:
                        yield name
                    else:
                        waiting.add(workers.submit(_attempt, name, Path(folder)))
        finally:
            workers.shutdown(cancel_futures=True)
