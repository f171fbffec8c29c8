import cirq
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import workloads
from cirq_z4sim import Z4Simulator, testing, to_cirq
from tests.support import t_gates
from tests.support.dynamic import assert_follows
from z4core import UnsupportedOperationError
from z4core.numbers.exact_functions import polar

a, b, c, d = LINE = cirq.LineQubit.range(4)
LOW = np.sin(np.pi / 8) ** 2


class Composite(cirq.Gate):
    """A gate that is known only by its parts, which are too many to find in its matrix."""

    def __init__(self, width):
        self.circuit = t_gates.random_cirq_circuit(np.random.default_rng(0), width, 40)

    def _num_qubits_(self):
        return len(self.circuit.all_qubits())

    def _decompose_(self, qubits):
        return self.circuit.transform_qubits(lambda q: qubits[q.x]).all_operations()


@pytest.mark.parametrize(
    "operation",
    [
        *(Composite(width).on(*LINE[:width]) for width in range(1, 5)),
        Composite(2).on(c, a) ** -1,
        cirq.MatrixGate(cirq.unitary(cirq.CSWAP)).on(c, a, b),
        cirq.CCX(d, b, a) ** 3,
        cirq.qft(a, b),
        cirq.PauliStringPhasor(cirq.X(a) * cirq.Y(b) * cirq.Z(c) * cirq.X(d), exponent_neg=0.25),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(a), cirq.CCZ(a, b, c)), repetitions=-3),
    ],
    ids=lambda operation: type(operation.gate).__name__,
)
def test_ways_to_write_a_gate(operation):
    circuit = t_gates.random_cirq_circuit(np.random.default_rng(1), 4, 4) + operation
    expected = circuit.unitary()[:, 0]
    assert_allclose(Z4Simulator().simulate(circuit).final_state_vector, expected, atol=1e-12)
    assert Z4Simulator.is_supported_operation(operation)


@pytest.mark.parametrize(
    ("operation", "is_exact"),
    [(cirq.T(a) ** 0.5, False), (cirq.CZ(a, b) ** 0.25, True), (cirq.CCZ(a, b, c) ** 0.5, True)],
)
def test_other_angles(operation, is_exact):
    circuit = cirq.Circuit(cirq.H.on_each(a, b, c), cirq.T(a), operation, cirq.H(a))
    amplitude = Z4Simulator().simulate(circuit).final_state.amplitude(7)
    assert complex(amplitude) == pytest.approx(circuit.unitary()[7, 0], abs=1e-14)
    assert amplitude.is_exact == is_exact


def test_amplitudes_and_expectations():
    circuit, simulator = t_gates.random_cirq_circuit(np.random.default_rng(2), 4, 8), Z4Simulator()
    reference = cirq.Simulator(dtype=np.complex128)
    sums = [cirq.X(a) * cirq.Z(c) + 0.5 * cirq.Y(d), cirq.Z(b)]
    for call, question in (
        ("compute_amplitudes", [0, 5, 15]),
        ("simulate_expectation_values", sums),
    ):
        ours, theirs = (getattr(each, call)(circuit, question) for each in (simulator, reference))
        assert_allclose(ours, theirs, atol=1e-12)


def test_a_measured_state_is_exact_where_its_norm_allows():
    circuit = cirq.Circuit(cirq.H(a), cirq.T(a), cirq.H(a), cirq.measure(a, key="m"))
    results = Z4Simulator(0).simulate_sweep(circuit, [{}] * 30)
    seen = {int(each.measurements["m"][0]): each.final_state for each in results}
    assert seen[0].amplitude(0) ** 2 == polar(0, 1)
    assert seen[1].amplitude(1) ** 2 == polar(0, 5)
    assert seen[0] == seen[0].copy() != seen[1]
    with pytest.raises(UnsupportedOperationError, match="Join the two circuits"):
        Z4Simulator().simulate(circuit, initial_state=seen[0])


def test_a_norm_outside_the_ring_is_marked_inexact():
    circuit = cirq.Circuit(cirq.H.on_each(a, b), cirq.CCX(a, b, c), cirq.measure(c, key="m"))
    results = Z4Simulator(0).simulate_sweep(circuit, [{}] * 20)
    state = next(each.final_state for each in results if not each.measurements["m"][0])
    assert not state.amplitude(0).is_exact
    assert complex(state.amplitude(0)) == pytest.approx(3**-0.5)
    assert state.amplitude(0b110) == 0
    assert state.inner(state) == 1


def test_steps_and_initial_states():
    circuit = cirq.Circuit(cirq.H(a), cirq.T(a), cirq.H(a), cirq.CX(a, b), cirq.measure(b, key="m"))
    steps = list(Z4Simulator(0).simulate_moment_steps(circuit))
    assert_follows(steps[3].sample([a, b], 10**4, seed=0), {(0, 0): 1 - LOW, (1, 1): LOW})
    assert (steps[4].sample([a, b], 50) == steps[4].measurements["m"]).all()
    resumed = Z4Simulator().simulate(circuit[2:4], initial_state=steps[1].state)
    assert resumed.final_state == steps[3].state


def test_a_wide_adder_by_moments():
    circuit = to_cirq(workloads.adder(20, 1234, 98765).core())
    circuit.append(cirq.Moment(cirq.measure(*sorted(circuit.all_qubits()), key="m")))
    *_, last = Z4Simulator().simulate_moment_steps(circuit)
    assert last.measurements["m"] == workloads.sum_bits(20, 1234, 98765)


def test_a_toffoli_is_its_decomposition():
    parts = cirq.decompose_once(cirq.CCX(a, b, c))
    testing.assert_equivalent(cirq.Circuit(cirq.CCX(a, b, c)), cirq.Circuit(parts))
    with pytest.raises(AssertionError, match="not equivalent"):
        testing.assert_equivalent(cirq.Circuit(cirq.CCX(a, c, b)), cirq.Circuit(parts))
