"""Mixed states that are wide, that loop or that are refused, and pure states' reduced states."""

import pickle

import cirq
import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.quantum_info import (
    DensityMatrix,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    entropy,
    partial_trace,
)
from qiskit_aer import AerSimulator, noise

import cirq_z4sim
from benchmarks import wide, workloads
from qiskit_z4backend import Z4Backend, Z4MixedState, Z4State
from z4core import ResourceLimitError, UnsupportedOperationError, settings

CLOSE = {"rtol": 0, "atol": 1e-11}


def damping(rate=0.03):
    model, error = noise.NoiseModel(), noise.amplitude_damping_error(rate)
    model.add_all_qubit_quantum_error(error, "u")
    model.add_all_qubit_quantum_error(error.tensor(error), "cz")
    return model


def ghz(width):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


@pytest.mark.parametrize("engine", ["automatic", "state_vector", "pull_back", "contraction"])
def test_two_neighbours_of_a_wide_chain_equal_aers_on_the_light_cone(engine):
    circuit, cone = wide.chain(60, 3), QuantumCircuit(8)
    for step in circuit.data:
        if all(26 <= k < 34 for k in [circuit.find_bit(qubit).index for qubit in step.qubits]):
            cone.append(step.operation, [circuit.find_bit(x).index - 26 for x in step.qubits])
    cone.save_density_matrix([4, 3])
    result = AerSimulator(method="density_matrix", noise_model=damping()).run(cone).result()
    with settings(engine=engine):
        found = Z4MixedState(circuit, damping()).to_density_matrix([30, 29])
    assert_allclose(found.data, result.data()["density_matrix"].data, **CLOSE)


def test_engines_agree_on_a_tiny_probability():
    state, found = Z4MixedState(wide.chain(40, 4), damping()), []
    for engine in "state_vector", "contraction":
        with settings(engine=engine):
            found.append(state.probability(5))
    assert 0 < found[0] < 1e-8
    assert found[1] == pytest.approx(found[0], rel=1e-9)


def test_a_wide_ghz_state_that_decays():
    """Each qubit keeps its one with chance 1 − p, and its coherence with the root of that."""
    circuit, kept = ghz(100), 0.99
    for qubit in range(100):
        circuit.append(noise.amplitude_damping_error(1 - kept), [qubit])
    state = Z4MixedState(circuit)
    assert state.probability("1" * 100) == pytest.approx(kept**100 / 2)
    assert state.expectation_value("X" * 100) == pytest.approx(kept**50)
    assert state.fidelity(ghz(100)) == pytest.approx((1 + kept**50) ** 2 / 4)
    assert_allclose(state.probabilities([3, 90])[[3, 1]], [kept**2 / 2, kept * (1 - kept) / 2])
    projector = SparseObservable("1" * 99 + "0")
    assert state.expectation_value(projector) == pytest.approx(kept**99 * (1 - kept) / 2)


def test_teleporting_along_a_wide_chain():
    circuit = QuantumCircuit(81, 80)
    circuit.ry(0.7, 0)
    for qubit in range(0, 80, 2):
        circuit.h(qubit + 1), circuit.cx(qubit + 1, qubit + 2), circuit.cx(qubit, qubit + 1)
        circuit.h(qubit), circuit.measure([qubit, qubit + 1], [qubit, qubit + 1])
        circuit.append(noise.ReadoutError([[0.99, 0.01], [0.01, 0.99]]), [], [qubit + 1])
        for bit, gate in (qubit + 1, circuit.x), (qubit, circuit.z):
            with circuit.if_test((bit, 1)):
                gate(qubit + 2)
    state = Z4MixedState(circuit)
    assert state.expectation_value("Z", [80]) == pytest.approx(np.cos(0.7) * 0.98**40)
    assert state.expectation_value("X", [80]) == pytest.approx(np.sin(0.7))


