"""Random circuits of Clifford and T gates, and circuits whose answers are known at any size."""

import cirq
import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping

from benchmarks.workloads import Workload

NAMES = ["t", "tdg", "cs", "csdg", "csx", "ch", "ccx", "ccz", "cswap"]
_CLIFFORD = ["h", "h", "h", "s", "sx", "y", "cx", "cx", "cz", "swap"]
_WIDTHS = {name: gate.num_qubits for name, gate in get_standard_gate_name_mapping().items()}


def _mixed(rng, hard, easy, count, width):
    def pick(gates, times):
        fitting = [(gate, size) for gate, size in gates if size <= width]
        return [fitting[k] for k in rng.integers(len(fitting), size=times)]

    gates = pick(hard, count) + pick(easy, 3 * count + width)
    chosen = (gates[k] for k in rng.permutation(len(gates)))
    return [(gate, rng.permutation(width)[:size]) for gate, size in chosen]


def random_workload(rng, width, count):
    """`count` gates from NAMES among three times as many Clifford gates."""
    hard, easy = ([(name, _WIDTHS[name]) for name in names] for names in (NAMES, _CLIFFORD))
    layers = [(name, qubits[None]) for name, qubits in _mixed(rng, hard, easy, count, width)]
    return Workload(width, [("h", np.flatnonzero(rng.random(width) < 0.7)), *layers])


def random_cirq_circuit(rng, width, count):
    def quarter():
        return (2 * int(rng.integers(-4, 4)) + 1) / 4

    hard = [
        *(gate ** quarter() for gate in (cirq.X, cirq.Y, cirq.Z, cirq.XX, cirq.ZZ)),
        *(gate(np.pi * quarter()) for gate in (cirq.rx, cirq.ry, cirq.rz)),
        *(gate ** (2 * quarter()) for gate in (cirq.CZ, cirq.CX, cirq.ISWAP, cirq.SWAP)),
        *(cirq.CCX, cirq.CCZ, cirq.CSWAP, cirq.H.controlled(), cirq.H**0.5),
        cirq.Y.controlled(2, control_values=[0, 1]),
        cirq.PhasedXZGate(x_exponent=quarter(), z_exponent=quarter(), axis_phase_exponent=0.25),
        cirq.ZPowGate(exponent=quarter(), global_shift=0.5),
    ]
    easy = [cirq.H, cirq.H, cirq.S, cirq.Y, cirq.CX, cirq.CZ]
    hard, easy = ([(gate, cirq.num_qubits(gate)) for gate in gates] for gates in (hard, easy))
    line, gates = cirq.LineQubit.range(width), _mixed(rng, hard, easy, count, width)
    return cirq.Circuit(cirq.H.on_each(line), (g(*(line[q] for q in on)) for g, on in gates))


def hidden_shift(rng, half, triples):
    """A circuit with 2·triples CCZ gates that turns |0…0⟩ into a basis state, and that state."""
    every, shift = np.arange(2 * half), rng.integers(0, 2, 2 * half)
    cubic = np.array([rng.permutation(half)[:3] for _ in range(triples)])
    pairs, spread = ("cz", every.reshape(2, -1).T), ("h", every)
    flip = ("x", np.flatnonzero(shift))
    layers = [
        spread,
        flip,
        pairs,
        ("ccz", cubic),
        flip,
        spread,
        pairs,
        ("ccz", cubic + half),
        spread,
    ]
    return Workload(2 * half, layers), shift


def layers(width, *names):
    return Workload(width, [(name, np.arange(width)) for name in names])
