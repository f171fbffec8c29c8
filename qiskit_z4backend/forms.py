"""The way from a Qiskit circuit to its form, and from a core circuit back."""

from qiskit import QuantumCircuit

from qiskit_z4backend.state import QISKIT_ORDER
from qiskit_z4backend.translation import translate
from z4core.circuits.circuit import Circuit, named_gates
from z4core.simulation.circuit_form import CircuitForm, form_of


def circuit_form(circuit: QuantumCircuit) -> CircuitForm:
    """The form of a unitary circuit. Its methods take bit strings with qubit 0 rightmost."""
    return form_of(translate(circuit), QISKIT_ORDER, "qubit {}".format)


def to_qiskit(circuit: Circuit) -> QuantumCircuit:
    """A core circuit, such as a graph-state circuit, in Qiskit's gates and with its phase."""
    gates, radians = named_gates(circuit)
    result = QuantumCircuit(circuit.num_qubits, global_phase=radians)
    for name, qubits in gates:
        getattr(result, name)(*qubits)
    return result
