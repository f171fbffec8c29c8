"""One amplitude from the IR against Stim, and rank against M4RI."""

import ctypes
import ctypes.util
import os
import subprocess
import sys
from typing import Any

import numpy as np
import stim
from numba.core.codegen import get_host_cpu_features

import z4core
from benchmarks import workloads
from benchmarks.timing import best_time, compare, comparison_header, report, row, timed
from z4core import f2
from z4core.f2.product import PATH

_RANK_SIZE = 16384
_DEEP = [
    (20, 50000, 3),
    (100, 10000, 3),
    (300, 3000, 3),
    (1000, 1000, 3),
    (1000, 100, 4),
    (4000, 100, 6),
]


def against_stim(name: str, workload: workloads.Workload, target: float) -> None:
    ours, theirs, qubits = workload.core(), workload.stim(), range(workload.num_qubits)
    bits = z4core.State(ours).sample(1, seed=0)[0]

    def measure() -> list[bool]:
        simulator = stim.TableauSimulator()
        simulator.do(theirs)
        return simulator.measure_many(*qubits)

    def agree(amplitude: z4core.ExactComplex, outcome: list[bool]) -> bool:
        """Stim's outcome is possible, and all possible outcomes are equally likely."""
        return (
            bool(amplitude) and z4core.State(ours).amplitude(outcome).log2_abs == amplitude.log2_abs
        )

    compare(f"`{name}`", "Stim", target, lambda: z4core.State(ours).amplitude(bits), measure, agree)


def _m4ri_ranks(path: str, matrix: np.ndarray) -> list[tuple[float, int]]:
    """The time and the rank from each of M4RI's two eliminations, leaving out the copying."""
    library: Any = ctypes.CDLL(path)
    library.mzd_from_str.restype = library.mzd_copy.restype = ctypes.c_void_p
    text = (matrix + np.uint8(ord("0"))).tobytes()
    original, results = ctypes.c_void_p(library.mzd_from_str(*matrix.shape, text)), []
    for eliminate in [library.mzd_echelonize_pluq, library.mzd_echelonize_m4ri] * 3:
        copy = ctypes.c_void_p(library.mzd_copy(None, original))
        results.append(timed(lambda e=eliminate, c=copy: e(c, 0, 0)))
        library.mzd_free(copy)
    library.mzd_free(original)
    return results


def against_m4ri() -> None:
    work, target = f"`f2.rank`, random {_RANK_SIZE}², {PATH} path", 10 if PATH == "gfni" else 3.5
    if not (library := ctypes.util.find_library("m4ri")):
        row(work, "M4RI is not installed (Debian: libm4ri-dev)", "", "", "", "")
        return
    dense = np.random.default_rng(0).integers(0, 2, (_RANK_SIZE, _RANK_SIZE), np.uint8)
    matrix, (their_time, rank) = f2.BitMatrix.from_dense(dense), min(_m4ri_ranks(library, dense))
    if f2.rank(matrix) != rank:
        raise AssertionError("z4sim and M4RI disagree on the rank")
    report(work, "M4RI", target, best_time(lambda: f2.rank(matrix), 6), their_time)


def main() -> None:
    comparison_header()
    against_m4ri()
    if PATH == "gfni":
        features = {"NUMBA_CPU_FEATURES": get_host_cpu_features().replace("+gfni", "-gfni")}
        script = "from benchmarks.core import against_m4ri; against_m4ri()"
        subprocess.run([sys.executable, "-c", script], env=os.environ | features, check=True)
    against_stim("graph(4000)", workloads.graph(4000), 60)
    for width, depth, target in _DEEP:
        against_stim(f"deep({width}, {depth})", workloads.deep(width, depth), target)
    against_stim("grid(100, 8).renumbered()", workloads.grid(100, 8).renumbered(), 200)
