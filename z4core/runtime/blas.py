"""Holds BLAS to one thread, so that our own threads can share its products.

BLAS has one setting for the whole process, and threadpoolctl lets only the thread that changed it
change it back. Jobs overlap and end in any order, so a thread of its own holds the setting for all.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

_lock, _users, _holders = Lock(), set[object](), list[tuple[Thread, SimpleQueue[None]]]()


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _hold(libraries: Any, ready: SimpleQueue[None], done: SimpleQueue[None]) -> None:
    try:
        with libraries.limit(limits=1):
            ready.put(None)
            done.get()
    finally:
        ready.put(None)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    user = object()
    try:
        with _lock, suppress(RuntimeError):  # no more threads can be started
            _users.add(user)
            if not _holders:
                ready, done = SimpleQueue[None](), SimpleQueue[None]()
                holder = Thread(target=_hold, args=(_libraries(), ready, done), daemon=True)
                holder.start()
                _holders.append((holder, done))
                ready.get()
        yield
    finally:
        with _lock:
            _users.discard(user)
            if _holders and not _users:
                holder, done = _holders.pop()
                done.put(None)
                holder.join()
