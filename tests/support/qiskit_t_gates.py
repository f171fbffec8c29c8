"""Qiskit circuits with T gates."""

import numpy as np
from qiskit import QuantumCircuit

from tests.support import t_gates


def holding(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def word(letters):
    circuit = QuantumCircuit(1)
    for letter in letters:
        getattr(circuit, letter)(0)
    return circuit


def random_circuit(seed, width, count):
    return t_gates.random_workload(np.random.default_rng(seed), width, count).qiskit()
