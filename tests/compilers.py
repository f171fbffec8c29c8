"""Proves real compiler output equal to its source, at sizes too slow for the test suite.

python -m tests.compilers --seeds 2
"""

import argparse
import sys
from collections import Counter
from itertools import product

import cirq
from qiskit import transpile
from qiskit.transpiler import CouplingMap

import cirq_z4sim.testing
import qiskit_z4backend.testing
from benchmarks.workloads import deep

WIDTHS = 5, 19, 57, 100
BASES = "rz sx x cz", "rz sx x ecr", "u cx"


def coupling_maps(width):
    """A line and a heavy-hex lattice, each without and with spare qubits."""
    lattice = next(m for d in (3, 5, 7) if (m := CouplingMap.from_heavy_hex(d)).size() > width)
    nearest = sorted(range(lattice.size()), key=lambda qubit: lattice.distance(0, qubit))
    lines = CouplingMap.from_line(width), CouplingMap.from_line(width + 3)
    return *lines, lattice.reduce(nearest[:width]), lattice


def proofs(seed):
    for width in WIDTHS:
        workload = deep(width, 10, seed)
        source = workload.qiskit()
        for level, basis, (shape, coupling) in product(
            range(4), BASES, enumerate(coupling_maps(width))
        ):
            options = {"optimization_level": level, "seed_transpiler": seed}
            compiled = transpile(source, None, basis.split(), coupling, **options)
            name = f"width {width}, level {level}, {basis}, coupling map {shape}"
            yield "Qiskit", name, qiskit_z4backend.testing, (source, compiled)
        source = workload.cirq()
        for gateset in cirq.CZTargetGateset(), cirq.SqrtIswapTargetGateset():
            compiled = cirq.optimize_for_target_gateset(source, gateset=gateset)
            yield (
                "Cirq",
                f"width {width}, {gateset!r}",
                cirq_z4sim.testing,
                (source, compiled, True),
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=1)
    tally = Counter()
    for seed in range(parser.parse_args().seeds):
        for framework, name, testing, arguments in proofs(seed):
            try:
                testing.assert_equivalent(*arguments)
                tally[framework, "proved"] += 1
            except (AssertionError, ValueError) as error:
                print(f"{framework}, seed {seed}, {name}: {error}", flush=True)
                tally[framework, "failed"] += 1
    print(*(f"{name}: {count} {verdict}" for (name, verdict), count in tally.items()), sep="\n")
    sys.exit(any(verdict == "failed" for _, verdict in tally))


if __name__ == "__main__":
    main()
