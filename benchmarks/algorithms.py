"""Circuits with arbitrary angles and many controls, as people write them in Qiskit and Cirq."""

from fractions import Fraction

import cirq
import networkx as nx
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp

from benchmarks import workloads


def grover(width: int, rounds: int, marked: int) -> QuantumCircuit:
    """Rounds of two reflections: about the marked outcome, and about the even superposition."""
    circuit, every = QuantumCircuit(width), range(width)

    def negate(outcome: int) -> None:
        zeros = [q for q in every if not outcome >> q & 1]
        circuit.x(zeros)
        circuit.append(library.ZGate().control(width - 1, annotated=True), every)
        circuit.x(zeros)

    circuit.h(every)
    for _ in range(rounds):
        negate(marked)
        circuit.h(every)
        negate(0)
        circuit.h(every)
    return circuit


def grover_amplitude(width: int, rounds: int) -> Fraction:
    """That of the marked outcome, for an even width. All the others share one amplitude."""
    size = 2**width
    marked = other = Fraction(1, 2 ** (width // 2))
    for _ in range(rounds):
        mean = ((size - 1) * other - marked) / size
        marked, other = -marked - 2 * mean, other - 2 * mean
    return marked


def cubic_graph(count: int, seed: int = 0) -> nx.Graph:
    return nx.random_regular_graph(3, count, seed=seed)


def maxcut(graph: nx.Graph) -> SparsePauliOp:
    return SparsePauliOp.from_sparse_list([("ZZ", edge, 1) for edge in graph.edges], len(graph))


def qaoa(graph: nx.Graph, angles: np.ndarray) -> QuantumCircuit:
    """`angles` has a row of the mixer's angles by round, and a row of the cost's."""
    return library.qaoa_ansatz(maxcut(graph), angles.shape[1]).assign_parameters(angles.ravel())


def qaoa_cone(graph: nx.Graph, angles: np.ndarray, edge: tuple[int, int]) -> QuantumCircuit:
    """The gates of `qaoa` that ZZ on an edge depends on. The edge is on qubits 0 and 1."""
    places, layers = {edge[0]: 0, edge[1]: 1}, []
    for mixer, cost in angles.T[::-1]:
        reached, edges = len(places), list(graph.edges(list(places)))
        pairs = [[places.setdefault(node, len(places)) for node in each] for each in edges]
        layers.append((cost, pairs, mixer, reached))
    circuit = QuantumCircuit(len(places))
    circuit.h(circuit.qubits)
    for cost, pairs, mixer, reached in reversed(layers):
        for pair in pairs:
            circuit.rzz(2 * cost, *pair)
        circuit.rx(2 * mixer, range(reached))
    return circuit


def superposed_adder(bits: int, *, with_toffolis: bool = True) -> QuantumCircuit:
    """`workloads.adder` on every input at once. A copy of b is kept on the last qubits."""
    adder = workloads.adder(bits, 0, 0)
    b = np.arange(1, 2 * bits, 2)
    copying = ("cx", np.column_stack([b, 2 * bits + 1 + np.arange(bits)]))
    layers = [layer for layer in adder.layers if with_toffolis or layer[0] != "ccx"]
    inputs = [("h", np.arange(1, 2 * bits + 1)), copying]
    return workloads.Workload(3 * bits + 1, inputs + layers).qiskit()


def are_right_sums(rows: np.ndarray) -> bool:
    """Whether every shot of `superposed_adder`, as a row of bits by qubit, has added a to b."""
    bits = rows.shape[1] // 3
    weights = np.array([1 << k for k in range(bits)], object)
    total, a = (rows[:, first : 2 * bits + 1 : 2] @ weights for first in (1, 2))
    return bool((total == (a + rows[:, -bits:] @ weights) % 2**bits).all())


def turned(width: int, depth: int, rotations: int, seed: int = 0) -> QuantumCircuit:
    """`workloads.doped`, with a random rotation in place of each T gate."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for name, qubits in workloads.doped(width, depth, rotations, seed).gates():
        if name == "t":
            circuit.rz(rng.uniform(-3, 3), qubits)
        else:
            getattr(circuit, name)(*qubits)
    return circuit


def pauli_evolutions(width: int, seed: int = 0) -> QuantumCircuit:
    """Ten rotations by π/4, each about a Pauli on every qubit."""
    circuit = QuantumCircuit(width)
    for letters in np.random.default_rng(seed).choice(list("XYZ"), (10, width)):
        gate = library.PauliEvolutionGate(SparsePauliOp("".join(letters)), np.pi / 8)
        circuit.append(gate, circuit.qubits)
    return circuit


def magnetisation(width: int, rounds: int, power: int) -> tuple[cirq.Circuit, cirq.PauliSum]:
    """A domain wall that spreads by FSim gates, and a power of the total Z on its right."""
    line, half = cirq.LineQubit.range(width), width // 2
    circuit = cirq.Circuit(cirq.X.on_each(line[:half]))
    for first in [0, 1] * rounds:
        pairs = zip(line[first::2], line[first + 1 :: 2], strict=False)
        circuit.append(cirq.FSimGate(np.pi / 4, np.pi / 2).on_each(pairs))
    return circuit, sum(cirq.Z(qubit) for qubit in line[half:]) ** power


def repeated_branches(width: int, rounds: int, *, with_t_gates: bool = False) -> QuantumCircuit:
    """Each round measures one of three random qubits. A 1 brings H and CZ on the other two."""
    rng, circuit = np.random.default_rng(0), QuantumCircuit(width, rounds + width)
    for bit in range(rounds):
        measured, first, second = rng.choice(width, 3, replace=False).tolist()
        circuit.h(measured)
        circuit.cx(measured, first)
        circuit.s(first)
        if with_t_gates:
            circuit.t(first)
        circuit.measure(measured, bit)
        with circuit.if_test((bit, 1)):
            circuit.h(first)
            circuit.cz(first, second)
    circuit.measure(range(width), range(rounds, rounds + width))
    return circuit
