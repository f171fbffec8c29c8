"""Runs GIL-free kernels side by side on Python threads.

Numba's own threading layers are avoided: one aborts when two Python threads enter it, and another
is unsafe after a fork. `ThreadPoolExecutor` refuses work once the main thread has ended,
and Ctrl-C can leave its Python-level locks held for good. The locks and queues here are atomic.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from functools import cache, partial
from itertools import pairwise
from queue import SimpleQueue
from threading import Lock, Thread
from typing import TypeVar

from z4core.runtime.cancellation import Stop, released
from z4core.runtime.configuration import thread_count

Result = TypeVar("Result")

_CORES = os.cpu_count() or 1


class _Part:
    """Work for whichever thread claims it first, under the settings of the one that made it."""

    def __init__(self, task: Callable[[], object]) -> None:
        self._task: Callable[[], object] = partial(copy_context().run, task)
        self._claim, self._failure = Lock(), SimpleQueue[BaseException | None]()

    def help(self) -> None:
        if self._claim.acquire(blocking=False):
            try:
                self._task()
                self._failure.put(None)
            except BaseException as error:
                self._failure.put(released(error))

    def finish(self) -> None:
        if self._claim.acquire(blocking=False):  # the helpers are busy, or there are none
            self._task()
        elif (error := self._failure.get()) is not None:
            raise error


class _Helpers:
    def __init__(self) -> None:
        self._waiting, self._count = SimpleQueue[_Part](), 0

    def _serve(self) -> None:
        while True:
            self._waiting.get().help()

    def offer(self, parts: list[_Part]) -> None:
        with suppress(RuntimeError):  # no more threads can be started
            while self._count < min(len(parts), _CORES):
                Thread(target=self._serve, name="z4sim", daemon=True).start()
                self._count += 1
        for part in parts if self._count else []:
            self._waiting.put(part)


_helpers = cache(_Helpers)

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)  # a child inherits no threads


def share_range(work: Callable[[int, int], object], start: int, stop: int, grain: int) -> None:
    """Call `work(low, high)` on one part of the range per thread, cut at multiples of `grain`."""
    grains = -((start - stop) // grain)
    parts = min(thread_count(), grains) if grains > 1 else 1
    if parts == 1:
        work(start, stop)
        return
    cuts = [start + grains * part // parts * grain for part in range(parts)]
    own, *others = pairwise([*cuts, stop])
    shared = [_Part(partial(work, *span)) for span in others]
    _helpers().offer(shared)
    work(*own)
    for part in shared:
        part.finish()


def side_by_side(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run long tasks on all threads. After an error or Ctrl-C here, the others stop too."""
    stop, results, waiting = Stop(), dict[int, Result](), iter(range(len(tasks)))

    def work(*_: int) -> None:
        for index in waiting:
            results[index] = stop.run(tasks[index])

    try:
        share_range(work, 0, len(tasks), 1)
    finally:
        stop.set()
    return [results[index] for index in range(len(tasks))]
