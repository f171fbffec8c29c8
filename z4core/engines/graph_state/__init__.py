"""Deep Clifford circuits, as a graph state that their gates update, a layer at a time."""

import math

from z4core.numbers import ExactValues
from z4core.paths import deep_amplitude, has_room_for_graph, is_deep
from z4core.questions import Amplitudes, Declined, Engine, Plan, Planner

_OPS_PER_STEP_IF_DEEP = 24  # a third of the updates that an elimination makes


def _least_effort(question: Amplitudes) -> float:
    ket = question.ket
    if len(question.outcomes) != 1 or not ket.is_clifford:
        return math.inf
    return 0 if ket.known_graph else 1 + len(ket.ops) // _OPS_PER_STEP_IF_DEEP


def _plan(question: Amplitudes, _: Planner) -> Plan | Declined:
    ket, outcomes = question
    if not ket.is_stabilizer:
        return Declined("takes only Clifford gates, and no marginals")
    if len(outcomes) != 1:
        return Declined("gives one amplitude at a time")
    if graph := ket.known_graph:
        return Plan(lambda: ExactValues.of([graph.amplitude(outcomes[0])]))
    if not has_room_for_graph(ket.num_qubits):
        return Declined(f"has no room for a graph on {ket.num_qubits:,} qubits")
    ops = ket.folded
    overhead = len(ops) // _OPS_PER_STEP_IF_DEEP if is_deep(ops, ket.num_qubits) else math.inf
    return Plan(lambda: ExactValues.of([deep_amplitude(ops, outcomes[0])]), overhead=overhead)


ENGINE = Engine("graph_state", (Amplitudes,), _plan, _least_effort)
