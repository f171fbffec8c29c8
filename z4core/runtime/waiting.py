"""Lets Ctrl-C through while a kernel makes a pass over a table of gigabytes."""

from collections.abc import Callable
from contextvars import copy_context
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from z4core.runtime.cancellation import Stop, released

Result = TypeVar("Result")


def interruptibly(task: Callable[[], Result]) -> Result:
    """Wait for a task on another thread. After Ctrl-C, it ends there at its next checkpoint."""
    stop, outcomes = Stop(), SimpleQueue[tuple[Any, BaseException | None]]()

    def work() -> None:
        try:
            outcomes.put((stop.run(task), None))
        except BaseException as error:
            outcomes.put((None, released(error)))

    try:
        try:
            Thread(target=copy_context().run, args=[work], name="z4sim", daemon=True).start()
        except RuntimeError:  # no more threads can be started
            return task()
        result, error = outcomes.get()
    finally:
        stop.set()
    if error is not None:
        raise error
    return result
