"""What `explain` returns."""

import numpy as np

from z4core.circuits import Program
from z4core.engines import ENGINES
from z4core.errors import ResourceLimitError
from z4core.planner.choice import DeclinedError, Planner
from z4core.planner.refusals import fits
from z4core.planner.sampling import shots_of
from z4core.questions import PhaseSum, Plan, Question, Shots
from z4core.runtime import chosen_engine, job_settings, overriding, readable_count, readable_size
from z4core.shots import History


def _plan_or_bound(question: Question, engine: str | None) -> Plan:
    """Where planning itself is past a limit, a plan that only says how much was needed."""
    try:
        return Planner(engine).plan(question)
    except ResourceLimitError as error:
        needs = Plan(list, error._steps, error._memory, is_partial=True)
        summing = next(each.name for each in ENGINES if PhaseSum in each.questions)
        return needs._replace(engine=error._engine or engine or summing)


def _estimate(plan: Plan) -> str:
    steps = f"{plan.steps:,}" if plan.steps < 10**9 else readable_count(plan.steps)
    words = f"{'at least ' * plan.is_partial}{steps} step{'s' * (plan.steps != 1)}"
    remarks = plan.note and f"at {plan.note}", "in floats" * (not plan.is_exact)
    verdict = "past a limit" * (not fits(plan))
    return ", ".join(filter(None, [words, readable_size(plan.memory), *remarks, verdict]))


class Explanation:
    """The plan for a question. Printing it lists each engine's estimate, or why it declines.

    Attributes:
        engine: The name of the engine that would answer, or that would do most of the work.
        steps: The estimate that `cost` gives, and that the budget limits.
        memory: The bytes of the engine's largest tables.
    """

    def __init__(self, question: Question) -> None:
        self._question, self._settings = question, job_settings()
        self._plan = plan = _plan_or_bound(question, chosen_engine())
        self.engine, self.steps, self.memory = plan.engine, plan.steps, plan.memory

    def __repr__(self) -> str:
        return f"<Plan by {self.engine}: {_estimate(self._plan)}>"

    def __str__(self) -> str:
        lines, width = [], max(len(engine.name) for engine in ENGINES)
        with overriding(self._settings):
            for name in (engine.name for engine in ENGINES):
                try:
                    is_chosen = name == self.engine
                    verdict = _estimate(
                        self._plan if is_chosen else _plan_or_bound(self._question, name)
                    )
                except DeclinedError as error:
                    verdict = error.args[1]
                lines.append(f"{'*' if is_chosen else ' '} {name:{width}}  {verdict}")
        return "\n".join(lines)


def explain_shots(program: Program, count: int, *, keeps_history: bool = False) -> Explanation:
    """With `keeps_history`, a single shot is planned as `one_shot` takes it."""
    rng = np.random.default_rng(0)
    return Explanation(
        Shots(program, 1, rng, History())
        if keeps_history and count == 1
        else shots_of(program, count, rng)
    )
