"""Builds the circuits that a failed assertion shows: a witness's input, and a shrunk circuit."""

from collections.abc import Sequence
from itertools import groupby

import cirq

from z4core.verification import Gate

Placed = tuple[int, cirq.Operation]  # with the number of its moment


def circuit_of(qubits: Sequence[cirq.Qid], gates: list[Gate]) -> cirq.Circuit:
    """Any wires past the qubits are ancillas, which the gates leave in |0⟩."""

    def qubit(wire: int) -> cirq.Qid:
        return qubits[wire] if wire < len(qubits) else cirq.NamedQubit(f"ancilla {wire}")

    return cirq.Circuit(
        cirq.MatrixGate(matrix, unitary_check=False).on(*map(qubit, reversed(wires)))
        for wires, matrix in gates
    )


class CircuitEditor:
    def __init__(self, circuit: cirq.AbstractCircuit) -> None:
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise TypeError(f"Expected a cirq.Circuit, not {type(circuit).__name__}.")
        self._circuit = circuit

    @property
    def gates(self) -> Sequence[Placed]:
        return [(k, each) for k, moment in enumerate(self._circuit) for each in moment]

    def with_gates(self, gates: Sequence[Placed]) -> cirq.Circuit:
        """Transformers go by moments, so those are kept."""
        moments = groupby(gates, lambda gate: gate[0])
        return cirq.Circuit(cirq.Moment(each for _, each in moment) for _, moment in moments)

    def narrowed(self, circuit: cirq.Circuit) -> list[cirq.Circuit]:
        """A Cirq circuit has only the qubits of its gates."""
        return [cirq.Circuit(circuit.all_operations())]

    def code(self, circuit: cirq.AbstractCircuit) -> str:
        text = repr(circuit)
        modules = {"cirq.": "cirq", "np.": "numpy as np", "sympy.": "sympy"}
        imports = [f"import {module}" for prefix, module in modules.items() if prefix in text]
        return "\n".join([*imports, f"circuit = {text}"])
