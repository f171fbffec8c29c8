"""The way from a Cirq circuit to its form, and from a core circuit back."""

import cmath

import cirq

from cirq_z4sim.reader import Contents
from cirq_z4sim.records import Records
from cirq_z4sim.state import CIRQ_ORDER
from cirq_z4sim.translation import translate
from z4core.circuits.circuit import Circuit, named_gates
from z4core.simulation.circuit_form import CircuitForm, form_of


def circuit_form(
    circuit: cirq.AbstractCircuit, qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT
) -> CircuitForm:
    """The form of a unitary circuit. Its qubits are numbered, and big-endian, in `qubit_order`."""
    contents = Contents.of(circuit)
    qubits = contents.ordered_qubits(qubit_order)
    program = translate([contents], qubits, cirq.ParamResolver(), Records(invert=False))
    return form_of(program, CIRQ_ORDER, lambda qubit: str(qubits[qubit]))


def to_cirq(circuit: Circuit) -> cirq.Circuit:
    """A core circuit, such as a graph-state circuit, on `cirq.LineQubit`s and with its phase."""
    (gates, radians), line = named_gates(circuit), cirq.LineQubit.range(circuit.num_qubits)
    table = {
        name: getattr(cirq, name.upper()) for name in ("x", "z", "h", "s", "t", "cx", "cz", "swap")
    }
    table |= {"sdg": cirq.S**-1, "tdg": cirq.T**-1}
    operations = [table[name].on(*(line[q] for q in qubits)) for name, qubits in gates]
    idle = set(line).difference(*(operation.qubits for operation in operations))
    phase = [cirq.global_phase_operation(cmath.rect(1, radians))] * bool(radians)
    return cirq.Circuit(phase, cirq.I.on_each(sorted(idle)), operations)
