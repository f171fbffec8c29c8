"""Circuits with any angles, and what compilers make of them."""

from collections.abc import Callable

import cirq
import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig

from benchmarks import algorithms
from z4core import ResourceLimitError

_OPTIONS = {"basis_gates": ["rz", "sx", "x", "cx"], "qubits_initially_zero": False}


def heisenberg(width: int, seed: int = 0) -> QuantumCircuit:
    """Four Trotter steps of a chain with random couplings."""
    couplings = np.random.default_rng(seed).uniform(0.2, 0.4, (width - 1, 3))
    step = QuantumCircuit(width)
    for q, angles in enumerate(couplings):
        for gate, angle in zip((step.rxx, step.ryy, step.rzz), angles, strict=True):
            gate(angle, q, q + 1)
    return step.compose(step).compose(step).compose(step)


def pauli_network(width: int, count: int, seed: int = 0) -> QuantumCircuit:
    """The product formula for a sum of random Paulis of weight 6."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    labels = ["".join(letters) for letters in rng.choice(list("XYZ"), (count, 6))]
    terms = [(label, rng.permutation(width)[:6].tolist(), rng.uniform(-1, 1)) for label in labels]
    operator = SparsePauliOp.from_sparse_list(terms, width)
    circuit.append(library.PauliEvolutionGate(operator, 0.7), circuit.qubits)
    return circuit


def mixed_gates(width: int, count: int, seed: int = 0) -> QuantumCircuit:
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    gates = [library.HGate(), library.XGate(), library.TGate(), library.CXGate(), library.CZGate()]
    gates += [
        library.SwapGate(),
        library.PhaseGate,
        library.RZGate,
        library.RXGate,
        library.RZZGate,
    ]
    for kind in rng.integers(len(gates), size=count):
        gate = gates[kind](rng.uniform(-3, 3)) if isinstance(gates[kind], type) else gates[kind]
        circuit.append(gate, rng.permutation(width)[: gate.num_qubits].tolist())
    return circuit


def cirq_layers(width: int, depth: int, seed: int = 0) -> cirq.Circuit:
    """Rounds of rotations, and of two-qubit gates on a random matching."""
    rng, line, circuit = np.random.default_rng(seed), cirq.LineQubit.range(width), cirq.Circuit()
    for _ in range(depth):
        circuit.append([cirq.X, cirq.Y, cirq.Z][rng.integers(3)](q) ** rng.random() for q in line)
        for a, b in rng.permutation(width).reshape(-1, 2):
            gates = [cirq.CZ, cirq.CX, cirq.ZZ ** rng.random(), cirq.FSimGate(*rng.random(2))]
            circuit.append(gates[rng.integers(4)](line[a], line[b]))
    return circuit


def sources(seed: int, scale: float = 1) -> dict[str, QuantumCircuit]:
    """By name. A scale below one makes them narrower."""
    rng, found = np.random.default_rng(seed), {}

    def qaoa(width: int) -> QuantumCircuit:
        return library.qaoa_ansatz(algorithms.maxcut(algorithms.cubic_graph(width, seed)), 2)

    def mcx(controls: int) -> QuantumCircuit:
        circuit = QuantumCircuit(controls + 1)
        circuit.mcx([*range(controls)], controls)
        return circuit

    families = [
        ("qft({})", synth_qft_full, [16, 64]),
        ("ansatz({})", lambda width: library.efficient_su2(width, reps=3), [127]),
        ("ansatz({}), unbound", lambda width: library.efficient_su2(width, reps=3), [30]),
        ("qaoa({})", lambda width: qaoa(width + width % 2), [100]),
        ("qaoa({}), unbound", lambda width: qaoa(width + width % 2), [30]),
        ("heisenberg({})", lambda width: heisenberg(width, seed), [60]),
        ("pauli_network({})", lambda width: pauli_network(width, 5 * width // 2, seed), [40]),
        ("volume({})", lambda width: library.quantum_volume(width, seed=seed), [30]),
        ("mcx({})", mcx, [11, 23]),
    ]
    for name, make, widths in families:
        for width in (round(scale * each) for each in widths):
            circuit = make(width)
            if "unbound" not in name:
                circuit.assign_parameters(rng.uniform(-3, 3, circuit.num_parameters), inplace=True)
            found[name.format(width)] = circuit
    return found


def for_device(
    circuit: QuantumCircuit, level: int, seed: int = 0, distance: int = 9
) -> QuantumCircuit:
    """For a heavy-hex device, which has 193 qubits at distance 9 and 57 at distance 5."""
    device = CouplingMap.from_heavy_hex(distance)
    return transpile(
        circuit, coupling_map=device, optimization_level=level, seed_transpiler=seed, **_OPTIONS
    )


def by_rustiq(circuit: QuantumCircuit) -> QuantumCircuit:
    config = HLSConfig(PauliEvolution=[("rustiq", {})])
    return transpile(circuit, optimization_level=1, hls_config=config, **_OPTIONS)


def spoilt(
    circuit: QuantumCircuit, radians: float = 0.3, place: int | None = None
) -> QuantumCircuit:
    """With an rz gate turned further: the middle one, unless a place is given."""
    copy = circuit.copy()
    places = [place for place, step in enumerate(copy.data) if step.name == "rz"]
    step = copy.data[place := places[len(places) // 2] if place is None else place]
    copy.data[place] = step.replace(operation=library.RZGate(step.params[0] + radians))
    return copy


def without(circuit: QuantumCircuit, place: int) -> QuantumCircuit:
    """Qiskit 2.6 cannot delete a conditioned gate from a copy, so the others are appended."""
    rest = circuit.copy_empty_like()
    for step in [*circuit.data[:place], *circuit.data[place + 1 :]]:
        rest.append(step)
    return rest


def verdict(check: Callable[[QuantumCircuit], None], circuit: QuantumCircuit) -> str:
    try:
        check(circuit)
    except AssertionError as error:
        return "refuted" if error.witnesses else "refuted without a witness"
    except ResourceLimitError:
        return "undecided"
    return "passed"
