import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator, random_unitary

from benchmarks import compiled
from cirq_z4sim import testing as cirq_testing
from qiskit_z4backend import testing
from qiskit_z4backend.counterexamples import CircuitEditor


def p_as_rz(circuit):
    for place, step in enumerate(circuit.data):
        if step.name == "p":
            circuit.data[place] = step.replace(operation=library.RZGate(*step.params))
    return circuit


def run(code, name):
    scope = {}
    exec(code, scope)
    return scope[name]


def test_five_thousand_gates_come_down_to_one():
    circuit = compiled.mixed_gates(200, 5000)
    before = circuit.copy()
    testing.assert_preserves(p_as_rz, circuit, up_to_global_phase=True)
    with pytest.raises(AssertionError, match="P\\(") as caught:
        testing.assert_preserves(p_as_rz, circuit)
    small = caught.value.circuit
    assert (small.num_qubits, small.count_ops()) == (1, {"p": 1})
    assert run(str(caught.value).split("\n\n")[2], "qc") == small
    assert circuit == before


def test_a_transform_that_spoils_too_much_to_decide():
    def with_wrong_signs(circuit):
        for place, step in enumerate(circuit.data):
            if step.name == "rzz":
                circuit.data[place] = step.replace(operation=step.operation.inverse())
        return circuit

    with pytest.raises(AssertionError) as caught:
        testing.assert_preserves(with_wrong_signs, compiled.mixed_gates(60, 1500))
    assert caught.value.circuit.count_ops() == {"rzz": 1}


def test_the_code_builds_the_circuit():
    circuit, x = QuantumCircuit(3, global_phase=0.2), Parameter("x[0]")
    circuit.rx(2 * x + 1, 0), circuit.cx(0, 1, ctrl_state=0), circuit.barrier(0, 1)
    circuit.append(library.U2Gate(x, 0.1), [2]), circuit.unitary(random_unitary(4, 0), [2, 0])
    rebuilt = run(CircuitEditor(circuit).code(circuit), "qc")
    assert Operator(rebuilt.assign_parameters([0.3])) == Operator(circuit.assign_parameters([0.3]))


def test_a_cirq_transformer_that_needs_two_gates_to_go_wrong():
    def drop_h_after_cz(circuit):
        latest, kept = {}, []
        for operation in circuit.all_operations():
            if not (operation.gate == cirq.H and latest.get(operation.qubits[0]) == cirq.CZ):
                kept.append(operation)
            latest.update(dict.fromkeys(operation.qubits, operation.gate))
        return cirq.Circuit(kept)

    gates = {cirq.H: 1, cirq.CZ: 2, cirq.rx(0.3): 1}
    circuit = cirq.testing.random_circuit(5, 12, 0.9, gates, np.random.RandomState(0))
    with pytest.raises(AssertionError) as caught:
        cirq_testing.assert_preserves(drop_h_after_cz, circuit.freeze())
    assert [each.gate for each in caught.value.circuit.all_operations()] == [cirq.CZ, cirq.H]
    assert run(str(caught.value).split("\n\n")[-2], "circuit") == caught.value.circuit
