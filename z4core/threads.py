"""Runs GIL-free kernels side by side on Python threads.

Numba's own threading layers are avoided: one aborts when two Python threads enter it, and another
is unsafe after a fork.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

from z4core.limits import thread_count


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="z4sim")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits no threads


def share_range(work: Callable[[int, int], object], start: int, stop: int, grain: int) -> None:
    """Call `work(low, high)` on one part of the range per thread, cut at multiples of `grain`."""
    grains = -((start - stop) // grain)
    parts = max(1, min(thread_count(), grains))
    cuts = [start + grains * part // parts * grain for part in range(parts)]
    own, *others = pairwise([*cuts, stop])
    futures = [_pool().submit(work, *span) for span in others]
    work(*own)
    for future, span in zip(futures, others, strict=True):
        if future.cancel():  # the pool is busy with another caller's job
            work(*span)
        else:
            future.result()
