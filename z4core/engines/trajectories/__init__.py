"""Shots by *trajectories*: each shot has a tableau and a vector of its own, so any channel runs."""

from z4core import circuits as ir
from z4core.engines.trajectories.batches import STEPS_TO_START, Trajectories
from z4core.questions import Declined, Engine, Plan, Planner, Shots
from z4core.shots import tableau_steps

_STEPS_PER_ROTATION = 30


def _steps_on_tableaus(question: Shots, steps: list[ir.Step]) -> float:
    width = max(1, question.program.num_qubits)
    return STEPS_TO_START + question.count * tableau_steps(ir.ops_of(steps), width)


def _least_effort(question: Shots) -> float:
    rehearsal = _STEPS_PER_ROTATION * question.rotations
    return _steps_on_tableaus(question, [*question.program.steps]) + rehearsal


def _plan(question: Shots, _: Planner) -> Plan | Declined:
    program = question.program
    if ir.PROJECT in ir.ops_of(question.steps)[:, 0]:
        return Declined("cannot start from a measured state")
    if any(isinstance(step, ir.Peek) for step in question.steps):
        return Declined("takes no observables with Pauli targets")
    source = Trajectories(program, question.count, question.history)
    has_loops = any(isinstance(step, ir.Loop) for step in question.steps)
    if question.is_clifford and program.noise.is_clifford and not has_loops:
        memory = 4 * ir.tableau_bytes(program.num_qubits)
        overhead = _steps_on_tableaus(question, question.steps)
        return Plan(lambda: source, 0, memory, overhead=overhead, is_exact=False)
    return source.rehearsed()


ENGINE = Engine("trajectories", (Shots,), _plan, _least_effort)
