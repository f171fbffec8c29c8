"""Small jobs that between them reach every kernel, with each type of argument that it takes."""

from contextlib import suppress

import cirq
import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus

import z4core
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4MixedState, Z4State, testing
from z4core import Circuit, State, f2
from z4core.circuits import controlled_flips


def _random_rounds(width: int, depth: int, *extra: str) -> Circuit:
    """Rounds of H and CX on random qubits, with each of the `extra` gates on one qubit."""
    rng, circuit = np.random.default_rng(0), Circuit(width)
    for _ in range(depth):
        circuit.append("h", rng.permutation(width)[: width // 2])
        circuit.append("cx", rng.permutation(width).reshape(-1, 2))
        for name in extra:
            circuit.append(name, [rng.integers(width)], **{"angle": 0.3} if name == "rz" else {})
    return circuit


def _graph_state(width: int, pairs: np.ndarray) -> State:
    """In the X basis, so that no variable is fixed."""
    circuit = Circuit(width)
    for name, qubits in ("h", np.arange(width)), ("cz", pairs), ("h", np.arange(width)):
        circuit.append(name, qubits)
    return State(circuit)


def _ring(width: int, depth: int, angle: float) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for turn in range(depth):
        circuit.h(range(width))
        circuit.cx(range(width), [*range(1, width), 0])
        circuit.p(angle, turn % width)
    return circuit


def _ask(state: State, width: int) -> None:
    rows = state.sample(3, seed=0)
    state.amplitude(rows[0])
    state.probability([0], qubits=[0])
    state.expectation("Z" * width)
    state.amplitudes(rows)


def reading_circuits() -> None:
    Z4Backend().run(_ring(40, 40, np.pi).measure_all(inplace=False)).result().get_counts()
    Z4State(_ring(4, 4, np.pi)).to_stabilizer_state()
    controlled_flips(np.arange(8)[::-1])
    Z4State.from_stabilizers(["XX", "ZZ"]).to_statevector()
    Z4Simulator().simulate(cirq.Circuit(cirq.H(cirq.LineQubit(0)))).final_state.amplitude(0)


def clifford_circuits() -> None:
    _ask(State(_random_rounds(8, 8)), 8)
    _ask(State(_random_rounds(64, 400)).evolve(_random_rounds(64, 1)), 64)
    State(_random_rounds(200, 100)).amplitude(0)
    _graph_state(500, np.transpose(np.triu_indices(500, 1))).amplitude(0)


def lattices() -> None:
    for side in 100, 400:  # one is ordered in layers, and the other is dissected
        sites = np.arange(side**2).reshape(side, side)
        pairs = [
            np.column_stack([each[:-1].ravel(), each[1:].ravel()]) for each in (sites, sites.T)
        ]
        state = _graph_state(side**2, np.random.default_rng(0).permutation(np.vstack(pairs)))
        state.amplitude(0)
    state.amplitudes([0, 1])


def t_gates() -> None:
    Z4State(_ring(6, 6, np.pi / 4)).amplitude(0)
    _ask(State(_random_rounds(4, 2000, "t")), 4)
    _ask(State(_random_rounds(40, 12, "t")), 40)
    State(_random_rounds(80, 44, "t")).amplitudes([0, 1, 2])
    State(_random_rounds(80, 44, "t")).amplitude(0)


def rotations() -> None:
    Z4State(_ring(6, 6, 0.3)).amplitude(0)
    _ask(State(_random_rounds(4, 40, "rz")), 4)
    _ask(State(_random_rounds(40, 12, "rz")), 40)
    with z4core.settings(engine="frames"):
        State(_random_rounds(18, 40, "rz")).sample(3)


def contractions() -> None:
    """Rotations on the edges of random graphs make matrix products of every shape."""
    pairs = np.transpose(np.triu_indices(24, 1))
    for seed, angle in enumerate([0.3, 0.3, 0.3, np.pi / 4, np.pi / 4]):
        circuit, chosen = Circuit(24), np.random.default_rng(seed).random(len(pairs)) < 0.5
        circuit.append("h", range(24))
        circuit.append("rzz", pairs[chosen], angle=angle)
        circuit.append("rx", range(24), angle=angle)
        with z4core.settings(engine="contraction"):
            State(circuit).amplitude(0)


def wide_shots() -> None:
    """From isometries, and with a reset gate by gate."""
    for resets in [], [0]:
        circuit = _ring(6, 6, 0.3)
        for qubit in resets:
            circuit.reset(qubit)
        circuit.rx(0.3, range(6))
        with z4core.settings(engine="contraction"):
            Z4Backend().run(circuit.measure_all(inplace=False), shots=10)


def noise() -> None:
    qubits = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CX, qubits, qubits[1:]))
    Z4Simulator(noise=cirq.depolarize(0.1)).simulate_expectation_values(circuit, cirq.Z(qubits[0]))
    for channel in cirq.depolarize(0.1), cirq.amplitude_damp(0.1):
        Z4Simulator(noise=channel).run(circuit + cirq.measure(qubits), repetitions=100)
    damped = _ring(2, 1, 0)
    damped.append(Kraus(list(cirq.kraus(cirq.amplitude_damp(0.1)))), [0])
    with z4core.settings(engine="trajectories"):
        Z4Estimator().run([(damped, "ZZ")], precision=0.001).result()
    for engine in "pull_back", "contraction":
        with z4core.settings(engine=engine):
            Z4MixedState(damped).probabilities()


def branches() -> None:
    circuit = _ring(4, 1, np.pi).measure_all(inplace=False)
    with circuit.if_test((0, 1)):
        circuit.h(1)
    Z4Backend().run(circuit, shots=100_000)


def proofs() -> None:
    for angle in np.pi, np.pi / 4, 0.3:
        testing.assert_equivalent(circuit := _ring(12, 6, angle), circuit.decompose())
        with suppress(AssertionError):
            testing.assert_equivalent(circuit, _ring(12, 6, -angle / 2))


def matrices_and_forms() -> None:
    upper = np.triu(np.random.default_rng(0).integers(0, 2, (600, 600), np.uint8))
    matrix = f2.BitMatrix.from_dense(symmetric := upper | upper.T)
    f2.rank(matrix @ matrix)
    f2.ldl(matrix)
    z4core.QuadraticForm(symmetric).normal_form()


JOBS = [  # the longest come first, and neighbours share few kernels
    t_gates,
    reading_circuits,
    clifford_circuits,
    contractions,
    rotations,
    proofs,
    wide_shots,
    lattices,
    noise,
    branches,
    matrices_and_forms,
]
