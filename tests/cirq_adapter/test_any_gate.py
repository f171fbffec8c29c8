import cirq
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import algorithms
from cirq_z4sim import Z4Simulator, to_cirq
from tests.support.core_gates import as_core, random_gates, vector_of
from z4core import ResourceLimitError


class Times(cirq.ArithmeticGate):
    """Multiplication by three, which Cirq knows only by its action on a vector."""

    def __init__(self, width):
        self.width = width

    def registers(self):
        return [[2] * self.width]

    def with_registers(self, *registers):
        return self

    def apply(self, value):
        return 3 * value


@pytest.mark.parametrize("width", [4, 9])
def test_an_arithmetic_gate_is_exact(width):
    line = cirq.LineQubit.range(width)
    circuit = cirq.Circuit(
        cirq.H(line[-1]), cirq.T(line[-1]), cirq.X(line[-3]), Times(width)(*line)
    )
    state = Z4Simulator().simulate(circuit).final_state
    assert state.amplitude(15) ** 4 * 4 == -1
    assert state.amplitude(12) ** 2 * 2 == 1


def test_a_matrix_past_the_limit_is_refused_at_once():
    with pytest.raises(ResourceLimitError, match="only by a matrix on 40 qubits") as caught:
        Z4Simulator().simulate(cirq.Circuit(Times(40)(*cirq.LineQubit.range(40))))
    assert isinstance(caught.value, TypeError)


def test_a_phasor_of_any_weight_and_a_gate_with_many_open_controls():
    *controls, target = line = cirq.LineQubit.range(200)
    phasor = cirq.PauliStringPhasor(cirq.DensePauliString("X" * 200).on(*line), exponent_neg=0.3)
    turn = cirq.ry(0.8)(target).controlled_by(*controls, control_values=[0] * 199)
    state = Z4Simulator().simulate(cirq.Circuit(phasor, turn)).final_state
    expected = (1 + np.exp(0.3j * np.pi)) / 2 * np.sin(0.4)
    assert complex(state.amplitude(1)) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("width", [8, 14])
def test_an_observable_of_many_terms_on_a_narrow_exact_state(width):
    circuit, observable = algorithms.magnetisation(width, 7, 4)
    observable += cirq.X(cirq.q(2)) * cirq.X(cirq.q(3)) + cirq.Y(cirq.q(4)) * cirq.X(cirq.q(5))
    expected = cirq.Simulator(dtype=np.complex128).simulate_expectation_values(circuit, observable)
    assert_allclose(Z4Simulator().simulate_expectation_values(circuit, observable), expected, 1e-12)


def test_a_core_circuit_converts_with_its_phase():
    gates = random_gates(np.random.default_rng(0), 5, 40)
    vector = to_cirq(as_core(5, gates)).unitary(cirq.LineQubit.range(5)[::-1])[:, 0]
    assert_allclose(vector, vector_of(5, gates).data, rtol=0, atol=1e-13)


def test_a_wide_diagonal_keeps_a_small_angle_and_an_exact_sign():
    line = cirq.LineQubit.range(10)
    for angle in 4e-4, np.pi:
        gate = cirq.DiagonalGate([0] * 1022 + [angle, 0])
        result = Z4Simulator().simulate(cirq.Circuit(gate(*line)), initial_state=1022)
        amplitude = result.final_state.amplitude(1022)
        assert complex(amplitude) == pytest.approx(np.exp(1j * angle), rel=1e-12)
        assert amplitude.is_exact == (angle == np.pi)


def test_controls_on_a_wide_phasor_and_controls_that_allow_both_values():
    line = cirq.LineQubit.range(60)
    phasor = cirq.PauliStringPhasor(
        cirq.DensePauliString("X" * 30).on(*line[30:]), exponent_neg=0.3
    )
    controlled = phasor.controlled_by(*line[:30], control_values=[(0, 1)] * 27 + [1, 0, 1])
    circuit = cirq.Circuit(cirq.H.on_each(line[:30]), controlled, cirq.H.on_each(line[:30]))
    amplitude = Z4Simulator().simulate(circuit).final_state.amplitude(0)
    assert complex(amplitude) == pytest.approx((15 + np.exp(0.3j * np.pi)) / 16, rel=1e-13)
