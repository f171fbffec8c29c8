"""The ways that avoid work: light cones, batched outcomes and `evolve`."""

import pickle

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Pauli, Statevector, random_clifford, random_unitary

from benchmarks import workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4State
from z4core import Circuit, State, UnsupportedOperationError, settings
from z4core.engines import stabilizer
from z4core.paths.ket import _FromGraph


@pytest.mark.parametrize("seed", range(40))
def test_batched_outcomes_of_small_states(seed, monkeypatch):
    monkeypatch.setattr(stabilizer, "_is_worth_factoring", lambda *_: False)
    monkeypatch.setattr(stabilizer, "_QUBITS_FACTORED_IN_A_PASS", 1)
    workload = workloads.deep(width := 2 + seed % 10, seed % 7, seed)
    amplitudes = State(workload.core()).amplitudes(range(2**width))
    assert np.allclose(amplitudes, Statevector(workload.qiskit()).data)


@pytest.mark.parametrize(
    "workload",
    [workloads.grid(110, 4).renumbered(), workloads.cluster(110), workloads.tree(12_000, "star")],
)
def test_batched_outcomes_of_wide_states(workload):
    state = State(workload.core())
    rows = state.sample(70, seed=1)
    rows[::2] ^= np.random.default_rng(1).random(rows[::2].shape) < 1e-4
    with settings(memory_limit="30M"):
        amplitudes = state.amplitudes(rows)
    assert [*amplitudes[::7]] == [state.amplitude(row) for row in rows[::7]]
    assert all(amplitudes[1::2])


@pytest.mark.parametrize("limit", ["30M", "2G"])
def test_repeated_batches_factor_the_state_if_it_fits(limit):
    state = State(workloads.cluster(101).core())
    rows = state.sample(3, seed=0)
    with settings(memory_limit=limit):
        answers = [[*state.amplitudes(rows)] for _ in range(4)]
    assert answers == [answers[0]] * 4
    assert (stabilizer._FORM in state._pure.ket.kept) == (limit == "2G")


def test_a_marginal_needs_only_its_cone():
    state = State(workloads.grid(12, 3).core())
    for qubit in range(0, 143, 11):
        means = [
            state.expectation("I" * qubit + pair + "I" * (142 - qubit))
            for pair in ("ZI", "IZ", "ZZ")
        ]
        assert 4 * state.probability("00", [qubit, qubit + 1]) == 1 + sum(means)


@pytest.mark.parametrize("seed", range(6))
def test_evolving_step_by_step(seed):
    steps = [workloads.deep(5, 9, seed + k) for k in range(4)]
    steps.insert(2 + seed % 3, workloads.doped(5, 9, seed % 2, seed))
    state, vector = State(Circuit(5)), Statevector.from_int(0, 32)
    for step in steps:
        earlier, before = state, vector
        state, vector = state.evolve(step.core()), vector.evolve(step.qiskit())
        assert np.allclose(state.to_vector(), vector.data)
        assert np.allclose(earlier.to_vector(), before.data)
    with pytest.raises(ValueError, match="4 qubits, but the state has 5"):
        state.evolve(Circuit(4))


def test_evolving_in_qiskit():
    circuit, turned = workloads.deep(4, 30).qiskit(), QuantumCircuit(2, global_phase=0.4)
    turned.rx(0.3, 1), turned.prepare_state([0.5] * 4)
    state, vector = Z4State(circuit), Statevector(circuit)
    for other, qargs in [
        (Pauli("-iXYZI"), None),
        (random_clifford(2, seed=1).to_circuit(), [3, 1]),
        (library.CCXGate(), [2, 0, 3]),
        (turned, [2, 0]),
        (random_unitary(4, seed=1), [1, 0]),
        (random_unitary(2, seed=2).data, [2]),
        (Pauli("IXYZ")([1, 0, 3, 2]), None),
        (Operator(library.CXGate())([2, 0]), None),
        (Pauli("XZ")([0, 1]), [3, 2]),
    ]:
        state, vector = state.evolve(other, qargs), vector.evolve(other, qargs)
        assert np.allclose(state.to_statevector(), vector)
    with pytest.raises(UnsupportedOperationError, match="only gates"):
        state.evolve(library.Measure(), [0])
    for matrix in np.diag([1, 2]), np.eye(3):
        with pytest.raises(UnsupportedOperationError, match="unitary on qubits"):
            state.evolve(Operator(matrix), [0])
    with pytest.raises(ValueError, match="on 1 qubits, not on 4"):
        state.evolve(library.HGate())
    with pytest.raises(TypeError, match="not str"):
        state.evolve("h")


