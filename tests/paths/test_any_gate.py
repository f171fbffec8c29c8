"""Rotations and controls, by forms, by two terms for each gate and by state vectors."""

import cmath
import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.circuit.library import QFTGate
from qiskit.quantum_info import Pauli

from benchmarks import algorithms
from qiskit_z4backend import Z4State
from tests.any_gates import without_vectors
from tests.support.core_gates import EXACT, as_core, random_gates, vector_of
from z4core import Circuit, ResourceLimitError, State, UnsupportedOperationError, settings


@pytest.mark.parametrize("seed", range(30))
def test_every_question_about_a_state(seed):
    rng = np.random.default_rng(seed)
    gates, others = random_gates(rng, 5, 16), random_gates(rng, 5, 4)
    state, vector = State(as_core(5, gates)), vector_of(5, gates)
    label = "".join(rng.choice(list("IXYZ"), 5))
    with without_vectors(seed % 2):
        pairs = [
            (state.amplitude(seed), vector.data[seed]),
            (state.probability([1, 0], [3, 1]), vector.probabilities([3, 1])[1]),
            (state.expectation(label), vector.expectation_value(Pauli(label[::-1]))),
            (state.inner(State(as_core(5, others))), vector.inner(vector_of(5, others))),
        ]
        assert_allclose(state.to_vector(), vector.data, rtol=0, atol=1e-13)
    assert_allclose(*np.array(pairs, complex).T, rtol=0, atol=1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_controls_stay_exact_by_either_method(seed):
    gates = random_gates(np.random.default_rng(seed), 5, 25, EXACT, is_exact=True)
    by_vector = State(as_core(5, gates)).amplitudes(range(32))
    assert_allclose(by_vector, vector_of(5, gates).data, rtol=0, atol=1e-13)
    with without_vectors():
        by_form = State(as_core(5, gates)).amplitude(seed)
    assert by_form.is_exact
    assert by_vector[seed].is_exact
    assert by_form == by_vector[seed]


@pytest.mark.parametrize(("width", "rounds"), [(120, 2), (8, 30)])
def test_grovers_amplitude_is_the_exact_fraction(width, rounds):
    amplitude = Z4State(algorithms.grover(width, rounds, 37)).amplitude(37)
    assert amplitude == algorithms.grover_amplitude(width, rounds)
    expected = math.sin((2 * rounds + 1) * math.asin(2 ** (-width / 2))) * (-1) ** rounds
    assert complex(amplitude) == pytest.approx(expected, rel=1e-12, abs=0)


def test_an_inexact_amplitude_has_its_phase_and_an_unlimited_range():
    circuit = Circuit(5001)
    circuit.append("h", range(5001))
    circuit.append("rz", [0], angle=0.6)
    circuit.append("h", [0])
    amplitude = State(circuit).amplitude(1)
    assert not amplitude.is_exact
    assert complex(amplitude * 2**2500) == pytest.approx(-1j * math.sin(0.3), rel=1e-14)


def test_the_fourier_transform_of_a_basis_state():
    circuit, j, k = QuantumCircuit(18), 0b101101, 12345
    circuit.x([0, 2, 3, 5])
    circuit.append(QFTGate(18), circuit.qubits)
    expected = cmath.rect(2**-9, math.tau * Fraction(j * k, 2**18))
    assert complex(Z4State(circuit).amplitude(k)) == pytest.approx(expected, rel=1e-12)


def test_a_deep_narrow_circuit_with_t_gates_is_not_refused():
    circuit, step = Circuit(1), np.diag([1, np.exp(0.25j * np.pi)]) @ [[1, 1], [1, -1]] / 2**0.5
    for _ in range(3000):
        circuit.append("h", [0])
        circuit.append("t", [0])
    with settings(budget=10**5):
        amplitude = State(circuit).amplitude(1)
    assert amplitude.is_exact
    assert complex(amplitude) == pytest.approx(np.linalg.matrix_power(step, 3000)[1, 0])


@pytest.mark.parametrize(
    "ask", [lambda state: state.amplitude(0), lambda state: state.sample(10)], ids=["sum", "shots"]
)
def test_a_refusal_names_the_costly_gates_and_is_of_both_kinds(ask):
    gates = [("h", list(range(40)), None)]
    gates += random_gates(np.random.default_rng(0), 40, 1500, ["cx", "rx", "rz"])
    with pytest.raises(ResourceLimitError, match=r"\d+ rotations by other angles") as caught:
        ask(State(as_core(40, gates)))
    assert isinstance(caught.value, UnsupportedOperationError)


def test_a_refusal_for_t_gates_alone_is_no_unsupported_operation():
    gates = random_gates(np.random.default_rng(0), 40, 2500, ["cx", "h", "t"])
    with pytest.raises(ResourceLimitError) as caught, settings(budget=1000):
        State(as_core(40, gates)).amplitude(0)
    assert not isinstance(caught.value, UnsupportedOperationError)
