"""Shots of wide circuits with thousands of rotations, against Aer's matrix product states."""

import multiprocessing
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from itertools import count
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeFez

from benchmarks import wide
from benchmarks.timing import header, row, seconds, timed
from examples.kicked_ising import kicked_ising
from qiskit_z4backend import Z4Backend, Z4State
from z4core import ResourceLimitError, settings
from z4core.engines.contraction import search

SHOTS, PATIENCE = 1000, 30
CIRCUITS: dict[str, Callable[[], QuantumCircuit]] = {
    "A chain of 100 qubits, depth 8": partial(wide.chain, 100, 8),
    "`efficient_su2(100)`": lambda: wide.bound(library.efficient_su2(100, reps=3)),
    "A Heisenberg chain of 60 qubits": partial(wide.heisenberg, 60),
    "A 6×6 lattice, depth 4": partial(wide.lattice, 6, 4),
    "A chain of 100 qubits, depth 16": partial(wide.chain, 100, 16),
    "A 7×7 lattice, depth 6": partial(wide.lattice, 7, 6),
    "QAOA on 80 qubits": lambda: wide.bound(wide.qaoa(80)),
    "A Fourier transform of 40 rotated qubits": partial(wide.fourier_of_product, 40),
    "Kicked Ising, 127 qubits, 3 steps": partial(kicked_ising, 0.7, steps=3),
}
_QUICKEST = {"mps_sample_measure_algorithm": "mps_probabilities"}
_nudges = count(1)


def _counts(backend: Any, circuit: QuantumCircuit, shots: int = SHOTS) -> dict[str, int]:
    return backend.run(circuit, shots=shots).result().get_counts()


def _ours(circuit: QuantumCircuit, shots: int = SHOTS) -> tuple[float, dict[str, int]]:
    """As for a circuit that was never seen: no tree is kept, and no gate has been read before."""
    search._kept.clear()
    fresh, nudge = circuit.copy_empty_like(), 1 + 1e-14 * next(_nudges)
    for step in circuit.data:
        gate = step.operation
        if step.is_standard_gate() and gate.params:
            gate = gate.base_class(*(nudge * float(each) for each in gate.params))
        fresh.append(gate, step.qubits, step.clbits)
    return timed(partial(_counts, Z4Backend(), fresh, shots))


def _aer(circuit: QuantumCircuit, options: dict[str, str]) -> tuple[float, dict[str, int]]:
    work = partial(_counts, AerSimulator(method="matrix_product_state", **options), circuit)
    first = timed(work)
    return min([first, *(timed(work) for _ in range(4 * (first[0] < 3)))], key=lambda x: x[0])


def _aer_if_in_time(circuit: QuantumCircuit, options: dict[str, str]) -> Any:
    """Only ending its process stops Aer."""
    with (
        multiprocessing.get_context("spawn").Pool(1) as pool,
        suppress(multiprocessing.TimeoutError),
    ):
        return pool.apply_async(_aer, (circuit, options)).get(PATIENCE)
    return None


def _bits(counts: dict[str, int]) -> np.ndarray:
    return np.array([[*map(int, each[::-1])] for each in Counter(counts).elements()])


def _deviations(circuit: QuantumCircuit, samples: list[np.ndarray]) -> list[str]:
    """In standard errors: the worst mean of Z or ZZ, and the gap in the mean log probability."""
    width, state = circuit.num_qubits, Z4State(circuit)
    sets = [[q] for q in range(0, width, 7)] + [[q, q + 1] for q in range(3, width - 1, 7)]
    worst = 0.0
    for qubits in sets:
        term = SparsePauliOp.from_sparse_list([("Z" * len(qubits), qubits, 1)], width)
        with suppress(ResourceLimitError), settings(budget=10**7):  # its cone counts twice
            exact, signs = float(state.expectation_value(term)), 1 - 2 * samples[0][:, qubits]
            gap = abs(signs.prod(axis=1).mean() - exact)
            worst = max(worst, gap / np.sqrt((1 - exact**2 + 1e-9) / SHOTS))
    if len(samples) == 1:
        return [f"{worst:.1f}σ", ""]
    rng = np.random.default_rng(0)
    ours, aers = (
        [x.log2_abs for x in state.amplitudes(rng.permutation(each)[:100])] for each in samples[:2]
    )
    gap = abs(np.mean(ours) - np.mean(aers)) / np.sqrt((np.var(ours) + np.var(aers)) / 100)
    return [f"{worst:.1f}σ", f"{gap:.1f}σ"]


def against_aer() -> None:
    aer = f"Aer {version('qiskit-aer')}"
    header("Circuit", "z4sim", aer, "With `mps_probabilities`", "Means", "Log probability")
    for name, make in CIRCUITS.items():
        circuit = make()
        first, counts = _ours(measured := circuit.measure_all(inplace=False))
        ours = min(_ours(measured)[0] for _ in range(5 if first < 3 else 2))
        quickest = _aer_if_in_time(measured, _QUICKEST)  # its default only samples more slowly
        theirs = [quickest and _aer_if_in_time(measured, {}), quickest]
        ratios = [f"{x[0] / ours:.3g}×" if x else f"Over {PATIENCE} s" for x in theirs]
        samples = [_bits(counts), *(_bits(each[1]) for each in theirs if each)]
        row(name, seconds(ours), *ratios, *_deviations(circuit, samples))


def growth_and_noise() -> None:
    header("Work", "Time", "Relative to 1,000 shots of 100 qubits")
    short, long = (wide.chain(width, 8).measure_all(inplace=False) for width in (100, 1000))
    base = min(_ours(short)[0] for _ in range(5))
    for name, job in ("10,000 shots", (short, 10**4)), ("1,000 qubits", (long, SHOTS)):
        time = min(_ours(*job)[0] for _ in range(3))
        row(f"A chain of depth 8, {name}", seconds(time), f"{time / base:.3g}×")
    device = Z4Backend.from_backend(FakeFez(), twirl=True)
    ansatz = CIRCUITS["`efficient_su2(100)`"]().measure_all(inplace=False)
    compiled = transpile(ansatz, device, seed_transpiler=0)
    time, _ = timed(partial(_counts, device, compiled))
    row("`efficient_su2(100)` on `FakeFez`, with its twirled noise", seconds(time), "")


def main() -> None:
    growth_and_noise()
    against_aer()
