"""The way from a Qiskit circuit to its form, and from a core circuit back."""

from qiskit import QuantumCircuit

from qiskit_z4backend.reading import translate
from qiskit_z4backend.state import QISKIT_ORDER
from z4core.circuits import Circuit, named_gates
from z4core.paths import CircuitForm, form_of


def circuit_form(circuit: QuantumCircuit) -> CircuitForm:
    """The quadratic form of a circuit.

    Args:
        circuit: A Clifford circuit, with or without final measurements.

    Returns:
        A form whose methods take bit strings with qubit 0 rightmost.

    Raises:
        UnsupportedOperationError: If the circuit is not Clifford, or not unitary before its final
            measurements.
    """
    return form_of(translate(circuit, from_zero=False), QISKIT_ORDER, "qubit {}".format)


def to_qiskit(circuit: Circuit) -> QuantumCircuit:
    """Write a core circuit in Qiskit's gates.

    Args:
        circuit: Any core circuit, such as a graph-state circuit.

    Returns:
        The same unitary, with its phase.

    Raises:
        TypeError: If `circuit` is not a `z4core.Circuit`.
    """
    gates, radians = named_gates(circuit)
    result = QuantumCircuit(circuit.num_qubits, global_phase=radians)
    for name, qubits, angle in gates:
        if name != "mcp":
            getattr(result, name)(*qubits)
        elif len(qubits) > 1:
            result.mcp(angle, qubits[:-1], qubits[-1])
        else:
            result.p(angle, qubits[0])
    return result
