"""Runs Qiskit's and Cirq's optimisation passes on 100 qubits, and says what each one keeps.

Whatever fails is shrunk to a few gates, and confirmed there with dense matrices.
"""

from contextlib import suppress
from functools import partial

import cirq
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Operator
from qiskit.transpiler import PassManager, passes

from cirq_z4sim import testing as cirq_testing
from qiskit_z4backend import testing as qiskit_testing
from z4core import ResourceLimitError

WIDTH, LENGTH, ATOL = 100, 600, 1e-3
BASIS = ["rz", "sx", "x", "cx"]

QISKIT_PASSES = [
    passes.CommutativeCancellation(),
    passes.CommutativeInverseCancellation(),
    passes.CommutativeOptimization(),
    passes.ConsolidateBlocks(force_consolidate=True),
    passes.CollectCliffords(),
    passes.CollectLinearFunctions(),
    passes.ElidePermutations(),
    passes.InverseCancellation(),
    passes.Optimize1qGates(),
    passes.Optimize1qGatesDecomposition(BASIS),
    passes.Optimize1qGatesSimpleCommutation(BASIS, run_to_completion=True),
    passes.OptimizeAnnotated(),
    passes.OptimizeCliffordT(),
    passes.OptimizeSwapBeforeMeasure(),
    passes.RemoveDiagonalGatesBeforeMeasure(),
    passes.RemoveIdentityEquivalent(),
    passes.Split2QUnitaries(),
]

CIRQ_PASSES = [
    cirq.align_left,
    cirq.align_right,
    cirq.drop_empty_moments,
    cirq.drop_negligible_operations,
    cirq.eject_phased_paulis,
    cirq.eject_z,
    cirq.expand_composite,
    cirq.merge_single_qubit_gates_to_phased_x_and_z,
    cirq.merge_single_qubit_gates_to_phxz,
    cirq.merge_single_qubit_moments_to_phxz,
    cirq.optimize_for_target_gateset,
    cirq.stratified_circuit,
    cirq.transformers.insertion_sort_transformer,
    cirq.transformers.add_dynamical_decoupling,
]


def random_gates(fixed, angled, count_qubits):
    """Runs of gates on neighbouring qubits, so that the passes find something to do."""
    rng = np.random.default_rng(0)
    for low in np.repeat(rng.integers(WIDTH - 2, size=LENGTH // 6), 6):
        kind = rng.integers(len(fixed) + len(angled))
        gate = fixed[kind] if kind < len(fixed) else angled[kind - len(fixed)](rng.uniform(-3, 3))
        yield gate, (low + rng.permutation(3)[: count_qubits(gate)]).tolist()


def qiskit_circuit():
    standard, circuit = library.get_standard_gate_name_mapping(), QuantumCircuit(WIDTH)
    fixed = [standard[name] for name in ["h", "x", "z", "s", "t", "cx", "cx", "cz", "swap"]]
    angled = [library.RZGate, library.RXGate, library.PhaseGate, library.RZZGate]
    for gate, qubits in random_gates(fixed, angled, lambda gate: gate.num_qubits):
        circuit.append(gate, qubits)
    return circuit


def cirq_circuit():
    fixed = [cirq.H, cirq.X, cirq.Z, cirq.S, cirq.T, cirq.CX, cirq.CZ, cirq.CZ, cirq.SWAP]
    angled = [cirq.rz, cirq.rx, lambda t: cirq.Z**t, lambda t: cirq.CZ**t]
    gates = random_gates(fixed, angled, cirq.num_qubits)
    return cirq.Circuit(gate.on(*map(cirq.q, qubits)) for gate, qubits in gates)


def qiskit_matrices(small, transform):
    return Operator(small).data, Operator.from_circuit(transform(small.copy())).data


def cirq_matrices(small, transform):
    qubits = sorted(small.all_qubits())
    return [each.unitary(qubits, qubits) for each in (small, transform(small.copy()))]


def verdict(testing, transform, circuit, matrices):
    words = "keeps the unitary"
    for up_to_phase, failing in (False, "keeps it only up to a phase"), (True, "keeps neither"):
        try:
            testing.assert_preserves(transform, circuit, up_to_global_phase=up_to_phase, atol=ATOL)
            break
        except AssertionError as error:
            a, b = matrices(small := error.circuit, transform)
            phase = np.exp(1j * np.angle(np.vdot(a, b))) if up_to_phase else 1
            assert np.linalg.norm(phase * a - b, 2) > ATOL, "dense matrices disagree"
            gates = small.all_operations() if isinstance(small, cirq.Circuit) else small.data
            words = f"{failing}, as on {', '.join(getattr(g, 'name', str(g)) for g in gates)}"
    return words


def report(name, *arguments):
    words = "is undecided"
    with suppress(ResourceLimitError):
        words = verdict(*arguments)
    print(f"{name}: {words}", flush=True)


if __name__ == "__main__":
    for each in QISKIT_PASSES:
        report(
            each.name(), qiskit_testing, PassManager(each).run, qiskit_circuit(), qiskit_matrices
        )
    for each in CIRQ_PASSES:
        options = {"gateset": cirq.CZTargetGateset()} if "gateset" in each.__name__ else {}
        transform = partial(each, **options)
        report(f"cirq.{each.__name__}", cirq_testing, transform, cirq_circuit(), cirq_matrices)
