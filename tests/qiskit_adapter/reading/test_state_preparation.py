"""`initialize` and `prepare_state`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import Initialize, StatePreparation
from qiskit.quantum_info import Operator, Statevector, random_clifford

from qiskit_z4backend import Z4Backend, Z4State, circuit_form, testing
from z4core import State, UnsupportedOperationError


def stabilizer_vector(width, seed):
    return 1j**seed * Statevector(random_clifford(width, seed).to_circuit()).data


def prepared(vector, method="prepare_state"):
    circuit = QuantumCircuit(len(vector).bit_length() - 1)
    getattr(circuit, method)(vector)
    return circuit


@pytest.mark.parametrize("method", ["initialize", "prepare_state"])
@pytest.mark.parametrize("width", [1, 2, 3, 5, 9])
def test_stabilizer_vectors_stay_exact(method, width):
    for seed in range(6):
        vector = stabilizer_vector(width, seed)
        state = Z4State(circuit := prepared(vector, method))
        expected = vector if width > 1 else Statevector(circuit)
        assert_allclose(state.to_statevector(), expected, atol=1e-9)
        assert all(each.is_exact for each in state.amplitudes(range(2**width)))


def test_where_qiskits_two_instructions_disagree():
    for method in "initialize", "prepare_state":
        circuit = prepared([-1, 0], method)
        assert complex(Z4State(circuit).amplitude(0)) == pytest.approx(Statevector(circuit)[0])
    assert Z4State(circuit.compose(circuit.inverse())).amplitude(0) == 1


def test_a_vectors_own_phase_is_kept():
    vector = np.exp(0.3j) * stabilizer_vector(4, 1)
    assert_allclose(Z4State(prepared(vector)).to_statevector(), vector, atol=1e-9)


@pytest.mark.parametrize("change", [-1, np.exp(1e-4j), 1.0001, 0])
def test_other_vectors_are_not_rounded(change):
    vector = np.ones(32, complex)
    vector[-1] = change
    vector /= np.linalg.norm(vector)
    assert_allclose(Z4State(prepared(vector)).to_statevector(), vector, rtol=0, atol=2e-6)


def test_anywhere_that_the_qubits_are_zero():
    vector, circuit = stabilizer_vector(4, 2), QuantumCircuit(9, 1)
    circuit.x([0, 8]), circuit.measure(8, 0)
    with circuit.if_test((0, 1)):
        circuit.initialize(vector, [3, 0, 2, 1])
    circuit.append(prepared(vector).to_gate(), [4, 5, 6, 7])
    expected = Statevector.from_int(256, 2**9).evolve(prepared(vector), [3, 0, 2, 1])
    expected = expected.evolve(prepared(vector), [4, 5, 6, 7])
    for level in range(4):
        compiled = transpile(circuit, Z4Backend(), optimization_level=level)
        assert Z4State(compiled).to_statevector().equiv(expected)
    assert_allclose(Z4State(circuit).to_statevector(), expected, atol=1e-9)


def disturbed(gate):
    """Circuits in which a gate acts on something other than zeros."""
    for disturb in (
        lambda c: c.x(0),
        lambda c: (c.x(4), c.cx(4, 0)),
        lambda c: c.append(gate, range(gate.num_qubits)),
    ):
        circuit = QuantumCircuit(5)
        disturb(circuit)
        circuit.append(gate, range(gate.num_qubits))
        yield circuit


@pytest.mark.parametrize("width", [1, 2, 4])
def test_on_other_inputs_the_definition_decides(width):
    answered = 0
    for seed in range(5):
        for circuit in disturbed(StatePreparation(stabilizer_vector(width, seed))):
            try:
                found = Z4State(circuit).to_statevector()
            except UnsupportedOperationError as error:
                assert "known to be |0⟩" in str(error)  # noqa: PT017
            else:
                assert_allclose(found, Statevector(circuit), atol=1e-6)
                answered += 1
    assert answered or width > 2


def test_a_loop_is_not_on_zeros_the_second_time():
    gate, circuit = StatePreparation([0, 1j]), QuantumCircuit(1)
    with circuit.for_loop(range(2)):
        circuit.append(gate, [0])
    expected = Statevector(gate).evolve(gate)
    assert_allclose(Z4State(circuit).to_statevector(), expected, atol=1e-9)


def test_as_a_unitary_it_is_its_definition():
    circuit, whole = prepared([0, 1j]), QuantumCircuit(1)
    whole.unitary(Operator(circuit), [0])
    testing.assert_equivalent(circuit, whole)
    scalar, graph = circuit_form(circuit).graph_state(1, 0)
    assert complex(scalar * State(graph).amplitude(0)) == pytest.approx(
        Operator(circuit).data[0, 1]
    )
    circuit.append(circuit.data[0].operation.inverse(), [0])
    assert Z4State(circuit).amplitude(0) == 1


@pytest.mark.parametrize(
    ("kind", "first", "second"),
    [
        (StatePreparation, (1, 2), [2]),
        (StatePreparation, ("0+",), "1-"),
        (StatePreparation, ([1, 0, 0, 0],), [0, 0, 1j, 0]),
        (Initialize, (1, 2), [2]),
        (Initialize, (1, 2), [0, 0, 0, -1]),
        (Initialize, ([1, 0, 0, 0],), "r1"),
    ],
)
@pytest.mark.parametrize("is_defined", [False, True])
def test_changed_parameters_mean_what_they_mean_to_qiskit(kind, first, second, is_defined):
    gate, circuit = kind(*first), QuantumCircuit(2)
    circuit.append(gate, [0, 1], copy=False)
    before = Z4State(circuit).to_statevector()
    assert not is_defined or gate.definition
    gate.params = second
    after = Z4State(circuit).to_statevector()
    assert_allclose(after, Statevector(circuit), atol=1e-9)
    assert is_defined or after != before


def test_a_rounded_integer_is_refused():
    gate, circuit = StatePreparation(1, 80), QuantumCircuit(80)
    gate.params = [2**70 + 1]
    circuit.append(gate, range(80))
    with pytest.raises(UnsupportedOperationError, match="Qiskit has rounded"):
        Z4State(circuit)
