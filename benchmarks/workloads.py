"""The circuit families that the benchmarks time, and each tool's spelling of them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np


class Workload(NamedTuple):
    num_qubits: int
    layers: list[tuple[str, np.ndarray]]  # a gate, and the qubits of each application

    def gates(self) -> Iterator[tuple[str, list[int]]]:
        for name, targets in self.layers:
            for qubits in (targets[:, None] if targets.ndim == 1 else targets).tolist():
                yield name, qubits

    def renumbered(self, seed: int = 0) -> "Workload":
        numbers = np.random.default_rng(seed).permutation(self.num_qubits)
        return Workload(self.num_qubits, [(name, numbers[each]) for name, each in self.layers])

    def core(self) -> Any:
        import z4core

        circuit = z4core.Circuit(self.num_qubits)
        for layer in self.layers:
            circuit.append(*layer)
        return circuit

    def qiskit(self) -> Any:
        import qiskit

        circuit = qiskit.QuantumCircuit(self.num_qubits)
        for name, qubits in self.gates():
            getattr(circuit, name)(*qubits)
        return circuit

    def cirq(self) -> Any:
        import cirq

        qubits = cirq.LineQubit.range(self.num_qubits)
        circuit = [cirq.I(qubit) for qubit in qubits]
        for name, targets in self.gates():
            circuit.append(getattr(cirq, name.upper()).on(*(qubits[k] for k in targets)))
        return cirq.Circuit(circuit)

    def stim(self) -> Any:
        import stim

        lines = [" ".join([name, *map(str, each.ravel().tolist())]) for name, each in self.layers]
        return stim.Circuit("\n".join([f"I {self.num_qubits - 1}", *lines]))


def _random_half(rng: np.random.Generator, count: int) -> np.ndarray:
    return np.flatnonzero(rng.random(count) < 0.5)


def _between_hadamards(count: int, *layers: tuple[str, np.ndarray]) -> Workload:
    return Workload(count, [("h", np.arange(count)), *layers, ("h", np.arange(count))])


def graph(count: int, seed: int = 0) -> Workload:
    """CZ on half of all pairs and S on half of the qubits, between two layers of H."""
    rng = np.random.default_rng(seed)
    pairs = np.transpose(np.triu(rng.random((count, count)) < 0.5, k=1).nonzero())
    return _between_hadamards(count, ("cz", pairs), ("s", _random_half(rng, count)))


def deep(count: int, depth: int, seed: int = 0) -> Workload:
    """Rounds of H on half of the qubits, S on half, and CX on a random matching."""
    rng, layers = np.random.default_rng(seed), []
    for _ in range(depth):
        layers.append(("h", _random_half(rng, count)))
        layers.append(("s", _random_half(rng, count)))
        layers.append(("cx", rng.permutation(count)[: count - count % 2].reshape(-1, 2)))
    return Workload(count, layers)


def doped(count: int, depth: int, t_gates: int, seed: int = 0) -> Workload:
    """`deep`, with T gates after random rounds that are at least four from either end."""
    rng, clifford, layers = np.random.default_rng(seed), deep(count, depth, seed).layers, []
    per_round = np.bincount(rng.integers(4, depth - 4, t_gates), minlength=depth)
    for turn, number in enumerate(per_round.tolist()):
        layers += [
            *clifford[3 * turn : 3 * turn + 3],
            ("t", rng.choice(count, number, replace=False)),
        ]
    return Workload(count, layers)


def _lattice_pairs(side: int, turn: int) -> np.ndarray:
    """One of the four matchings that cover a square lattice."""
    sites = np.arange(side**2).reshape(side, side)
    lines = (sites.T if turn % 2 else sites)[:, turn // 2 % 2 :]
    return lines[:, : lines.shape[1] // 2 * 2].reshape(-1, 2)


def grid(side: int, depth: int, seed: int = 0) -> Workload:
    """Like `deep`, with CZ between neighbours on a square lattice, between two layers of H."""
    rng, layers = np.random.default_rng(seed), []
    for turn in range(depth):
        if turn:
            layers.append(("h", _random_half(rng, side**2)))
        layers += [("s", _random_half(rng, side**2)), ("cz", _lattice_pairs(side, turn))]
    return _between_hadamards(side**2, *layers)


def cluster(side: int) -> Workload:
    """The square cluster state followed by H. Its ⟨0|C|0⟩ is 2^((side − side²)/2)."""
    return _between_hadamards(side**2, *(("cz", _lattice_pairs(side, turn)) for turn in range(4)))


def tree(count: int, shape: str, seed: int = 0) -> Workload:
    """Two rounds of H, S and CZ along a chain, a star, or a binary or random tree."""
    rng, children = np.random.default_rng(seed), np.arange(1, count)
    parents = {
        "chain": children - 1,
        "star": children * 0,
        "binary": (children - 1) // 2,
        "random": rng.integers(0, children),
    }[shape]
    entangle = "cz", np.column_stack([parents, children])
    middle = [(name, _random_half(rng, count)) for name in "shs"]
    return _between_hadamards(count, entangle, *middle, entangle)


def ghz(count: int) -> Workload:
    """A GHZ state, read in the X basis so that no variable is fixed."""
    chain = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    return Workload(count, [("h", np.arange(1)), ("cx", chain), ("h", np.arange(count))])


def expander(count: int, seed: int = 0) -> Workload:
    """The graph-state circuit of three random matchings."""
    rng = np.random.default_rng(seed)
    return _between_hadamards(
        count, *(("cz", rng.permutation(count).reshape(-1, 2)) for _ in range(3))
    )


def adder(bits: int, a: int, b: int) -> Workload:
    """Ripple-carry addition of a into b. Qubits 2k + 1 and 2k + 2 hold bit k of b and of a."""
    ones = [2 * k + side for k in range(bits) for side, x in ((1, b), (2, a)) if x >> k & 1]
    gates = []
    for c in range(0, 2 * bits, 2):
        gates += [("cx", [c + 2, c + 1]), ("cx", [c + 2, c]), ("ccx", [c, c + 1, c + 2])]
    for c in reversed(range(0, 2 * bits, 2)):
        gates += [("ccx", [c, c + 1, c + 2]), ("cx", [c + 2, c]), ("cx", [c, c + 1])]
    layers = [(name, np.array([qubits])) for name, qubits in gates]
    return Workload(2 * bits + 1, [("x", np.array(ones, int)), *layers])


def sum_bits(bits: int, a: int, b: int) -> list[int]:
    """The outcome of `adder`."""
    return [0] + [x >> k & 1 for k in range(bits) for x in (a + b, a)]
