"""Regrouping keeps exact gates exact, through Qiskit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

from qiskit_z4backend import Z4State, circuit_form
from tests.support.qiskit_t_gates import holding, random_circuit, word
from z4core import State, UnsupportedOperationError
from z4core.translation import gate_matrices


def near_identity(start, rounds):
    circuit, turn = word(start), word("hs")
    for _ in range(rounds):  # each commutator squares the distance from the identity
        other = turn.compose(circuit).compose(turn.inverse())
        circuit = circuit.compose(other).compose(circuit.inverse()).compose(other.inverse())
    return circuit


def with_floats(circuit, qubit, *, is_first=False):
    pair = QuantumCircuit(2)
    pair.rz(0.3, qubit), pair.rz(-0.3, qubit)
    return pair.compose(circuit, [0], front=not is_first)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda circuit: circuit,
        lambda circuit: holding(circuit.to_gate()),
        lambda circuit: holding(circuit.inverse().to_gate().inverse(annotated=True)),
        lambda circuit: with_floats(circuit, 1),
        lambda circuit: with_floats(circuit, 0),
        lambda circuit: with_floats(circuit, 0, is_first=True),
        lambda circuit: holding(with_floats(circuit, 1).to_gate()),
    ],
)
def test_t_gates_that_come_close_to_a_clifford_gate_are_not_rounded(wrap, monkeypatch):
    circuit = near_identity("t", 6)
    expected = Operator(circuit).data
    assert 1e-11 < abs(expected - np.eye(2)).max() < 1e-6
    monkeypatch.setattr(gate_matrices, "_LONGEST_AS_MATRIX", 10**6)
    amplitude = Z4State(wrap(circuit)).amplitude(1)
    assert complex(amplitude) == pytest.approx(expected[1, 0], rel=0.01, abs=0)


def test_floats_that_cancel_do_not_limit_the_t_gates_elsewhere():
    circuit = QuantumCircuit(3)
    circuit.rz(0.3, 2)
    circuit.compose(random_circuit(0, 2, 40), [0, 1], inplace=True)
    circuit.rz(-0.3, 2)
    assert_allclose(Z4State(circuit).to_statevector().data, Statevector(circuit).data, atol=1e-12)


@pytest.mark.parametrize("as_gate", [False, True])
def test_a_deep_circuit_and_its_inverse_have_a_quadratic_form(as_gate):
    circuit = random_circuit(0, 2 + as_gate, 30)
    circuit.compose(circuit.inverse(), inplace=True)
    form = circuit_form(holding(circuit.to_gate()) if as_gate else circuit)
    scalar, graph = form.graph_state(1, 1)
    assert scalar * State(graph).amplitude(0) == 1


def test_t_gates_that_cancel_still_have_a_quadratic_form():
    circuit = word("htth")
    assert str(circuit_form(circuit)) == str(circuit_form(word("hsh")))
    with pytest.raises(UnsupportedOperationError, match="qubit 0 is not a Clifford gate"):
        circuit_form(word("hth"))
