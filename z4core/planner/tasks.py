"""Cuts a plan's work into tasks, and shares those among threads or an executor's workers."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

from z4core.questions import Work
from z4core.runtime import Executor, Task, run_tasks, thread_count

_SHORTEST_ON_A_THREAD, _SHORTEST_FOR_EXECUTOR, _LONGEST_TASK = 2**13, 2**5, 2**19
_TASKS_PER_THREAD, _TASKS_FOR_EXECUTOR, _MOST_TASKS = 4, 16, 2**10


def _grain(cost: int, executor: Executor) -> int:
    """The steps for one task. An executor does not say how many workers it has."""
    if executor is None:
        wanted = max(_SHORTEST_ON_A_THREAD, cost // (_TASKS_PER_THREAD * thread_count()))
    else:
        wanted = max(_SHORTEST_FOR_EXECUTOR, cost // _TASKS_FOR_EXECUTOR)
    return max(min(wanted, _LONGEST_TASK), cost // _MOST_TASKS)


def _call_each(tasks: Sequence[Task[Any]]) -> list[Any]:
    return [task() for task in tasks]


def _bundles(
    works: Sequence[Work], groups: Sequence[Sequence[Task[Any]]], grain: int
) -> list[Task[list[Any]]]:
    """All tasks in order, with those that are far shorter than `grain` joined."""
    bundles, room = list[list[Task[Any]]](), 0.0
    for work, group in zip(works, groups, strict=True):
        for task in group:
            if room <= 0:
                bundles.append([])
                room = grain / 4
            bundles[-1].append(task)
            room -= work.cost / len(group)
    return [partial(_call_each, bundle) for bundle in bundles]


def carry_out(works: Sequence[Work], executor: Executor, memory: int) -> list[Any]:
    """The result of each work. No task needs more than `memory`."""
    cost = sum(work.cost for work in works)
    grain = _grain(cost, executor)
    groups = [work.tasks(grain) for work in works]
    if cost <= grain:
        results = iter(_call_each(list(chain(*groups))))
    else:
        results = chain(*run_tasks(_bundles(works, groups, grain), executor, "Summing", memory))
    return [
        work.combine(list(islice(results, len(group))))
        for work, group in zip(works, groups, strict=True)
    ]
