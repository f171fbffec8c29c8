"""Runs jobs in several processes, since Numba compiles one function at a time in each.

They share kernels through the cache. A job that needs a kernel which another process is compiling
goes to the back of the queue, so none is compiled twice and no process waits for one.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from z4core import settings
from z4core.runtime import compile_eagerly, is_kept, thread_count

Job = Callable[[], None]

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


def _attempt(job: Job, folder: Path) -> tuple[Job, bool]:
    """Also return whether it is done."""
    compile_eagerly(partial(_claim, folder))
    try:
        with settings(threads=1):
            job()
    except _Busy:
        time.sleep(_PAUSE)
        return job, False
    return job, True


def as_they_finish(jobs: Sequence[Job]) -> Iterator[Job]:
    workers = ProcessPoolExecutor(min(thread_count(), len(jobs)), get_context("spawn"))
    with TemporaryDirectory() as folder, workers:
        waiting = {workers.submit(_attempt, job, Path(folder)) for job in jobs}
        try:
            while waiting:
                finished, waiting = wait(waiting, return_when=FIRST_COMPLETED)
                for job, is_done in (each.result() for each in finished):
                    if is_done:
                        yield job
                    else:
                        waiting.add(workers.submit(_attempt, job, Path(folder)))
        finally:
            workers.shutdown(cancel_futures=True)
