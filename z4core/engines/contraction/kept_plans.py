"""Keeps the latest plans, so that other outcomes and angles on one graph need no search."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

Kept = TypeVar("Kept")

_MOST_BYTES = 2**26


class KeptPlans(Generic[Kept]):
    """A cache that is bounded in bytes: an observable may have thousands of small graphs."""

    def __init__(self, size_of: Callable[[Kept], int]) -> None:
        self._plans, self._size_of = OrderedDict[Hashable, Kept](), size_of
        self._lock, self._bytes = Lock(), 0

    def get(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        with self._lock:
            if key in self._plans:
                self._plans.move_to_end(key)
                return self._plans[key]
        plan = make()
        with self._lock:
            if self._plans.setdefault(key, plan) is plan:
                self._bytes += self._size_of(plan)
            while self._bytes > _MOST_BYTES and len(self._plans) > 1:
                self._bytes -= self._size_of(self._plans.popitem(last=False)[1])
        return plan

    def clear(self) -> None:
        with self._lock:
            self._plans.clear()
            self._bytes = 0
