"""Verdicts on small pairs near the tolerance, against dense matrices.

`python -m tests.distances 1000` runs that many pairs. Most are kept from being simulated, so that
the methods for wide circuits decide them.
"""

import re
import sys
from collections import Counter
from contextlib import nullcontext
from unittest import mock

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Statevector
from qiskit.synthesis import two_qubit_cnot_decompose
from qiskit.transpiler import CouplingMap

from qiskit_z4backend import testing
from z4core import ResourceLimitError

FIXED = [library.HGate(), library.SGate(), library.TGate(), library.SXGate(), library.SwapGate()]
FIXED += [library.CXGate(), library.CXGate(), library.CZGate()]
ANGLED = [library.RZGate, library.RXGate, library.PhaseGate, library.RZZGate, library.CPhaseGate]
ANGLED += [library.RYYGate]


def without_simulation(is_wanted=True):
    outputs = "z4core.verification.by_input.dense_vectors.Simulation.outputs"
    return mock.patch(outputs, return_value=None) if is_wanted else nullcontext()


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_gates(rng, width, length):
    gates = [(library.RXGate(rng.uniform(0.1, 0.7)), [0])]  # so that it is not exact
    for _ in range(length):
        gate = pick(rng, FIXED) if rng.random() < 0.5 else pick(rng, ANGLED)(rng.uniform(-4, 4))
        gates.append((gate, rng.permutation(width)[: gate.num_qubits].tolist()))
    return gates


def circuit_of(width, gates):
    circuit = QuantumCircuit(width)
    for gate, qubits in gates:
        circuit.append(gate, qubits)
    return circuit


def respelt(rng, width, gates):
    """The same unitary, with some gates resynthesised, and some moved past each other."""
    gates, circuit = list(gates), QuantumCircuit(width)
    for k in rng.integers(len(gates) - 1, size=4):
        if all(
            gate.name in ("rz", "p", "rzz", "cp", "cz", "s", "t") for gate, _ in gates[k : k + 2]
        ):
            gates[k : k + 2] = gates[k + 1], gates[k]
    share = pick(rng, [0, 0.5])
    for gate, qubits in gates:
        if gate.num_qubits == 2 and rng.random() < share:
            circuit.compose(two_qubit_cnot_decompose(gate.to_matrix()), qubits, inplace=True)
        else:
            circuit.append(gate, qubits)
    return circuit


def random_pair(rng, atol):
    width = int(rng.integers(2, 5))
    gates = random_gates(rng, width, rng.integers(2, 14))
    changed = list(gates)
    for _ in range(rng.integers(4)):
        gate = pick(rng, ANGLED)(atol * 10 ** rng.uniform(-0.8, 1.2) * pick(rng, [-1, 1]))
        fault = gate, rng.permutation(width)[: gate.num_qubits].tolist()
        changed.insert(rng.integers(len(changed) + 1), fault)
    b = respelt(rng, width, changed)
    b.global_phase += pick(rng, [0, 0, atol * rng.uniform(-2, 2), rng.uniform(-3, 3)])
    if rng.random() < 0.1:
        line, basis = CouplingMap.from_line(width + 1), ["rz", "sx", "x", "cx"]
        options = {"optimization_level": 1, "seed_transpiler": 0, "qubits_initially_zero": False}
        b = transpile(b, basis_gates=basis, coupling_map=line, layout_method="trivial", **options)
        b.rx(atol * pick(rng, [0, 1, 5]), rng.integers(width + 1))
    return circuit_of(width, gates), b


