"""Random Cirq circuits over every way of writing a Clifford gate."""

import cirq
import numpy as np

FIXED = [cirq.I, cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP]
QUBITS = [
    cirq.LineQubit(3),
    cirq.NamedQubit("b"),
    cirq.GridQubit(1, 0),
    cirq.LineQid(0, dimension=2),
    cirq.NamedQubit("a10"),
    cirq.LineQubit(-1),
    cirq.NamedQubit("a9"),
]


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _basic_circuit(rng, qubits):
    gates = [gate for gate in FIXED if gate.num_qubits() <= len(qubits)]
    ops = (_on(rng, _pick(rng, gates), qubits) for _ in range(8))
    return cirq.Circuit(cirq.I.on_each(qubits), ops)


def _on(rng, gate, qubits):
    return gate.on(*(qubits[k] for k in rng.permutation(len(qubits))[: gate.num_qubits()]))


def random_gate(rng, width):
    def half():
        return int(rng.integers(-8, 9)) / 2

    def whole():
        return int(rng.integers(-4, 5))

    def paulis(coefficient=1):
        return cirq.DensePauliString(rng.integers(0, 4, some), coefficient=coefficient)

    def clifford_circuit():
        return _basic_circuit(rng, cirq.LineQubit.range(some))

    some, free = int(rng.integers(1, min(width, 3) + 1)), rng.uniform(-2, 2)
    shift = _pick(rng, [0, -0.5, 0.25, 1 / 3, free])
    halves = [cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.XXPowGate, cirq.ZZPowGate]
    wholes = [cirq.HPowGate, cirq.CZPowGate, cirq.CXPowGate, cirq.SwapPowGate, cirq.ISwapPowGate]
    makers = [
        lambda: _pick(rng, halves)(exponent=half(), global_shift=shift),
        lambda: _pick(rng, wholes)(exponent=whole(), global_shift=shift),
        lambda: _pick(rng, [cirq.rx, cirq.ry, cirq.rz])(half() * np.pi),
        lambda: cirq.ms(half() * np.pi / 2),
        lambda: cirq.PhasedXZGate(x_exponent=half(), z_exponent=half(), axis_phase_exponent=half()),
        lambda: cirq.PhasedXPowGate(phase_exponent=half(), exponent=half(), global_shift=shift),
        lambda: cirq.FSimGate(half() * np.pi, whole() * np.pi),
        lambda: cirq.PhasedISwapPowGate(phase_exponent=half() / 2, exponent=whole()),
        lambda: _pick(rng, [cirq.X, cirq.Y, cirq.Z]).controlled(control_values=[0]),
        lambda: cirq.GlobalPhaseGate(np.exp(1j * np.pi * shift)),
        lambda: paulis(1j ** whole()),
        lambda: paulis(1j ** whole()).controlled(),
        lambda: cirq.QubitPermutationGate(rng.permutation(width).tolist()),
        lambda: _pick(rng, cirq.SingleQubitCliffordGate.all_single_qubit_cliffords),
        lambda: cirq.CliffordGate.from_op_list(
            list(clifford_circuit().all_operations()), cirq.LineQubit.range(some)
        ),
        lambda: cirq.MatrixGate(cirq.unitary(clifford_circuit()) * np.exp(1j * free)),
        lambda: cirq.PauliStringPhasorGate(
            cirq.DensePauliString(rng.integers(1, 4, some)),
            exponent_neg=half(),
            exponent_pos=half(),
        ),
        lambda: cirq.ParallelGate(cirq.H, some),
        lambda: cirq.IdentityGate(some),
        lambda: cirq.WaitGate(cirq.Duration(nanos=3)),
    ]
    return _pick(rng, FIXED) if rng.random() < 0.5 else _pick(rng, makers)()


def random_circuit(rng, qubits, length, depth=2):
    ops = []
    while len(ops) < length:
        if depth and rng.random() < 0.06:
            inner = random_circuit(rng, qubits[:3], 3, depth - 1)
            used = sorted(inner.all_qubits())
            moved = dict(zip(used, (qubits[k] for k in rng.permutation(len(qubits))), strict=False))
            count = int(rng.integers(-2 if cirq.inverse(inner, None) else 0, 4))
            ops.append(cirq.CircuitOperation(inner.freeze(), repetitions=count, qubit_map=moved))
        elif (gate := random_gate(rng, len(qubits))).num_qubits() <= len(qubits):
            operation = _on(rng, gate, qubits)
            ops.append(operation.with_tags("tag") if rng.random() < 0.1 else operation)
    return cirq.Circuit(ops)
