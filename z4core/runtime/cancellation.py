"""Cancels work on other threads, which Ctrl-C does not reach."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from contextvars import ContextVar
from traceback import clear_frames
from typing import TypeVar

Result = TypeVar("Result")


class Stop:
    """A signal to the work that runs under it, and to all that this work starts."""

    def __init__(self) -> None:
        self._is_set, self._outer = False, _current.get()

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set or (self._outer is not None and self._outer.is_set())

    def run(self, task: Callable[[], Result]) -> Result:
        token = _current.set(self)
        try:
            checkpoint()
            return task()
        finally:
            _current.reset(token)


_current: ContextVar[Stop | None] = ContextVar("stop", default=None)


def checkpoint() -> None:
    """Raise CancelledError if the work on this thread has been told to stop."""
    if (stop := _current.get()) and stop.is_set():
        raise CancelledError


def released(error: BaseException) -> BaseException:
    """Free the arrays and progress bars of failed work, before its error goes to another thread.

    The queue that carries an error is in its traceback, so only the collector would free them.
    """
    clear_frames(error.__traceback__)
    return error
