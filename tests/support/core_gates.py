"""Random circuits of `z4core.Circuit`'s gates, with their state vectors from Qiskit."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Statevector

from z4core import Circuit

FIXED = {"h": 1, "x": 1, "y": 1, "s": 1, "sx": 1, "t": 1, "tdg": 1, "cx": 2, "cz": 2, "swap": 2}
FIXED |= {"ccx": 3, "cswap": 3, "ccz": 3}
ANGLED = {"rx": 1, "ry": 1, "rz": 1, "p": 1, "cp": 2, "rzz": 2}
CONTROLLED = ["mcx", "mcz", "mcp"]
EVERY = [*FIXED, *ANGLED, *CONTROLLED, "h", "h"]
EXACT = [*FIXED, "p", "cp", *CONTROLLED, "h", "h"]
CLASSICAL = [name for name in EVERY if name not in ("h", "sx", "rx", "ry")]


def random_gates(rng, width, length, names=EVERY, *, is_exact=False):
    gates = []
    for name in rng.choice(names, length).tolist():
        size = (FIXED | ANGLED).get(name) or rng.integers(2, width + 1)
        angle = rng.integers(1, 8) * np.pi / 4 if is_exact else rng.uniform(-7, 7)
        angle = float(angle) if name in [*ANGLED, "mcp"] else None
        gates.append((name, rng.permutation(width)[:size].tolist(), angle))
    return gates


def as_core(width, gates):
    circuit = Circuit(width)
    for name, qubits, angle in gates:
        circuit.append(name, qubits, angle=angle)
    return circuit


def as_qiskit(width, gates):
    circuit = QuantumCircuit(width)
    for name, qubits, angle in gates:
        if name == "mcx":
            circuit.mcx(qubits[:-1], qubits[-1])
        elif name in CONTROLLED:
            circuit.append(library.MCPhaseGate(angle or np.pi, len(qubits) - 1), qubits)
        else:
            getattr(circuit, name)(*[angle] * (angle is not None), *qubits)
    return circuit


def vector_of(width, gates):
    return Statevector(as_qiskit(width, gates))


def distribution_of(vector, qubits):
    chances = enumerate(vector.probabilities(qubits))
    return {tuple(k >> q & 1 for q in range(len(qubits))): p for k, p in chances if p > 1e-20}
