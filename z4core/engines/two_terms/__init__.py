"""A few gates with many controls, or a few rotations, each written as two Clifford terms."""

import math

from z4core import circuits as ir
from z4core.engines.two_terms.expansion import Expansion, least_cost
from z4core.numbers import ExactValues
from z4core.paths import Ket
from z4core.questions import Amplitudes, Declined, Engine, Plan, Planner
from z4core.runtime import budget

_GATES = "gates to expand"


def _gates_to_expand(ket: Ket) -> list[ir.PhaseGate]:
    """Those with controls or, if there are none, all phase gates but T."""
    if _GATES not in ket.kept:
        gates = ir.phase_gates_of(ket.ops) if ir.has_phase_gates(ket.ops) else []
        ket.kept[_GATES] = [gate for gate in gates if len(gate.wires) > 1] or gates
    return ket.kept[_GATES]


def _least_effort(question: Amplitudes) -> float:
    ket, outcomes = question
    if len(outcomes) != 1 or ket.is_clifford or not (gates := _gates_to_expand(ket)):
        return math.inf
    return least_cost(ket.ops, len(gates))


def _plan(question: Amplitudes, planner: Planner) -> Plan | Declined:
    ket, outcomes = question
    if len(outcomes) != 1:
        return Declined("gives one amplitude at a time")
    if not (gates := _gates_to_expand(ket)):
        return Declined("finds no gate with controls or rotation to expand")
    work = Expansion(ket.ops, outcomes[0], gates, planner, least_cost(ket.ops, len(gates)))
    if not (is_hopeless := work.cost > budget()):
        work = Expansion.of(*work[:-1])
    plan = Plan(lambda total: ExactValues.of([total]), work.cost, works=[work])
    return plan._replace(is_exact=ir.is_exact(ket.ops), is_partial=is_hopeless)


ENGINE = Engine("two_terms", (Amplitudes,), _plan, _least_effort)
