"""Random noisy, dynamic circuits with their density matrices, by brute force.

A step is ("channel", Cirq's gate, Qiskit's, qubits), ("measure", qubit, bit, confusion) or
("if", bits, their parity, steps, other steps). Matrices are big-endian.
"""

from collections import defaultdict

import cirq
import numpy as np
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Kraus
from qiskit_aer import noise

BITS = 3


def _gate(rng, width):
    angle = rng.normal()
    gates = [cirq.H, cirq.S, cirq.X, cirq.T, cirq.rx(angle), cirq.ry(angle), cirq.rz(angle)]
    gates += [cirq.CX, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ZZ**angle, cirq.CCX, cirq.CCZ**angle]
    gates = [gate for gate in gates if gate.num_qubits() <= width]
    gate = gates[rng.integers(len(gates))]
    return gate, UnitaryGate(cirq.unitary(gate))


def _channel(rng, width):
    kind, p, size = rng.integers(8), rng.uniform(0, 0.4), min(width, int(rng.integers(1, 3)))
    if kind == 0:
        return cirq.ResetChannel(), "reset"
    if kind == 1:
        size = int(rng.integers(1, min(width, 5) + 1))
        labels = sorted({"".join(rng.choice(list("IXYZ"), size)) for _ in range(3)})
        chances = dict(zip(labels, rng.dirichlet([3] * len(labels)).tolist(), strict=True))
        return cirq.asymmetric_depolarize(error_probabilities=chances), noise.pauli_error(
            [*chances.items()]
        )
    if kind == 2:
        shape = 2 << size, 1 << size
        columns = np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))[0]
        return cirq.KrausChannel(np.split(columns, 2)), Kraus(np.split(columns, 2)).to_instruction()
    relaxing = noise.thermal_relaxation_error(1, rng.uniform(0.5, 2), p)
    error = [noise.amplitude_damping_error(p), relaxing, noise.reset_error(p, p / 2)][kind % 3]
    if kind > 5 and width > 1:
        error = noise.depolarizing_error(p, 2).compose(error.tensor(relaxing))
    return cirq.KrausChannel(Kraus(error).data), error


def random_steps(rng, width, length, depth=2):
    steps = []
    for kind in rng.random(length):
        if kind < 0.12 and depth:
            bits = rng.permutation(BITS)[: rng.integers(1, 3)].tolist()
            bodies = (random_steps(rng, width, count, depth - 1) for count in (2, rng.integers(2)))
            steps.append(("if", bits, int(rng.integers(2)), *bodies))
        elif kind < 0.25 and depth == 2:
            confusion = rng.dirichlet([5, 1], 2) if rng.random() < 0.3 else None
            steps.append(("measure", int(rng.integers(width)), int(rng.integers(BITS)), confusion))
        else:
            pair = (_channel if kind < 0.5 else _gate)(rng, width)
            steps.append(
                ("channel", *pair, rng.permutation(width)[: pair[0].num_qubits()].tolist())
            )
    return steps


def _applied(operators, qubits, rho):
    total, shape = 0, [2] * 2 * len(qubits)
    for each in operators:
        left = cirq.targeted_left_multiply(np.reshape(each + 0j, shape), rho, qubits)
        bras = [rho.ndim // 2 + qubit for qubit in qubits]
        total += cirq.targeted_left_multiply(np.reshape(each + 0j, shape).conj(), left, bras)
    return total


def _run(steps, branches):
    for kind, *details in steps:
        after = defaultdict(int)
        for bits, rho in branches.items():
            if kind == "channel":
                after[bits] += _applied(cirq.kraus(details[0]), details[2], rho)
            elif kind == "measure":
                qubit, bit, confusion = details
                for (value, read), chance in np.ndenumerate(
                    np.eye(2) if confusion is None else confusion
                ):
                    projected = _applied([np.diag(np.eye(2)[value])], [qubit], rho)
                    after[(*bits[:bit], read, *bits[bit + 1 :])] += chance * projected
            else:
                is_met = sum(bits[bit] for bit in details[0]) % 2 == details[1]
                for own, part in _run(details[2 if is_met else 3], {bits: rho}).items():
                    after[own] += part
        branches = after
    return branches


def density_matrix(steps, width):
    start = np.zeros([2] * 2 * width, complex)
    start.flat[0] = 1
    return sum(_run(steps, {(0,) * BITS: start}).values()).reshape(2**width, -1)


def as_qiskit(steps, width):
    circuit = QuantumCircuit(width, BITS)

    def add(steps):
        for kind, *details in steps:
            if kind == "channel" and isinstance(details[1], str):
                circuit.reset(details[2])
            elif kind == "channel":
                circuit.append(details[1], details[2][::-1])
            elif kind == "measure":
                circuit.measure(*details[:2])
                if details[2] is not None:
                    circuit.append(noise.ReadoutError(details[2]), [], [details[1]])
            else:
                bits = [circuit.clbits[bit] for bit in details[0]]
                parity = expr.bit_xor(*bits) if len(bits) > 1 else None
                condition = (
                    expr.equal(parity, bool(details[1])) if parity else (bits[0], details[1])
                )
                with circuit.if_test(condition) as otherwise:
                    add(details[2])
                with otherwise:
                    add(details[3])

    add(steps)
    return circuit


def as_cirq(steps, width):
    qubits = cirq.LineQubit.range(width)
    ops = [*map(cirq.I, qubits), *(cirq.measure(qubits[0], key=f"m{bit}") for bit in range(BITS))]

    def add(steps, conditions):
        for kind, *details in steps:
            if kind == "channel":
                ops.append(
                    details[0](*map(cirq.q, details[2])).with_classical_controls(*conditions)
                )
            elif kind == "measure":
                confusion = {} if details[2] is None else {(0,): details[2]}
                ops.append(
                    cirq.measure(qubits[details[0]], key=f"m{details[1]}", confusion_map=confusion)
                )
            else:
                first, second = [*(sympy.Symbol(f"m{bit}") for bit in details[0]), 0][:2]
                is_odd, is_even = sympy.Ne(first, second), sympy.Eq(first, second)
                add(details[2], [*conditions, is_odd if details[1] else is_even])
                add(details[3], [*conditions, is_even if details[1] else is_odd])

    add(steps, [])
    return cirq.Circuit(ops)