def test_evolving_in_cirq():
    circuit, (a, b, *_) = workloads.deep(4, 30).cirq(), cirq.LineQubit.range(4)
    more = [cirq.T(a), [cirq.CX(a, b), cirq.global_phase_operation(1j)]]
    state = Z4Simulator().simulate(circuit).final_state
    expected = (circuit + more).final_state_vector(dtype=complex)
    for tree in more, cirq.Circuit(more):
        assert np.allclose(state.evolve(tree).state_vector(), expected)
    with pytest.raises(ValueError, match="not one of the simulated qubits"):
        state.evolve(cirq.H(cirq.LineQubit(9)))
    with pytest.raises(TypeError, match="no sum"):
        state.evolve(cirq.X(a) + cirq.Z(a))
    with pytest.raises(UnsupportedOperationError, match="only gates"):
        state.evolve(cirq.X(a).with_classical_controls("m"))
    with pytest.raises(TypeError, match="not list"):
        Z4Simulator().simulate_moment_steps(more)


def test_a_gate_need_not_derive_from_cirq():
    class Duck:
        def _qid_shape_(self):
            return (2,)

        def _num_qubits_(self):
            return 1

        def validate_args(self, qubits):
            pass

        def _unitary_(self):
            return cirq.unitary(cirq.Y)

    circuit = cirq.Circuit(cirq.GateOperation(Duck(), [cirq.LineQubit(0)]))
    assert Z4Simulator().simulate(circuit).final_state.amplitude(1) == 1j


def test_a_long_chain_of_single_gates():
    workload = workloads.deep(300, 12)
    first, more = State(workload.core()), [("h", [q]) for q in range(150)]
    state, rows = first, first.sample(1, seed=0)
    before = first.amplitude(rows[0])
    for gate in more:
        state = state.evolve(workloads.Workload(300, [gate]).core())
    assert state.inner(State(workload._replace(layers=workload.layers + more).core())) == 1
    assert first.amplitude(rows[0]) == before
    assert first.probability(rows[0]) == before * before.conjugate()


def test_moment_steps_build_on_each_other():
    circuit = workloads.deep(4, 60).cirq()
    circuit.insert(50, cirq.measure(cirq.LineQubit(1), key="m"))
    forwards, backwards = ([*Z4Simulator(1).simulate_moment_steps(circuit)] for _ in range(2))
    states = [step.state for step in forwards]
    assert states == [step.state for step in backwards[::-1]][::-1]
    assert max(len(state._pure.ket.ops) for state in states) < 60


@pytest.mark.parametrize("shape", [(12, 400), (300, 12)])
def test_every_question_after_evolving_a_deep_state(shape):
    first, more = workloads.deep(*shape), workloads.deep(shape[0], 2, seed=1)
    whole = State(first._replace(layers=first.layers + more.layers).core())
    state = State(first.core()).evolve(more.core())
    assert isinstance(state._pure.ket, _FromGraph)
    for each in state, pickle.loads(pickle.dumps(state)):
        rows = each.sample(3, seed=0)
        assert [*each.amplitudes(rows)] == [*map(each.amplitude, rows)] == [*whole.amplitudes(rows)]
        assert all(whole.amplitudes(rows))
        assert each.inner(whole) == 1
