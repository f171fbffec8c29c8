"""Wide Qiskit circuits with thousands of rotations, whose cuts have a low rank."""

from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import synth_qft_full


def _between_rotations(width: int, layers: Sequence[Iterable[Sequence[int]]]) -> QuantumCircuit:
    """Layers of CZ gates, with a random gate on every qubit around each."""
    angles = np.random.default_rng(0).uniform(-3, 3, (len(layers) + 1, width, 3))
    circuit = QuantumCircuit(width)
    for triples, pairs in zip(angles.tolist(), [*layers, []], strict=True):
        for qubit, triple in enumerate(triples):
            circuit.u(*triple, qubit)
        for pair in pairs:
            circuit.cz(*pair)
    return circuit


def _bricks(line: Sequence[int], turn: int) -> list[tuple[int, int]]:
    return [*zip(line[turn % 2 :: 2], line[turn % 2 + 1 :: 2], strict=False)]


def chain(width: int, depth: int) -> QuantumCircuit:
    return _between_rotations(width, [_bricks(range(width), turn) for turn in range(depth)])


def lattice(side: int, depth: int) -> QuantumCircuit:
    """Bricks along the rows and along the columns, in turn."""
    sites = np.arange(side**2).reshape(side, side)
    lines = sites.tolist(), sites.T.tolist()
    layers = [[p for line in lines[k % 2] for p in _bricks(line, k // 2)] for k in range(depth)]
    return _between_rotations(side**2, layers)


def doped_chain(width: int, depth: int, t_gates: int) -> QuantumCircuit:
    """Clifford bricks on a line, with T gates in random places."""
    rng, circuit = np.random.default_rng(0), QuantumCircuit(width)
    has_t = np.zeros((depth, width), bool)
    has_t.flat[rng.choice(has_t.size, t_gates, replace=False)] = True
    circuit.h(range(width))
    for turn, has_s in enumerate(rng.random(has_t.shape) < 0.5):
        circuit.cz(*zip(*_bricks(range(width), turn), strict=True))
        for gate, chosen in (circuit.t, has_t[turn]), (circuit.s, has_s):
            for qubit in np.flatnonzero(chosen).tolist():
                gate(qubit)
        circuit.sx(range(width))
    return circuit


def heisenberg(width: int) -> QuantumCircuit:
    """Four Trotter steps with random couplings, from a random product state."""
    circuit = _between_rotations(width, [])
    couplings = np.random.default_rng(1).uniform(0.2, 0.4, (width - 1, 3)).tolist()
    for qubit, angles in [*enumerate(couplings)] * 4:
        for gate, angle in zip((circuit.rxx, circuit.ryy, circuit.rzz), angles, strict=True):
            gate(angle, qubit, qubit + 1)
    return circuit


def fourier_of_product(width: int) -> QuantumCircuit:
    circuit, angles = QuantumCircuit(width), np.random.default_rng(0).uniform(0, 3, width)
    for qubit in range(width):
        circuit.ry(angles[qubit], qubit)
    return circuit.compose(synth_qft_full(width))


def bound(circuit: QuantumCircuit, seed: int = 0) -> QuantumCircuit:
    values = np.random.default_rng(seed).uniform(-3, 3, circuit.num_parameters)
    return circuit.assign_parameters(values)


def qaoa(width: int) -> QuantumCircuit:
    """One round, for the largest cut of a random cubic graph. Its two angles are free."""
    terms = [("ZZ", edge, 1) for edge in nx.random_regular_graph(3, width, seed=0).edges]
    return library.qaoa_ansatz(SparsePauliOp.from_sparse_list(terms, width), reps=1)


def shuffled(circuit: QuantumCircuit) -> QuantumCircuit:
    places = np.random.default_rng(0).permutation(circuit.num_qubits)
    return QuantumCircuit(circuit.num_qubits).compose(circuit, places.tolist())
