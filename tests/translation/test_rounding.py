"""Rounding that adds up, small angles, and circuits that are too costly as they are written."""

import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.circuit.random import random_clifford_circuit
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit_aer import noise

import z4core
from cirq_z4sim import Z4Simulator
from cirq_z4sim import testing as cirq_testing
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4Sampler, Z4State, circuit_form, testing
from qiskit_z4backend.reading import translate

OVER = math.pi / 2 + 1.5e-6


def repeated(gate, count, width=None):
    circuit = QuantumCircuit(width or gate.num_qubits)
    for _ in range(count):
        circuit.append(gate, range(gate.num_qubits), copy=False)
    return circuit


def as_gate(circuit):
    return circuit.to_gate()


def evolution(labels, coefficients, time=1.0):
    return library.PauliEvolutionGate(SparsePauliOp(labels, coefficients), time)


def gates_with(angle):
    """Each way to spell a rotation by that angle."""
    rx = library.RXGate(angle)
    return {
        "rx": rx,
        "p": library.PhaseGate(angle),
        "u": library.UGate(angle, 0.3, -0.3),
        "rzz": library.RZZGate(angle),
        "cry": library.CRYGate(2 * angle),
        "global phase": library.GlobalPhaseGate(angle),
        "matrix": library.UnitaryGate(rx.to_matrix()),
        "wide matrix": library.UnitaryGate(np.kron(np.eye(4), rx.to_matrix())),
        "diagonal": library.DiagonalGate(np.exp(1j * angle * (np.arange(8) & 1))),
        "controls": library.PhaseGate(angle).control(4, annotated=False),
        "annotated": rx.control(3, annotated=True),
        "multiplexer": library.UCRYGate([0, angle, 0, 0]),
        "sub-circuit": as_gate(repeated(rx, 1, 2)),
        "commuting terms": evolution(["ZZI", "IIX"], [angle / 2, np.pi / 2]),
        "clashing terms": evolution(["ZZ", "IX"], [0.3, 0.4], angle),
    }


def after_hadamards(circuit):
    whole = QuantumCircuit(max(1, circuit.num_qubits))
    whole.h(whole.qubits), whole.t(0), whole.h(0)
    return whole.compose(circuit)


def error_of(circuit):
    return np.linalg.norm(Z4State(circuit).to_statevector().data - Statevector(circuit).data)


@pytest.mark.parametrize("name", gates_with(0.1))
@pytest.mark.parametrize("angle", [1e-6, 1e-9])
def test_a_small_angle_is_a_rotation(name, angle):
    assert error_of(after_hadamards(repeated(gates_with(angle)[name], 1, 5))) < 1e-12


@pytest.mark.parametrize("name", gates_with(0.1))
def test_over_rotations_add_up(name):
    circuit = after_hadamards(repeated(gates_with(math.pi + 9e-7)[name], 300, 5))
    assert error_of(circuit) < 1e-10


def test_a_small_angle_leaves_other_spellings_exact():
    circuit = QuantumCircuit(300)
    circuit.ry(1.5707963, range(1, 300)), circuit.cx(range(1, 299), range(2, 300))
    circuit.rx(1e-7, 0)
    assert (translate(circuit).steps[0].ops[:, 0] >= 256).sum() == 1
    assert float(Z4State(circuit).probability(1, [0])) == pytest.approx(2.5e-15, rel=1e-6, abs=0)


@pytest.mark.parametrize("angle", [1.5707963, 3.1415927, 6.2831853, 0.7853982, 1e-14])
def test_seven_digits_stay_exact(angle):
    circuit = after_hadamards(repeated(library.PhaseGate(angle), 500))
    assert Z4State(circuit).amplitude(0).is_exact
    qubit = cirq.LineQubit(0)
    turns = cirq.Circuit(cirq.H(qubit), [cirq.rz(angle)(qubit)] * 500)
    assert Z4Simulator().simulate(turns).final_state.amplitude(0).is_exact


def test_twenty_thousand_spellings_are_a_rotation():
    turns = repeated(library.RXGate(1.5707963), 20_000)
    expected = math.sin(10_000 * 1.5707963) ** 2
    assert float(Z4State(turns).probability(1)) == pytest.approx(expected, rel=1e-6)


def test_compiled_cliffords_stay_exact():
    source = random_clifford_circuit(12, 3000, seed=1)
    compiled = transpile(source, basis_gates=["rz", "rx", "iswap"], seed_transpiler=1)
    assert Z4State(compiled).amplitude(0).is_exact
    testing.assert_equivalent(source, compiled)


