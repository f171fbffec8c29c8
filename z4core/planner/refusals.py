"""Holds a plan to the budget and the memory limit, and tells a user why a job is past them."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from z4core import circuits as ir
from z4core.errors import CostlyGatesError, ResourceLimitError
from z4core.questions import (
    AllAmplitudes,
    Amplitudes,
    Expectations,
    Marginal,
    MixedMeans,
    NoisyExpectations,
    Overlap,
    PhaseSum,
    Plan,
    Question,
    ReducedState,
    Shots,
)
from z4core.runtime import (
    budget,
    chosen_engine,
    memory_limit,
    most_exact_steps,
    past_budget,
    past_memory,
    shots_that_fit,
)

_TWIRL_ADVICE = (
    "With twirl=True, each channel is replaced by its Pauli twirl, which is cheap but approximate."
)
_JOBS = {
    AllAmplitudes: "A table of all amplitudes",
    Marginal: "This marginal",
    Expectations: "This observable",
    NoisyExpectations: "This observable's exact mean",
    ReducedState: "The state of these qubits",
}
_MOST_NAMED, _SHARES_TO_TRY = 6, (0.9, 0.8, 0.5, 0.1)


def fits(plan: Plan) -> bool:
    is_affordable = not plan.steps or plan.steps <= budget()
    return is_affordable and (not plan.memory or plan.memory <= memory_limit(plan.memory))


def _fewer_shots(question: Shots, plan: Plan, plan_for: Callable[[Shots], Plan]) -> int:
    """A number that fits. Shots share work, so fewer can cost more than their share."""
    count = question.count
    with suppress(ResourceLimitError):
        for caution in (*_SHARES_TO_TRY, 0):
            count = max(1, int(caution * (count * int(budget()) // plan.steps)))
            if (plan := plan_for(replace(question, count=count))).steps <= budget():
                return count * fits(plan)
            if count == 1:
                break
    return 0


def refusal_of(question: Question, plan: Plan, plan_for: Callable[..., Plan]) -> ResourceLimitError:
    job = _JOBS.get(type(question), "This sum")
    note = plan.note and f", at {plan.note}"
    which = "chosen" if chosen_engine() else "cheapest"
    advice = f"The {which} engine is {plan.engine}{note}; explain lists the others. "
    if plan.is_exact and most_exact_steps() == math.inf and not isinstance(question, Shots):
        advice += "If floats will do, `with z4core.settings(exact=False):` may cost far less. "
    if isinstance(question, Amplitudes) and len(question.outcomes) > 1:
        job = "This list of amplitudes"
    if isinstance(question, Shots):
        job = f"Taking {question.count:,} shot{'s' * (question.count > 1)}"
        fitting = _fewer_shots(question, plan, plan_for) if plan.steps > budget() else 0
        advice = shots_that_fit(fitting) + advice
    if plan.steps > budget():
        return past_budget(plan.steps, job, plan.is_partial, advice)
    return past_memory(plan.memory, job, advice)


def _census(count: int, kind: str, wires: list[int]) -> str:
    named, plural = sorted(set(wires)), "s" * (count > 1)
    shown = ", ".join([*map(str, named[:_MOST_NAMED]), *["…"] * (len(named) > _MOST_NAMED)])
    return f"{count:,} {kind.format(s=plural)} (on qubit{'s' * (len(named) > 1)} {shown})"


def _costly_gates(ops: ir.Ops) -> str:
    """A sentence about them, unless they are only T gates."""
    if not (gates := ir.phase_gates_of(ops)):
        return ""
    rotated = [gate.wires[0] for gate in gates if len(gate.wires) == 1]
    wide = [gate.wires for gate in gates if len(gate.wires) > 1]
    most = max(map(len, wide), default=1) - 1
    controls = f"up to {most} controls" if most > 1 else "one control"
    kinds = [
        (len(rotated), "rotation{s} by other angles than multiples of π/4", rotated),
        (len(wide), "gate{s} with " + controls, [q for each in wide for q in each]),
        (int(np.count_nonzero(ir.is_t(ops))), "T gate{s}", ops[ir.is_t(ops), 1].tolist()),
    ]
    causes = " and ".join(_census(*kind) for kind in kinds if kind[0])
    return f"The circuit's costly gates come to {causes}."


def with_advice(error: ResourceLimitError, advice: str) -> CostlyGatesError:
    longer = CostlyGatesError(f"{error} {advice}")
    vars(longer).update(vars(error))
    return longer


@contextmanager
def suggesting_twirl(noise: ir.NoiseTable) -> Iterator[None]:
    """Turn a `ResourceLimitError` into a `CostlyGatesError`, if some channel is not Pauli."""
    try:
        yield
    except ResourceLimitError as error:
        if not noise.could_be_twirled or error._advises_twirl:
            raise
        error._advises_twirl = True
        raise with_advice(error, _TWIRL_ADVICE) from None


def _ops_in(question: Question) -> ir.Ops:
    if isinstance(question, Shots | NoisyExpectations | ReducedState):
        return ir.ops_of(question.program.walk())
    if isinstance(question, Overlap):
        return ir.join([question.ket.ops, question.bra.ops])
    return ir.join([] if isinstance(question, PhaseSum | MixedMeans) else [question.ket.ops])


@contextmanager
def blaming_costly_gates(question: Question) -> Iterator[None]:
    """Make a refusal name the gates and channels that cost so much."""
    try:
        yield
    except ResourceLimitError as error:
        causes = "" if isinstance(error, CostlyGatesError) else _costly_gates(_ops_in(question))
        program = getattr(question, "program", None)
        with suggesting_twirl(program.noise if program else ir.NoiseTable()):
            raise (with_advice(error, causes) if causes else error) from None