def repeat_until_zero(angle):
    """Qubit 1 turns once in each round."""
    circuit = QuantumCircuit(2, 1)
    circuit.x(0), circuit.measure(0, 0)
    with circuit.while_loop((0, 1)):
        circuit.reset(0), circuit.ry(angle, 0), circuit.measure(0, 0), circuit.rx(0.3, 1)
    return circuit


def test_a_loop():
    rounds, again = np.arange(1, 200), np.sin(0.8) ** 2
    mean = ((1 - again) * again ** (rounds - 1) * np.cos(0.3 * rounds)).sum()
    assert_allclose(Z4MixedState(repeat_until_zero(1.6)).expectation_value("ZI"), mean, **CLOSE)
    with pytest.raises(ResourceLimitError, match="still running after 20"), settings(loop_limit=20):
        Z4MixedState(repeat_until_zero(np.pi)).probability(0)


def test_jumps_switches_and_stores():
    circuit = QuantumCircuit(QuantumRegister(3), bits := ClassicalRegister(2))
    count = circuit.add_var("count", expr.lift(0, expr.lift(7).type))
    with circuit.for_loop(range(3)):
        circuit.ry(1.1, 0), circuit.ry(0.7, 1), circuit.measure([0, 1], bits)
        with circuit.if_test((bits, 3)):
            circuit.break_loop()
        with circuit.if_test((bits, 1)):
            circuit.continue_loop()
        circuit.store(count, expr.add(count, 1))
        circuit.rx(0.4, 2)
    with circuit.switch(count) as case:
        with case(0, 3):
            circuit.h(2)
        with case(case.DEFAULT):
            circuit.x(0)
    exact = Z4MixedState(circuit).probabilities()
    counts = Z4Backend().run(circuit.measure_all(False), shots=10**5, seed_simulator=0).result()
    seen = np.zeros(8)
    for outcome, number in counts.get_counts().items():
        seen[int(outcome[:3], 2)] += number / 10**5
    assert_allclose(seen, exact, atol=0.007)


def test_conditions_on_many_bits():
    circuit = QuantumCircuit(QuantumRegister(31), bits := ClassicalRegister(30))
    circuit.ry(0.2, range(30)), circuit.measure(range(30), bits)
    matched, compared = circuit.copy(), circuit.copy()
    with matched.if_test((bits, 1)):
        matched.x(30)
    chance = np.sin(0.1) ** 2 * np.cos(0.1) ** 58
    assert Z4MixedState(matched).probability([1], [30]) == pytest.approx(chance)
    with compared.if_test(expr.less(bits, 77)):
        compared.x(30)
    assert Z4MixedState(compared).probability([1], [0]) == pytest.approx(np.sin(0.1) ** 2)
    with pytest.raises(UnsupportedOperationError, match="over 20 bits"):
        Z4MixedState(compared).probability([1], [30])


def test_cirqs_keyed_channels_masks_and_noise_models():
    a, b = cirq.LineQubit.range(2)
    keyed = cirq.KrausChannel(cirq.kraus(cirq.amplitude_damp(0.4)), key="k")
    circuit = cirq.Circuit(cirq.ry(2)(a), keyed(a), cirq.X(b).with_classical_controls("k"))
    assert cirq_z4sim.Z4MixedState(circuit).probability([1], [b]) == pytest.approx(
        0.4 * np.sin(1) ** 2
    )
    confusion = {(1, 0): np.random.default_rng(0).dirichlet([1] * 4, 4)}
    reading = cirq.measure(a, b, key="m", invert_mask=(True,), confusion_map=confusion)
    circuit = cirq.Circuit(cirq.X(a), reading, cirq.X(b).with_classical_controls("m"))
    assert cirq_z4sim.Z4MixedState(circuit).probability([0], [b]) == pytest.approx(
        confusion[1, 0][1, 1]
    )

    circuit, model = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.T(b)), cirq.amplitude_damp(0.1)
    simulator = cirq.DensityMatrixSimulator(noise=model, dtype=np.complex128)
    expected = simulator.simulate(circuit, qubit_order=[b, a]).final_density_matrix
    state = cirq_z4sim.Z4MixedState(circuit, model, qubit_order=[b, a])
    assert_allclose(state.to_density_matrix(), expected, **CLOSE)
    vector = cirq.final_state_vector(circuit, qubit_order=[b, a], dtype=np.complex128)
    for pure in vector, circuit, cirq_z4sim.Z4Simulator().simulate(circuit).final_state:
        assert state.fidelity(pure) == pytest.approx(np.vdot(vector, expected @ vector).real)
    observable = cirq.X(a) * cirq.Y(b)
    [mean] = cirq_z4sim.Z4Simulator(noise=model).simulate_expectation_values(circuit, observable)
    assert mean == pytest.approx(simulator.simulate_expectation_values(circuit, observable)[0])


