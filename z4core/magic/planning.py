"""Chooses how to sum each part of a form, keeps to the budget, and shares out the work."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, Protocol

from z4core.engines.branching.search import Branching
from z4core.engines.sweep.exact import ClosedSweep, Sweep
from z4core.engines.sweep.floats import ClosedFloatSweep, FloatSweep, Radians, with_angles
from z4core.forms import DenseForm
from z4core.magic.conversion import components, parts, restricted, scalar
from z4core.magic.masks import members
from z4core.magic.phase_form import Form
from z4core.magic.simplify import simplify
from z4core.numbers import ExactComplex
from z4core.runtime import (
    Executor,
    Task,
    checkpoint,
    progress,
    require_budget,
    require_memory,
    run_tasks,
    thread_count,
)

_NOT_WORTH_COMPARING = 300  # steps
_SHORTEST_ON_A_THREAD, _SHORTEST_FOR_EXECUTOR, _LONGEST_TASK = 2**13, 2**5, 2**19
_TASKS_PER_THREAD, _TASKS_FOR_EXECUTOR, _MOST_TASKS = 4, 16, 2**10


class Work(Protocol):
    """Something to compute, in pure tasks of about `grain` steps each where it can be cut."""

    @property
    def cost(self) -> int: ...
    def tasks(self, grain: int) -> Sequence[Task[Any]]: ...
    def combine(self, results: Sequence[Any]) -> Any: ...


class Plan(NamedTuple):
    """A number that is a scalar times the results of some work."""

    scalar: ExactComplex
    factors: Sequence[Work] = ()

    @property
    def cost(self) -> int:
        return sum(factor.cost for factor in self.factors)

    def value_here(self) -> ExactComplex:
        """Do the work in this thread, as part of a job that is within the budget."""
        values = (work.combine(_call_each(work.tasks(_LONGEST_TASK))) for work in self.factors)
        return math.prod(values, start=self.scalar)


def _cheapest(form: Form) -> Work:
    sweep = Sweep.of(form)
    if sweep is None:
        return Branching.of(form)
    if sweep.cost > _NOT_WORTH_COMPARING:
        branching = Branching.of(form, sweep.cost)
        if branching.cost < sweep.cost:
            return branching
    return ClosedSweep(*sweep)


def plan_sum(form: Form) -> Plan:
    """Simplify a form, in place. Each gadget's slot must be below those of its variables."""
    if not simplify(form):
        return Plan(ExactComplex(0))
    return Plan(scalar(form), [_cheapest(part) for part in parts(form)])


def plan_float_sum(dense: DenseForm, radians: Radians) -> Plan:
    """The sum of a dense form with any angle on each variable.

    Raises:
        ResourceLimitError: If a table is past the memory limit.
    """
    form, angles, phase = with_angles(dense, radians)
    sweeps = [FloatSweep.of(restricted(form, s), angles[members(s)]) for s in components(form)]
    require_memory(max((sweep.size for sweep in sweeps), default=0), "The table of this sum")
    return Plan(scalar(form) * phase, [ClosedFloatSweep(*sweep) for sweep in sweeps])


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


def carry_out(works: Sequence[Work], executor: Executor, job: str) -> list[Any]:
    """The result of each work.

    Raises:
        ResourceLimitError: If together they are past the budget.
    """
    cost = sum(work.cost for work in works)
    require_budget(cost, job)
    grain = _grain(cost, executor)
    groups = [work.tasks(grain) for work in works]
    if cost <= grain:
        results = iter(_call_each(list(chain(*groups))))
    else:
        results = chain(*run_tasks(_bundles(works, groups, grain), executor, "Summing"))
    return [
        work.combine(list(islice(results, len(group))))
        for work, group in zip(works, groups, strict=True)
    ]


def evaluate(plans: Iterable[Plan], executor: Executor, job: str) -> list[ExactComplex]:
    """The value of each plan. Planning stops as soon as they are past the budget."""
    made, cost = [], 0
    with progress(None, "Planning", "sums") as report:
        for plan in plans:
            checkpoint()
            made.append(plan)
            cost += plan.cost
            require_budget(cost, job)
            report(len(made))
    works = [work for plan in made for work in plan.factors]
    values = iter(carry_out(works, executor, job) if works else ())
    return [math.prod(islice(values, len(plan.factors)), start=plan.scalar) for plan in made]
