"""Shots of wide unitary circuits with a few dozen T gates, from amplitudes alone."""

import math
from functools import partial

from z4core import circuits as ir
from z4core.engines.gate_by_gate.restoring import sample_gate_by_gate
from z4core.paths import STEPS_TO_PLAN
from z4core.questions import Declined, Engine, Plan, Planner, Shots
from z4core.shots import NEEDS_FINAL_MEASUREMENTS, FinalDraw, gates_before_readout

_MOST_T_GATES = 58
_QUBITS_PER_STEP = 16


def _steps(t_gates: int, num_qubits: int, shots: int) -> int:
    """Each T gate takes two amplitudes a shot. Past 15 gates, four more triple the cost of one."""
    sums = sum(6 + round(1.5 * 3 ** (max(0, t - 15) / 4)) for t in range(t_gates))
    per_row = sums + t_gates * num_qubits // _QUBITS_PER_STEP
    return 2 * shots * per_row + t_gates * (4 * STEPS_TO_PLAN + 20 * num_qubits)


def _least_effort(question: Shots) -> float:
    return (
        math.inf if question.is_clifford else _steps(1, question.program.num_qubits, question.count)
    )


def _plan(question: Shots, planner: Planner) -> Plan | Declined:
    program, width = question.program, question.program.num_qubits
    if question.wants_states or (gates := gates_before_readout(program)) is None:
        return Declined(NEEDS_FINAL_MEASUREMENTS)
    if ir.has_phase_gates(gates):
        return Declined("takes no rotations but T gates, and no gates with many controls")
    needed, _ = ir.split_by_need(ir.fold(ir.ops_of(program.steps), width), width, ())
    if (t_gates := int(ir.is_t(gates := needed[ir.is_gate(needed)]).sum())) > _MOST_T_GATES:
        return Declined(f"takes up to {_MOST_T_GATES} T gates, not {t_gates:,}")
    draw = partial(sample_gate_by_gate, gates, width, planner)
    steps = _steps(t_gates, width, question.count)
    return Plan(partial(FinalDraw, program, draw, question.history), steps, is_exact=False)


ENGINE = Engine("gate_by_gate", (Shots,), _plan, _least_effort)