def test_the_fidelity_to_a_measured_state():
    circuit = QuantumCircuit(3, 1).compose(wide.chain(3, 2))
    circuit.measure(0, 0), circuit.h(0)
    pure = Z4Backend().run(circuit, shots=1, seed_simulator=0).result().get_state()
    state, vector = Z4MixedState(circuit, damping()), pure.to_statevector()
    assert state.fidelity(pure) == pytest.approx(state.fidelity(vector))
    assert 0.05 < state.fidelity(pure) < 0.95


def test_arguments():
    state = pickle.loads(pickle.dumps(Z4MixedState(wide.chain(3, 2), damping())))
    assert state.probabilities([]).tolist() == pytest.approx([1])
    assert state.probability([], []) == pytest.approx(1)
    mean = state.expectation_value("ZIX")
    assert state.expectation_value(SparsePauliOp(["ZIX", "III"], [2j, 1])) == pytest.approx(
        1 + 2j * mean
    )
    plans = state.explain(0), state.explain(qargs=[1]), state.explain(observable="XXX")
    assert all(plan.steps > 0 and "contraction" in str(plan) for plan in plans)
    with pytest.raises(ValueError, match="qargs"):
        state.probabilities([0, 0])
    with pytest.raises(ValueError, match="3 qubits, not of 2"):
        state.fidelity(ghz(2))
    with pytest.raises(TypeError, match="DensityMatrix"):
        state.fidelity(DensityMatrix(ghz(3)))
    with pytest.raises(ResourceLimitError, match="density matrix of 40 qubits"):
        Z4MixedState(wide.chain(40, 2), damping()).to_density_matrix()
    with pytest.raises(ResourceLimitError, match="budget"), settings(budget=10**4):
        Z4MixedState(wide.lattice(5, 8), damping()).probability([0], [12])


@pytest.mark.parametrize(
    "circuit",
    [wide.chain(16, 5), workloads.deep(16, 3).qiskit(), workloads.doped(16, 10, 9).qiskit()],
)
@pytest.mark.parametrize("qargs", [[7], [9, 2], [0, 1, 5, 6, 7, 8, 15]])
def test_a_pure_states_parts(circuit, qargs):
    state, vector = Z4State(circuit), Statevector(circuit)
    rows = np.moveaxis(
        vector.data.reshape([2] * 16), [15 - q for q in qargs[::-1]], range(len(qargs))
    )
    rows = rows.reshape(2 ** len(qargs), -1)
    assert_allclose(state.to_density_matrix(qargs).data, rows @ rows.conj().T, **CLOSE)
    assert_allclose(state.probabilities(qargs), vector.probabilities(qargs), **CLOSE)
    others = sorted(set(range(16)) - set(qargs))
    expected = pytest.approx(entropy(partial_trace(vector, others)), abs=1e-9)
    assert state.entropy(qargs) == expected
    assert state.entropy(others) == expected


def test_the_entropy_of_wide_stabilizer_states():
    pairs = QuantumCircuit(600)
    pairs.h(range(300)), pairs.cx(range(300), range(300, 600))
    assert Z4State(pairs).entropy(range(100, 450)) == 250
    assert Z4State(ghz(3000)).entropy([5]) == pytest.approx(1)
    assert Z4State(ghz(3000)).entropy() == 0
