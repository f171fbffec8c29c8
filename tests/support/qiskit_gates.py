"""Random Qiskit circuits over every way of writing a Clifford gate."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Delay, InverseModifier, PowerModifier, library
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp, random_clifford

FIXED = [
    "id",
    "x",
    "y",
    "z",
    "h",
    "s",
    "sdg",
    "sx",
    "sxdg",
    "cx",
    "cy",
    "cz",
    "swap",
    "iswap",
    "dcx",
    "ecr",
]
STANDARD = library.get_standard_gate_name_mapping()


def random_operation(rng, width, depth):
    def quarter():
        return rng.integers(-8, 9) * np.pi / 2

    def half():
        return rng.integers(-4, 5) * np.pi

    def label(count):
        return "".join(rng.choice(list("IXYZ"), count))

    some, free = int(rng.integers(1, min(width, 3) + 1)), rng.uniform(-7, 7)
    seed = int(rng.integers(2**31))
    makers = [
        lambda: rng.choice([library.RXGate, library.RYGate, library.RZGate])(quarter()),
        lambda: rng.choice([library.PhaseGate, library.U1Gate])(quarter()),
        lambda: rng.choice([library.UGate, library.U3Gate])(quarter(), quarter(), quarter()),
        lambda: library.U2Gate(quarter(), quarter()),
        lambda: library.UGate(0, free, quarter() - free),
        lambda: library.RGate(quarter(), quarter()),
        lambda: library.RGate(half(), quarter() / 2),
        lambda: rng.choice([library.RXXGate, library.RYYGate, library.RZZGate])(quarter()),
        lambda: library.RZXGate(quarter()),
        lambda: rng.choice([library.CRXGate, library.CRZGate, library.CPhaseGate])(half()),
        lambda: rng.choice([library.XXPlusYYGate, library.XXMinusYYGate])(half(), quarter()),
        lambda: rng.choice([library.CXGate, library.CYGate, library.CZGate])(ctrl_state=0),
        lambda: library.GlobalPhaseGate(rng.choice([free, quarter() / 6])),
        lambda: library.PauliGate(label(width)),
        lambda: Pauli(rng.choice(["", "-", "i", "-i"]) + label(some)).to_instruction(),
        lambda: library.PauliEvolutionGate(SparsePauliOp(label(some)), quarter() / 2),
        lambda: library.PermutationGate(rng.permutation(width)),
        lambda: random_clifford(some, seed),
        lambda: library.UnitaryGate(random_clifford(some, seed).to_matrix() * np.exp(1j * free)),
        lambda: library.DiagonalGate(1j ** (rng.integers(4) + np.array([0, 1, 2, 1]))),
        lambda: AnnotatedOperation(library.SXGate(), [InverseModifier(), PowerModifier(3)]),
        lambda: library.YGate().control(1, ctrl_state=0, annotated=True),
        lambda: library.Barrier(some),
        lambda: Delay(5),
    ]
    if depth and rng.random() < 0.08:
        inner = random_circuit(rng, some, 4, depth - 1)
        inner.name = str(rng.choice(["h", "cx", "measure", "custom"]))
        return inner.to_instruction()
    if rng.random() < 0.5:
        return STANDARD[rng.choice(FIXED)]
    return rng.choice(makers)()


def random_circuit(rng, width, length, depth=2):
    circuit = QuantumCircuit(width, global_phase=rng.choice([0, np.pi / 8, rng.uniform(0, 6)]))
    while len(circuit) < length:
        operation = random_operation(rng, width, depth)
        if operation.num_qubits <= width:
            circuit.append(operation, rng.permutation(width)[: operation.num_qubits].tolist())
    return circuit


def dense(circuit):
    return Operator(circuit).data
