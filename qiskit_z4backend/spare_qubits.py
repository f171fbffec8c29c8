"""Whole-state saves on only some qubits, as `transpile` leaves them on a wider device."""

import numpy as np
from qiskit import QuantumCircuit

from qiskit_z4backend.reading import OF_WHOLE_STATES, Save
from z4core import circuits as ir
from z4core.errors import UnsupportedOperationError
from z4core.paths import Ket
from z4core.states import PureState, is_one


def without_spare_gates(circuit: QuantumCircuit, saves: list[Save]) -> QuantumCircuit:
    """As Aer does, leave idle the qubits that bear on no measurement and no save.

    The circuit is returned as it is unless a whole-state save needs that.
    """
    if all(x.name not in OF_WHOLE_STATES or len(x.qubits) == circuit.num_qubits for x in saves):
        return circuit
    needed = {circuit.qubits[qubit] for save in saves for qubit in save.qubits.tolist()}
    steps = [step for step in circuit.data if step.name != "barrier"]
    for step in reversed(steps):
        if step.clbits or step.is_control_flow() or not needed.isdisjoint(step.qubits):
            needed.update(step.qubits)
    kept = [step for step in steps if not step.qubits or not needed.isdisjoint(step.qubits)]
    if len(kept) == len(steps):
        return circuit
    trimmed = circuit.copy_empty_like()
    for step in kept:
        trimmed.append(step, copy=False)
    return trimmed


def state_of_saved_qubits(state: PureState, save: Save) -> PureState:
    """The state of a save's qubits, in their order. Any others must be in |0⟩."""
    qubits = save.qubits
    if np.array_equal(qubits, np.arange(state.width)):
        return state
    touched = ir.used_wires(state.ket.ops)
    others = np.setdiff1d(touched, qubits).astype(np.int32)
    unknown = others[others < state.width]
    if len(unknown) and not is_one(state.probability(np.zeros(len(unknown), np.uint8), unknown)):
        raise UnsupportedOperationError(
            f"{save.name} is on {len(qubits)} of {state.width} qubits, but others are in use and "
            "are not in |0⟩. Add it after transpiling, so that it is on all of them."
        )
    places, count = np.zeros(state.ket.num_qubits, np.int32), len(qubits) + len(others)
    places[np.r_[qubits, others]] = np.arange(count)
    ops = ir.relabel(state.ket.ops, places)
    return PureState(Ket(count, ops), state.phase, state.executor, state.is_projected, len(others))
