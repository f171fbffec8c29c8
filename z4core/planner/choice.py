"""The planner: it asks each engine and each route for a plan, and runs the cheapest."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

from z4core.arguments import Bits
from z4core.circuits import Ops
from z4core.engines import ENGINES
from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.numbers import NO_PHASE, ExactComplex, Phase, polar
from z4core.paths import Ket
from z4core.planner.amplitudes import keeping_table
from z4core.planner.refusals import blaming_costly_gates, fits, refusal_of
from z4core.planner.routes import ROUTES
from z4core.planner.tasks import carry_out
from z4core.questions import AllAmplitudes, Amplitudes, Declined, Engine, Plan, Question, Shots
from z4core.runtime import Executor, checkpoint, chosen_engine, interruptibly

Offer = Plan | Declined | ResourceLimitError

_NOT_WORTH_COMPARING = 300  # steps
_LONG_PASS = 2**27  # bytes; one pass over more would keep Ctrl-C waiting

_logger = logging.getLogger("z4core")


class DeclinedError(UnsupportedOperationError):
    """No engine that may be used answers a question. Its `args` are a name and a reason."""

    def __str__(self) -> str:
        name, reason = self.args
        return f"The engine {name} {reason}. Choose another, or leave the choice to the planner."


@cache
def _ways_for(kind: type, engine: str | None) -> list[Engine]:
    """A route is an engine without a name, which only asks other questions."""
    second_tries = (engine.second_try for engine in ENGINES if engine.second_try)
    ways = (way for way in (*ENGINES, *second_tries, *ROUTES) if kind in way.questions)
    return [way for way in ways if engine is None or way.name in ("", engine)]


def _in_order_of_promise(ways: list[Engine], question: Question) -> Iterator[tuple[float, Engine]]:
    """With their lower bounds. A way with none comes at once, and may spare the others theirs."""
    later = []
    for way in ways:
        if least := way.least_effort(question):
            later.append((least, way))
        else:
            yield 0, way
    yield from sorted(later, key=lambda pair: pair[0])


class Planner(NamedTuple):
    engine: str | None = None  # the only one that may be used
    rival: float = math.inf

    def for_one_of(self, count: int) -> Planner:
        return self._replace(rival=self.rival * min(1, 4 / max(1, count)))

    def plan(self, question: Question) -> Plan:
        """The cheapest plan within the limits or, if there is none, the cheapest of all.

        Raises:
            ResourceLimitError: If even planning is past a limit.
            DeclinedError: If every engine declines.
        """
        checkpoint()
        best: Plan | None = None
        offers = list[Offer]()
        kind: type = type(question)
        for least, way in _in_order_of_promise(_ways_for(kind, self.engine), question):
            if best and best.effort <= least:
                break
            if self.rival < least and any(isinstance(each, Plan) for each in offers):
                break
            offers.append(offer := self._ask(way, question, best))
            if isinstance(offer, Plan) and fits(offer):
                best = best if best and best.effort <= offer.effort else offer
                if best.effort <= _NOT_WORTH_COMPARING:
                    break
        plan = best or self._least_bad(offers)
        return keeping_table(question.ket, plan) if isinstance(question, AllAmplitudes) else plan

    def answer(self, question: Question, executor: Executor = None) -> Any:
        return self.carry_out(question, executor)[0]

    def carry_out(self, question: Question, executor: Executor = None) -> tuple[Any, str]:
        """The answer, and the name of the engine that gave it."""
        with blaming_costly_gates(question):
            return self.run(question, plan := self.fitting_plan(question), executor), plan.engine

    def fitting_plan(self, question: Question) -> Plan:
        if not fits(plan := self.plan(question)):
            raise refusal_of(question, plan, self.plan)
        return plan

    def run(self, question: Question, plan: Plan, executor: Executor) -> Any:
        """For a plan that fits."""
        kind = type(question).__name__
        _logger.debug("%s by %s: %d steps, %d bytes", kind, plan.engine, plan.steps, plan.memory)
        results = partial(carry_out, plan.works, executor, plan.memory) if plan.works else list
        is_long = plan.works and plan.memory > _LONG_PASS
        return plan.run(*(interruptibly(results) if is_long else results()))

    def _ask(self, way: Engine, question: Question, best: Plan | None) -> Offer:
        """An engine's own questions may go to any engine. A route's stay with the chosen one."""
        rival = min(self.rival, best.effort) if best else self.rival
        try:
            offer = way.plan(question, Planner(None if way.name else self.engine, rival))
        except ResourceLimitError as error:
            error._engine = way.name or error._engine
            return error
        except DeclinedError as error:
            return Declined(error.args[1])
        if isinstance(offer, Declined):
            return offer if way.name else Declined("")
        return offer._replace(engine=way.name or offer.engine or self.engine or ENGINES[0].name)

    def _least_bad(self, offers: list[Offer]) -> Plan:
        plans = [each for each in offers if isinstance(each, Plan)]
        errors = [each for each in offers if isinstance(each, ResourceLimitError)]
        if plan := min(plans, key=lambda each: (each.effort, each.steps), default=None):
            # An engine that could not even plan may be nearer to its limit than a hopeless one.
            errors = [each for each in errors if plan.is_partial and each._steps < plan.steps]
            if not errors:
                return plan
        if errors:
            raise errors[0]
        reasons = [each.reason for each in offers if isinstance(each, Declined) and each.reason]
        is_sampler = any(way.name == self.engine and way.questions == (Shots,) for way in ENGINES)
        usual = "only takes shots" if is_sampler else "does not answer this kind of question"
        raise DeclinedError(self.engine, next((x for x in reasons if x != usual), usual))


def users_planner() -> Planner:
    """The one for a caller's own questions, which follows `settings(engine=...)`."""
    return Planner(chosen_engine())


def path_sum(ops: Ops, num_qubits: int, ends: Bits, phase: Phase = NO_PHASE) -> ExactComplex:
    """⟨ends|ops|0…0⟩ times a phase."""
    value = Planner().answer(Amplitudes(Ket(num_qubits, ops), ends[None]))[0]
    return value * polar(0, 0, phase) if value and phase else value
