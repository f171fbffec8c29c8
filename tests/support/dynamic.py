"""Random dynamic circuits, their exact distributions by brute force, and both spellings of them.

A script is a list of ("gate", name, qubits), ("measure", qubit, bit), ("reset", qubit),
("noise", {label: probability}, qubits) and ("if", bit, value, gates). Every bit is measured once.
"""

from collections import Counter, defaultdict

import cirq
import numpy as np
import sympy
from qiskit import QuantumCircuit
from qiskit_aer.noise import pauli_error

GATES = {
    name: getattr(cirq, name.upper())
    for name in ["x", "y", "z", "h", "s", "cx", "cz", "swap", "t", "ccx"]
}


def random_script(rng, width, length, *, noisy, with_t=False):
    every = list(GATES) if with_t else list(GATES)[:-2]

    def gate(names):
        name = str(rng.choice([n for n in names if GATES[n].num_qubits() <= width]))
        return "gate", name, rng.permutation(width)[: GATES[name].num_qubits()].tolist()

    script, bits = [], 0
    for kind in rng.random(length):
        qubit = int(rng.integers(width))
        if kind < 0.15 and bits < 4:
            script.append(("measure", qubit, bits))
            bits += 1
        elif 0.15 < kind < 0.2:
            script.append(("reset", qubit))
        elif 0.2 < kind < 0.35 and bits:
            names = "xyz" if rng.random() < 0.5 else every
            body = [gate(names) for _ in range(rng.integers(1, 3))]
            script.append(("if", int(rng.integers(bits)), int(rng.integers(2)), body))
        elif 0.35 < kind < 0.42 and noisy:
            qubits = rng.permutation(width)[: rng.integers(1, 3)].tolist()
            labels = sorted({"".join(rng.choice(list("IXYZ"), len(qubits))) for _ in range(3)})
            chances = rng.dirichlet([3] * len(labels)).tolist()
            script.append(("noise", dict(zip(labels, chances, strict=True)), qubits))
        else:
            script.append(gate([*every, "h", "h", "cx", *"ttth" * with_t]))
    return script + [("measure", qubit, bits + qubit) for qubit in range(width)], bits + width


def _conjugate(rho, matrix, qubits):
    width, matrix = rho.ndim // 2, matrix.reshape([2] * 2 * len(qubits)).astype(complex)
    rho = cirq.targeted_left_multiply(matrix, rho, qubits)
    return cirq.targeted_left_multiply(matrix.conj(), rho, [width + q for q in qubits])


def exact_distribution(script, width):
    """The probability of each tuple of bits, from one density matrix for each branch."""
    start = np.zeros([2] * 2 * width, complex)
    start.flat[0] = 1
    branches = {(): start}
    for kind, *details in script:
        after = defaultdict(int)
        for bits, rho in branches.items():
            if kind == "measure":
                for bit in (0, 1):
                    after[(*bits, bit)] = _conjugate(rho, np.diag([1 - bit, bit]), details[:1])
            elif kind == "reset":
                after[bits] = sum(
                    _conjugate(rho, k, details) for k in cirq.kraus(cirq.ResetChannel())
                )
            elif kind == "noise":
                for label, chance in details[0].items():
                    pauli = cirq.unitary(cirq.DensePauliString(label))
                    after[bits] += chance * _conjugate(rho, pauli, details[1])
            else:
                body = [(kind, *details)] if kind == "gate" else details[2]
                if kind == "gate" or bits[details[0]] == details[1]:
                    for _, name, qubits in body:
                        rho = _conjugate(rho, cirq.unitary(GATES[name]), qubits)
                after[bits] = rho
        branches = {bits: rho for bits, rho in after.items() if np.abs(rho).max() > 1e-13}
    return {bits: rho.reshape(2**width, -1).trace().real for bits, rho in branches.items()}


def assert_follows(rows, distribution):
    """No impossible outcome, and every count within a bound that fails once in 10⁹ by chance."""
    counts, shots = Counter(map(tuple, np.asarray(rows).tolist())), len(rows)
    assert counts.keys() <= distribution.keys()
    for outcome, chance in distribution.items():
        variance = max(0, shots * chance * (1 - chance))
        assert abs(counts[outcome] - shots * chance) <= 7 + np.sqrt(49 + 43 * variance), outcome


def as_qiskit(script, width, num_bits):
    circuit = QuantumCircuit(width, num_bits)

    def add(kind, *details):
        if kind == "gate":
            getattr(circuit, details[0])(*details[1])
        elif kind == "noise":
            terms = [(label[::-1], chance) for label, chance in details[0].items()]
            circuit.append(pauli_error(terms), details[1])
        elif kind == "if":
            with circuit.if_test((circuit.clbits[details[0]], details[1])):
                for step in details[2]:
                    add(*step)
        else:
            getattr(circuit, kind)(*details)

    for step in script:
        add(*step)
    return circuit


def as_cirq(script):
    def operations(kind, *details):
        if kind == "gate":
            return [GATES[details[0]](*map(cirq.q, details[1]))]
        if kind == "noise":
            channel = cirq.asymmetric_depolarize(error_probabilities=details[0])
            return [channel(*map(cirq.q, details[1]))]
        if kind == "if":
            key = f"m{details[0]}"
            condition = key if details[1] else sympy.Eq(sympy.Symbol(key), 0)
            return [operations(*step)[0].with_classical_controls(condition) for step in details[2]]
        qubit = cirq.q(details[0])
        return [cirq.reset(qubit) if kind == "reset" else cirq.measure(qubit, key=f"m{details[1]}")]

    return cirq.Circuit(operations(*step) for step in script)
