"""Proofs of equivalence."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Clifford
from qiskit.transpiler import CouplingMap

from benchmarks import workloads
from benchmarks.footprint import measure
from benchmarks.timing import compare, comparison_header, header, row, seconds
from qiskit_z4backend.testing import assert_equivalent


def spellings(width: int, depth: int) -> tuple[QuantumCircuit, QuantumCircuit]:
    """`deep`, and the same with S as Z·S† and each CX turned round between Hadamards."""
    workload, layers = workloads.deep(width, depth), []
    for name, targets in workload.layers:
        turn = "h", np.ravel(targets)
        layers += {
            "h": [(name, targets)],
            "s": [("sdg", targets), ("z", targets)],
            "cx": [turn, ("cx", np.flip(targets, axis=-1)), turn],
        }[name]
    return workload.qiskit(), workloads.Workload(width, layers).qiskit()


def main() -> None:
    comparison_header()
    a, b = spellings(1000, 100)
    compare(
        "`assert_equivalent` on two spellings of `deep(1000, 100)`",
        "`Clifford(a) == Clifford(b)`",
        20,
        lambda: assert_equivalent(a, b),
        lambda: Clifford(a) == Clifford(b),
        lambda _, are_equal: are_equal,
    )
    source = workloads.deep(100, 20).qiskit()
    for device, coupling in ("heavy-hex", CouplingMap.from_heavy_hex(7)), ("all-to-all", None):

        def compile_source(coupling: CouplingMap | None = coupling) -> QuantumCircuit:
            basis = ["rz", "sx", "x", "ecr"]
            return transpile(source, None, basis, coupling, optimization_level=3, seed_transpiler=0)

        compare(
            f"Proving `deep(100, 20)` at level 3, `ecr` basis, {device}",
            "Transpiling it",
            1,
            lambda compiled=compile_source(): assert_equivalent(source, compiled),  # noqa: B008
            compile_source,
            lambda *_: True,  # the assertion is its own check
        )

    header("Work", "Time", "Peak memory of the process", "Target")
    setup = (
        "from benchmarks.verification import *; a, b = spellings(5000, 20); assert_equivalent(a, b)"
    )
    elapsed, peak = measure(setup, "assert_equivalent(a, b)")
    row("`assert_equivalent` on `deep(5000, 20)`", seconds(elapsed), f"{peak:,.0f} MB", "2 GB")