def test_loops_and_powers_multiply_the_rounding():
    expected, qubit = math.sin(2000 * OVER) ** 2, cirq.LineQubit(0)
    loop = QuantumCircuit(1)
    with loop.for_loop(range(4000)):
        loop.rx(OVER, 0)
    power = repeated(library.RXGate(OVER).power(4000, annotated=True), 1)
    body = cirq.FrozenCircuit(cirq.rx(OVER)(qubit))
    in_cirq = cirq.Circuit(cirq.CircuitOperation(body, repetitions=4000))
    for state in Z4State(loop), Z4State(power), Z4Simulator().simulate(in_cirq).final_state:
        assert float(state.probability(1)) == pytest.approx(expected, rel=1e-6)


def test_evolving_keeps_the_account():
    qubit, angle = cirq.LineQubit(0), math.pi + 1.9e-6
    ours = Z4State(QuantumCircuit(1))
    theirs = Z4Simulator().simulate(cirq.Circuit(cirq.I(qubit))).final_state
    for _ in range(400):
        ours, theirs = ours.evolve(library.RXGate(angle)), theirs.evolve(cirq.rx(angle)(qubit))
    for state in ours, theirs:
        assert abs(complex(state.amplitude(1))) == pytest.approx(400 * 0.95e-6, abs=5.1e-5)


def test_a_coherent_error_adds_up():
    model = noise.NoiseModel()
    turn = library.RXGate(1.9e-6).to_matrix()
    model.add_all_qubit_quantum_error(noise.coherent_unitary_error(turn), "id")
    job = Z4Estimator(noise_model=model).run([(repeated(library.IGate(), 3000), "Y")])
    assert job.result()[0].data.evs == pytest.approx(-math.sin(3000 * 1.9e-6), rel=1e-6)


def test_the_tolerance_is_in_the_operator_norm():
    spread = repeated(library.UnitaryGate(np.eye(32) + (np.exp(3e-5j) - 1) / 32), 1)
    plus = QuantumCircuit(5)
    plus.h(plus.qubits)
    assert error_of(plus.compose(spread)) < 1e-12
    with pytest.raises(AssertionError):
        testing.assert_equivalent(spread, QuantumCircuit(5))
    stretched = library.UnitaryGate(np.eye(32) + 1e-5 / 32, check_input=False)
    with pytest.raises(z4core.UnsupportedOperationError, match="not unitary"):
        Z4State(repeated(stretched, 1))


def test_one_small_entry_of_a_wide_diagonal_is_kept():
    entries = np.ones(2**15, complex)
    entries[-1] = np.exp(1e-9j)
    circuit = QuantumCircuit(15)
    circuit.x(circuit.qubits), circuit.append(library.DiagonalGate(entries), circuit.qubits)
    assert Z4State(circuit).amplitude(2**15 - 1).phase == pytest.approx(1e-9, rel=1e-5)


@pytest.mark.parametrize("angle", [1e12, -3e15, 1e40])
@pytest.mark.parametrize("kind", ["PhaseGate", "RXGate", "RZZGate", "CPhaseGate", "CRYGate"])
def test_huge_angles_are_reduced_as_qiskit_reduces_them(kind, angle):
    gate = getattr(library, kind)(angle)
    assert error_of(after_hadamards(repeated(gate, 1))) < 1e-12
    matrix = repeated(library.UnitaryGate(Operator(gate)), 1)
    testing.assert_equivalent(repeated(gate, 1), matrix, atol=1e-10)


def over_rotated_cliffords(width=60, rounds=12):
    """As written it is past any budget. It also comes with right angles."""
    circuits, rng = [QuantumCircuit(width) for _ in range(2)], np.random.default_rng(0)
    for _ in range(rounds):
        pairs = rng.permutation(width).reshape(2, -1).tolist()
        for circuit, angle in zip(circuits, (OVER, math.pi / 2), strict=True):
            circuit.rx(angle, range(width)), circuit.cz(*pairs)
    return circuits


BOUND = r"at most 0\.00057 apart"


