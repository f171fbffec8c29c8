"""Amplitudes of wide circuits with many rotations, against quimb's tensor networks."""

import cmath
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from statistics import geometric_mean
from typing import Any
from unittest import mock

import cotengra
import numpy as np
import quimb.tensor as qtn
from qiskit import QuantumCircuit
from qiskit.circuit import library

import z4core
from benchmarks import wide
from benchmarks.timing import (
    best_time,
    comparison_header,
    giving_up_after,
    header,
    report,
    row,
    seconds,
    timed,
)
from examples.kicked_ising import kicked_ising
from qiskit_z4backend import Z4State
from z4core.engines.contraction import normal_form, passes, products, search, subspaces
from z4core.runtime import one_blas_thread

CIRCUITS = {
    "A chain of 100 qubits, depth 16": partial(wide.chain, 100, 16),
    "A chain of 40 qubits, depth 30": partial(wide.chain, 40, 30),
    "A 7×7 lattice, depth 8": partial(wide.lattice, 7, 8),
    "A 9×9 lattice, depth 8": partial(wide.lattice, 9, 8),
    "`efficient_su2(100)`": lambda: wide.bound(library.efficient_su2(100, reps=3)),
    "QAOA on 100 qubits": lambda: wide.bound(wide.qaoa(100)),
    "A Fourier transform of 40 rotated qubits": partial(wide.fourier_of_product, 40),
    "Kicked Ising, 127 qubits": partial(kicked_ising, 0.7),
}
_PRESETS = {"auto": cotengra.AutoOptimizer, "auto-hq": cotengra.AutoHQOptimizer}
_QUIMB_NAMES = {"u": "U3", "cp": "CU1"}


def _amplitude(circuit: QuantumCircuit) -> z4core.ExactComplex:
    """With its search, as if no tree had been kept."""
    search._kept.clear()
    return Z4State(circuit).amplitude(0)


def _quimb(circuit: QuantumCircuit, optimize: str, patience: float = 600) -> tuple[float, complex]:
    """Building quimb's circuit is not timed. Its search is, so it may keep no trees either."""
    optimizer = _PRESETS[optimize](cache=False)
    network = qtn.Circuit(circuit.num_qubits)
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        name = _QUIMB_NAMES.get(step.name, step.name.upper())
        network.apply_gate(name, params=[*map(float, step.params)], qubits=qubits)
    with giving_up_after(patience):
        return timed(partial(network.amplitude, "0" * circuit.num_qubits, optimize=optimizer))


def against_quimb() -> None:
    comparison_header()
    times = {}
    _quimb(wide.lattice(4, 8), "auto")  # it compiles some code too
    for name, make in CIRCUITS.items():
        value = complex(_amplitude(circuit := make()))
        theirs, expected = min((_quimb(circuit, "auto") for _ in range(2)), key=lambda x: x[0])
        if not cmath.isclose(value, expected, rel_tol=1e-7):
            raise AssertionError(f"{name}: z4sim gives {value}, and quimb {expected}")
        ours = max(best_time(partial(_amplitude, x)) for x in (circuit, wide.shuffled(circuit)))
        times[name] = ours, theirs
    ratios = []
    _quimb(wide.lattice(6, 8), "auto-hq")  # its imports must not be cut short
    for name, (ours, theirs) in times.items():  # last, since its workers may go on searching
        quickest = theirs
        with suppress(TimeoutError, SystemError):  # Numba reports the one as the other
            quickest = min(theirs, _quimb(CIRCUITS[name](), "auto-hq", theirs)[0])
        report(name, f"quimb {version('quimb')}", 1, ours, quickest)
        ratios.append(quickest / ours)
    row("The geometric mean", "", "", "", f"{geometric_mean(ratios):.3g}×", "5×")


def _under(work: Callable[[], Any], **settings: Any) -> float:
    with z4core.settings(**settings):
        return timed(work)[0]


def exactness_slices_and_reuse() -> None:
    header("Work", "Time", "Compared with", "Its time")
    _amplitude(wide.lattice(7, 8))  # it loads the kernels
    doped = partial(_amplitude, wide.doped_chain(100, 24, 600))
    times = seconds(_under(doped)), "In floats", seconds(_under(doped, exact=False))
    row("A chain of 100 qubits, depth 24, with 600 T gates, exactly", *times)
    square = partial(_amplitude, wide.doped_chain(48, 48, 200))
    row(
        "48 qubits, depth 48, with 200 T gates, in floats",
        seconds(_under(square, exact=False)),
        "",
        "",
    )
    lattice = partial(_amplitude, wide.lattice(9, 8))
    times = seconds(_under(lattice, memory_limit="16M")), "No limit", seconds(_under(lattice))
    row("The 9×9 lattice in 16 MB", *times)
    circuits = [wide.bound(wide.qaoa(100), seed) for seed in range(100)]
    search._kept.clear()
    with mock.patch.object(search, "_best_tree", wraps=search._best_tree) as spy:
        total = timed(lambda: [Z4State(each).amplitude(0) for each in circuits])[0]
    searching = sum(timed(partial(search._best_tree, *x.args))[0] for x in spy.call_args_list)
    row("100 sets of angles for QAOA", seconds(total), "Its searches", seconds(searching))
    with z4core.settings(exact=False):
        plan = Z4State(wide.doped_chain(64, 73, 314)).explain(0)
    print(f"\n64 qubits, depth 73, with 314 T gates: {plan!r}")


def one_merge() -> None:
    """Three tables of rank 22, each pair of which shares 11 bits, in random bases."""
    rng, half = np.random.default_rng(0), 11
    unit = subspaces.identity(2 * half)
    a, b, c = (
        subspaces.times(*(f(rng.integers(0, 2, unit.shape, np.uint8), k) | unit for f, k in halves))
        for halves in [[(np.tril, -1), (np.triu, 1)]] * 3
    )
    maps = a[:, :half] @ c[:half], b[:, :half] @ c[half:], a[:, half:] @ b[:, half:].T
    tables = rng.normal(size=(6, 2 * 4**half)).view(complex)

    def merge() -> None:
        product = normal_form.product_for(*(each & 1 for each in maps))
        assert product.shape == (0, half, half, half)
        with one_blas_thread():
            passes.run_passes(product.a, tables[0], tables[1], 0.0)
            passes.run_passes(product.b, tables[2], tables[3], 0.0)
            products.multiply(tables[1], tables[3], tables[4], product.shape, 0.0)
            passes.run_passes(product.c, tables[4], tables[5], 0.0)

    left, right, out = tables[:3].copy().reshape(3, 2**half, 2**half)
    theirs = best_time(partial(np.matmul, left, right, out))
    comparison_header()
    report("A merge of rank 22", f"NumPy {np.__version__}'s product", 0.5, best_time(merge), theirs)


def main() -> None:
    exactness_slices_and_reuse()
    one_merge()
    against_quimb()
