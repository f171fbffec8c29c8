"""One amplitude of gates and projections on |0…0⟩, with phase gates or without.

The elimination sums out every variable that no phase gate touches. What is left is a phase form.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.circuits import Ops
from z4core.engines.state_vector.vectors import StateVector, VectorEntry, state_vector
from z4core.engines.two_terms.expansion import Expansion, least_cost
from z4core.errors import ResourceLimitError
from z4core.f2 import Indices
from z4core.forms import DenseForm, gauss_sum, partial_sum
from z4core.magic import Plan, evaluate, from_dense, plan_float_sum, plan_sum
from z4core.numbers import NO_PHASE, ExactComplex, Phase, polar
from z4core.paths.feynman_paths import Paths, trace
from z4core.paths.graph_state import deep_amplitude, is_deep
from z4core.runtime import Executor, budget, require_budget

STEPS_TO_PLAN = 3000
"""About what it costs to plan one amplitude of a small circuit."""

_T_GATES_PER_CONTROL = 8
_STEPS_PER_T_GATE = 100  # to plan its move
_WORTH_NO_FORM = 10**4  # steps


def trace_in_order(ops: Ops, num_qubits: int, ends: Bits) -> tuple[Paths, Bits]:
    """The form, with its variables in an order that keeps a sweep's table small. Also return
    `ends`, with the value of each open output that proved to be constant.
    """
    if ir.has_controls(ops):
        spares = ir.spare_wires(ops)
        ops, ends = ir.without_controls(ops, num_qubits), np.pad(ends, (0, spares))
    paths = trace(ops, len(ends), known := np.array(ends, np.uint8))
    if len(paths.t_variables):
        ops, _ = ir.split_by_need(ir.fold(ops, len(ends)), len(ends), np.arange(len(ends)))
        paths = trace(ops, len(ends), known := np.array(ends, np.uint8))
    return paths._replace(outputs=paths.outputs[:num_qubits]), known[:num_qubits]


def global_phase(paths: Paths) -> Phase:
    return Phase(radians=ir.as_radians(paths.angle)) if paths.angle else NO_PHASE


def _steps_to_simplify(t_gates: int) -> int:
    """The form is dense in the T gates' variables, so very many are costly before any branching."""
    return t_gates**3 >> 15


def sum_around(paths: Paths, kept: Indices) -> DenseForm | None:
    """The sum over all but the kept variables, or None if it is zero everywhere."""
    count = len(paths.t_variables)
    require_budget(_steps_to_simplify(count), f"Simplifying {count:,} non-Clifford gates")
    dense = None if paths.is_impossible else partial_sum(paths.form, kept)
    return dense if dense and dense.is_possible() else None


def _clifford_amplitude(ops: Ops, ends: Bits, phase: Phase) -> ExactComplex:
    if is_deep(ops, len(ends)):
        value = deep_amplitude(ops, ends)
        return value * polar(0, 0, phase) if value else value
    paths = trace(ops, len(ends), np.array(ends, np.uint8))
    return ExactComplex(0) if paths.is_impossible else gauss_sum(paths.form, phase)


def _plan_one_form(ops: Ops, num_qubits: int, ends: Bits, phase: Phase) -> Plan:
    paths, _ = trace_in_order(ops, num_qubits, ends)
    if paths.is_impossible:
        return Plan(ExactComplex(0))
    phase = phase + global_phase(paths) if paths.angle else phase
    if not len(kept := paths.t_variables[::-1]):
        return Plan(gauss_sum(paths.form, phase))
    if (dense := sum_around(paths, kept)) is None:
        return Plan(ExactComplex(0))
    if paths.has_only_t_gates():
        plan = plan_sum(from_dense(dense, np.ones(len(kept), np.uint8)))
    else:
        plan = plan_float_sum(dense, paths.radians(kept))
    return plan._replace(scalar=plan.scalar * polar(0, 0, phase)) if plan.scalar else plan


def _plan_forms(ops: Ops, num_qubits: int, ends: Bits, phase: Phase) -> Plan:
    """Phase gates go into one form, or are expanded into two terms each, whichever costs less.

    Those with controls are the first to be expanded.
    """
    if not ir.has_phase_gates(ops) or not (gates := ir.phase_gates_of(ops)):
        return _plan_one_form(ops, num_qubits, ends, phase)
    gates = [gate for gate in gates if len(gate.wires) > 1] or gates

    def expanded() -> Plan:
        plan_term = partial(_plan_forms, num_qubits=num_qubits, ends=ends, phase=NO_PHASE)
        return Plan(polar(0, 0, phase), [Expansion.of(ops, gates, plan_term)])

    floor = least_cost(ops, len(gates))
    t_gates = _T_GATES_PER_CONTROL * sum(len(gate.wires) - 1 for gate in gates)
    if floor <= min(budget(), _STEPS_PER_T_GATE * t_gates + _steps_to_simplify(t_gates)):
        return expanded()
    try:
        plan = _plan_one_form(ops, num_qubits, ends, phase)
    except ResourceLimitError:
        if floor > budget():
            raise
        return expanded()
    return plan if plan.cost <= floor else min(plan, expanded(), key=lambda each: each.cost)


def steps_to_plan(ops: Ops) -> int:
    """About what it costs to get a circuit's form ready for summing."""
    codes = ops[:, 0]
    gates = int(np.count_nonzero(codes >= ir.T) + 3 * np.count_nonzero(codes == ir.CONTROL))
    return STEPS_TO_PLAN + _STEPS_PER_T_GATE * gates + _steps_to_simplify(gates)


def is_plainly_best(vector: StateVector, ops: Ops) -> bool:
    """Whether a vector is done before a form is ready. T gates alone are first left to cancel."""
    if ir.has_phase_gates(ops):
        return vector.cost <= steps_to_plan(ops)
    return vector.cost + _WORTH_NO_FORM <= _steps_to_simplify(int(np.count_nonzero(ir.is_t(ops))))


def plan_amplitude(ops: Ops, num_qubits: int, ends: Bits, phase: Phase = NO_PHASE) -> Plan:
    """Prepare ⟨ends|ops|0…0⟩ times a phase, by forms or by a vector. That takes polynomial time."""
    if ir.is_clifford(ops):
        return Plan(_clifford_amplitude(ops, ends, phase))
    vector = state_vector(ops, num_qubits)
    if not (vector and vector.cost <= STEPS_TO_PLAN and ir.has_phase_gates(ops)):
        ops, tail = ir.split_tail(ops)
        if tail:
            ends, angle = tail.pull_back(ends)
            phase += ir.as_phase(angle)
            vector = None if ir.is_clifford(ops) else state_vector(ops, num_qubits)
    if not vector:
        return _plan_forms(ops, num_qubits, ends, phase)
    place = int(ends @ (1 << np.arange(num_qubits)))
    plans = [Plan(polar(0, 0, phase), [VectorEntry(vector, place)])]
    if not is_plainly_best(vector, ops):
        with suppress(ResourceLimitError):
            plans.insert(0, _plan_forms(ops, num_qubits, ends, phase))
    return min(plans, key=lambda plan: plan.cost)


def path_sum(
    ops: Ops, num_qubits: int, ends: Bits, phase: Phase = NO_PHASE, executor: Executor = None
) -> ExactComplex:
    """⟨ends|ops|0…0⟩ times a phase."""
    plan = plan_amplitude(ops, num_qubits, ends, phase)
    return evaluate([plan], executor, "This sum")[0] if plan.factors else plan.scalar
