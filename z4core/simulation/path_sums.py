"""One amplitude of gates and projections on |0…0⟩, with T gates or without.

The elimination sums out every variable that no T gate touches. What is left is a phase form.
"""

from __future__ import annotations

import numpy as np

from z4core.circuits.cones import split_by_need
from z4core.circuits.folding import fold
from z4core.circuits.ops import Ops
from z4core.circuits.paths import Paths, trace
from z4core.exact import ExactComplex, polar
from z4core.f2.words import Indices
from z4core.forms.dense import DenseForm
from z4core.forms.sums import gauss_sum, partial_sum
from z4core.limits import require_budget
from z4core.magic.convert import from_dense
from z4core.magic.plan import Plan, evaluate, plan_sum
from z4core.phase import NO_PHASE, Phase
from z4core.tasks import Executor
from z4core.validation import Bits


def trace_in_order(ops: Ops, num_qubits: int, ends: Bits) -> tuple[Paths, Bits]:
    """The form in the order that keeps sweeps narrow, and the ends as `trace` leaves them."""
    paths = trace(ops, num_qubits, known := np.array(ends, np.uint8))
    if len(paths.t_variables):
        ops, _ = split_by_need(fold(ops, num_qubits), num_qubits, np.arange(num_qubits))
        paths = trace(ops, num_qubits, known := np.array(ends, np.uint8))
    return paths, known


def _steps_to_simplify(t_gates: int) -> int:
    """The form is dense in the T gates' variables, so very many are costly before any branching."""
    return t_gates**3 >> 15


def sum_around(paths: Paths, kept: Indices) -> DenseForm | None:
    """The sum over all but the kept variables, or None if it is zero everywhere."""
    count = len(paths.t_variables)
    require_budget(_steps_to_simplify(count), f"Simplifying {count:,} T gates")
    dense = None if paths.is_impossible else partial_sum(paths.form, kept)
    return dense if dense and dense.is_possible() else None


def plan_amplitude(ops: Ops, num_qubits: int, ends: Bits, phase: Phase = NO_PHASE) -> Plan:
    """Prepare ⟨ends|ops|0…0⟩ times a phase. That takes polynomial time."""
    paths, _ = trace_in_order(ops, num_qubits, ends)
    if paths.is_impossible:
        return Plan(ExactComplex(0))
    if not len(paths.t_variables):
        return Plan(gauss_sum(paths.form, phase))
    if (dense := sum_around(paths, paths.t_variables[::-1])) is None:
        return Plan(ExactComplex(0))
    plan = plan_sum(from_dense(dense, np.ones(len(paths.t_variables), np.uint8)))
    return plan._replace(scalar=plan.scalar * polar(0, 0, phase)) if plan.scalar else plan


def path_sum(
    ops: Ops, num_qubits: int, ends: Bits, phase: Phase = NO_PHASE, executor: Executor = None
) -> ExactComplex:
    """⟨ends|ops|0…0⟩ times a phase."""
    plan = plan_amplitude(ops, num_qubits, ends, phase)
    return evaluate([plan], executor, "This sum")[0] if plan.factors else plan.scalar