def test_only_the_rounded_circuit_is_within_the_budget():
    written, exact = over_rotated_cliffords()
    state, wanted, measured = Z4State(written), Z4State(exact), written.measure_all(inplace=False)
    questions = [
        lambda each: each.amplitude(0),
        lambda each: each.amplitudes([0, 1, 2])[2],
        lambda each: each.probability(0, range(30)),
        lambda each: each.expectation_value("Z" * 60),
        lambda each: each.inner(wanted.evolve(library.HGate(), [0])),
        lambda each: each.evolve(library.HGate(), [0]).amplitude(5),
        lambda each: each.to_stabilizer_state(),
    ]
    for ask in questions:
        with pytest.warns(RuntimeWarning, match=BOUND):
            assert ask(state) == ask(wanted)
    jobs = [
        lambda: Z4Backend().run(measured, shots=10).result(),
        lambda: Z4Backend().run(written, shots=1).result().get_state().amplitude(0),
        lambda: Z4Sampler().run([measured], shots=10).result(),
        lambda: Z4Estimator().run([(written, "Z" * 60)]).result(),
        lambda: circuit_form(written),
        lambda: testing.assert_amplitude(written, 0, wanted.amplitude(0)),
    ]
    for job in jobs:
        with pytest.warns(RuntimeWarning, match=BOUND):
            job()


def test_cirq_falls_back_too():
    written, line = over_rotated_cliffords()[0], cirq.LineQubit.range(60)
    gates = {"rx": cirq.rx(OVER), "cz": cirq.CZ}
    circuit = cirq.Circuit(
        gates[x.name](*(line[written.find_bit(q).index] for q in x.qubits)) for x in written.data
    )
    simulator, parity = Z4Simulator(), cirq.PauliString(dict.fromkeys(line, cirq.Z))
    jobs = [
        lambda: simulator.simulate(circuit).final_state.amplitude(0),
        lambda: simulator.compute_amplitudes(circuit, [0]),
        lambda: simulator.simulate_expectation_values(circuit, parity),
        lambda: simulator.run(circuit + cirq.measure(line), repetitions=3),
        lambda: simulator.simulate(circuit + cirq.measure(line)),
        lambda: [*simulator.simulate_moment_steps(circuit)][-1].state.amplitude(0),
    ]
    for job in jobs:
        with pytest.warns(RuntimeWarning, match=BOUND):
            job()


def test_a_warning_comes_back_from_another_process():
    measured = over_rotated_cliffords()[0].measure_all(inplace=False)
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.warns(RuntimeWarning, match=BOUND),
    ):
        Z4Backend(executor=pool).run([measured, QuantumCircuit(1)], shots=10)


def test_an_atol_bounds_the_true_distance():
    spelt, right = (repeated(library.RZGate(x), 10) for x in (1.5707963, math.pi / 2))
    testing.assert_equivalent(spelt, right)
    testing.assert_equivalent(spelt, right, atol=1.4e-7)
    with pytest.raises(AssertionError):
        testing.assert_equivalent(spelt, right, atol=1.3e-7)
    qubit = cirq.LineQubit(0)
    t, nothing = cirq.Circuit(cirq.T(qubit)), cirq.Circuit(cirq.I(qubit))
    cirq_testing.assert_equivalent(t, nothing, atol=0.77)
    with pytest.raises(AssertionError):
        cirq_testing.assert_equivalent(t, nothing, atol=0.76)


@pytest.mark.parametrize("t_gates", [0, 10])
def test_wide_exact_circuits_are_still_decided_with_an_atol(t_gates):
    a = random_clifford_circuit(80, 2000, seed=2)
    a.t(range(t_gates)) if t_gates else None
    a.compose(random_clifford_circuit(80, 2000, seed=3), inplace=True)
    b = transpile(a, basis_gates=["rz", "sx", "cx"], optimization_level=1)
    for assertion in testing.assert_equivalent, testing.assert_same_state:
        assertion(a, b, atol=1e-9)
        with pytest.raises(AssertionError):
            assertion(a, b.compose(library.HGate(), [3], front=True), True, atol=0.1)


def kicked_chain(angle, width=30):
    circuit = QuantumCircuit(width)
    for _ in range(2):
        circuit.rx(angle, range(width))
        circuit.rzz(-math.pi / 2, range(width - 1), range(1, width))
    return circuit


@pytest.mark.parametrize("multiple", range(1, 16))
def test_regrouping_adds_no_work(multiple):
    ops = translate(kicked_chain(multiple * math.pi / 16)).steps[0].ops
    assert (ops[:, 0] >= 200).sum() <= 60


def test_an_assertion_is_undecided_where_rounding_hides_a_large_rotation():
    qubit = cirq.LineQubit(0)
    pulse = cirq.FrozenCircuit(cirq.rx(1e-9)(qubit))
    pulses = cirq.Circuit(cirq.CircuitOperation(pulse, repetitions=10**9))
    with pytest.raises(z4core.ResourceLimitError):
        cirq_testing.assert_equivalent(pulses, cirq.Circuit(cirq.I(qubit)))
    with pytest.warns(RuntimeWarning), pytest.raises(z4core.ResourceLimitError, match="undecided"):
        cirq_testing.assert_amplitude(pulses, [1], 0)
