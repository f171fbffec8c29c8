"""The way from a Cirq circuit to its form, and from a core circuit back."""

import cmath

import cirq

from cirq_z4sim.reading import Contents, qubit_name, translate
from cirq_z4sim.state import CIRQ_ORDER
from z4core.circuits import Circuit, named_gates
from z4core.paths import CircuitForm, form_of


def circuit_form(
    circuit: cirq.AbstractCircuit, qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT
) -> CircuitForm:
    """The quadratic form of a circuit.

    Args:
        circuit: A Clifford circuit, with or without final measurements.
        qubit_order: The order in which its qubits are numbered.

    Returns:
        A form whose methods take big-endian bit strings.

    Raises:
        UnsupportedOperationError: If the circuit is not Clifford, or not unitary before its final
            measurements.
    """
    contents = Contents.of(circuit)
    qubits = contents.ordered_qubits(qubit_order)
    program, _ = translate([contents], qubits, cirq.ParamResolver(), invert=False)
    return form_of(program, CIRQ_ORDER, lambda qubit: qubit_name(qubits, qubit))


def to_cirq(circuit: Circuit) -> cirq.Circuit:
    """Write a core circuit in Cirq's gates.

    Args:
        circuit: Any core circuit, such as a graph-state circuit.

    Returns:
        The same unitary, with its phase, on `cirq.LineQubit`s.

    Raises:
        TypeError: If `circuit` is not a `z4core.Circuit`.
    """
    (gates, radians), line = named_gates(circuit), cirq.LineQubit.range(circuit.num_qubits)
    table = {
        name: getattr(cirq, name.upper()) for name in ("x", "z", "h", "s", "t", "cx", "cz", "swap")
    }
    table |= {"sdg": cirq.S**-1, "tdg": cirq.T**-1}
    operations = []
    for name, qubits, angle in gates:
        gate = table.get(name) or (cirq.Z ** (angle / cmath.pi)).controlled(len(qubits) - 1)
        operations.append(gate.on(*(line[q] for q in qubits)))
    idle = set(line).difference(*(operation.qubits for operation in operations))
    phase = [cirq.global_phase_operation(cmath.rect(1, radians))] * bool(radians)
    return cirq.Circuit(phase, cirq.I.on_each(sorted(idle)), operations)