def exact_pair(rng):
    """Exact gates, some spelt with an error, and perhaps one more gate or a tiny rotation."""
    width, a, b = int(rng.integers(1, 4)), [], []
    for _ in range(rng.integers(1, 12)):
        kind, angle = pick(rng, ANGLED + FIXED), rng.integers(-4, 5) * np.pi / pick(rng, [2, 4])
        error = pick(rng, [0, 1, -1]) * 10 ** rng.uniform(-9, -5.8)
        gates = (kind(angle), kind(angle + error)) if kind in ANGLED else (kind, kind)
        if gates[0].num_qubits <= width:
            qubits = rng.permutation(width)[: gates[0].num_qubits].tolist()
            a.append((gates[0], qubits))
            b.append((gates[1], qubits))
    tiny = library.RYGate(10 ** rng.uniform(-9, -6))
    for gate in pick(rng, [[], [tiny], [tiny] * 30, [pick(rng, FIXED[:4])]]):
        b.insert(rng.integers(len(b) + 1), (gate, [rng.integers(width)]))
    a, b = circuit_of(width, a), circuit_of(width, b)
    b.global_phase += pick(rng, [0, 0, 10 ** rng.uniform(-9, -5), np.pi / 8])
    return a, b


def matrices(a, b):
    """With any ancilla starting in zero."""
    first, second = Operator(a).data, Operator.from_circuit(b).data[:, : 2**a.num_qubits]
    return np.pad(first, ((0, len(second) - len(first)), (0, 0))), second


def distance(a, b, up_to_global_phase):
    def at(phases):
        return np.linalg.norm(np.exp(1j * phases)[:, None, None] * a - b, 2, axis=(1, 2))

    centre, reach = np.angle(np.vdot(a, b)) * up_to_global_phase, up_to_global_phase
    reach *= 2 * at(np.array([centre]))[0]
    for _ in range(4 * up_to_global_phase):
        phases = centre + reach * np.linspace(-1, 1, 17)
        centre, reach = phases[at(phases).argmin()], reach / 8
    return at(np.array([centre]))[0]


def check_witnesses(error, a, b):
    doubts = map(float, re.findall(r"to within (\S+)", str(error)))
    for each in error.witnesses:
        if isinstance(each.input, str):
            place = int(each.outcome, 2), int(each.input, 2)
            spelling = 2e-5 * (each.a.is_exact or each.b.is_exact)  # those are of exact readings
            shown = [complex(each.a), complex(each.b)]
            assert np.allclose(shown, [a[place], b[place]], atol=1e-9 + spelling)
        else:
            start = Statevector(each.input).data[: a.shape[1]]
            assert abs(np.vdot(a @ start, b @ start) - complex(each.b)) < next(doubts) + 1e-9


def check(seed):
    """The verdict, and whether the distance was within a factor of three of the tolerance."""
    rng = np.random.default_rng(seed)
    atol, is_free, kind = 10 ** rng.uniform(-9, -1), bool(rng.integers(2)), rng.integers(8)
    pair = exact_pair(rng) if rng.random() < 0.4 else random_pair(rng, atol)
    a, b = matrices(*pair)
    if kind == 0 and a.shape[0] == a.shape[1]:
        assertion, options = testing.assert_same_distribution, {}
        truth = abs(abs(a[:, 0]) ** 2 - abs(b[:, 0]) ** 2).sum() / 2
    else:
        options, columns = {"up_to_global_phase": is_free}, slice(1 if kind == 1 else None)
        assertion = testing.assert_same_state if kind == 1 else testing.assert_equivalent
        truth = distance(a[:, columns], b[:, columns], is_free)
    atol = truth * 3 ** rng.uniform(-1, 1) if truth > 1e-10 else atol
    try:
        with without_simulation(seed % 4):
            assertion(*pair, atol=atol, **options)
        verdict, is_right = "pass", truth <= atol * 1.001
    except ResourceLimitError:
        verdict, is_right = "undecided", True
    except AssertionError as error:
        verdict, is_right = "failure", truth > atol
        if options:
            check_witnesses(error, a, b)
    assert is_right, f"seed {seed}: a {verdict} at {atol}, but the distance is {truth}"
    return verdict, bool(atol / 3 < truth < atol * 3)


if __name__ == "__main__":
    print(Counter(map(check, range(*map(int, sys.argv[1:])))))
