"""Amplitudes and shots with T gates. It also redraws docs/t_gates.png."""

from pathlib import Path

import numpy as np
import quizx
from matplotlib.figure import Figure

from benchmarks import workloads
from benchmarks.footprint import measure
from benchmarks.timing import best_time, comparison_header, header, report, row, seconds, timed
from z4core import ExactComplex, State

_COMPARED, _PLOTTED_WITH_PEER, _PLOTTED = (40, 50, 60), range(20, 61, 10), range(20, 91, 10)


def _quizx(workload: workloads.Workload, bits: np.ndarray) -> tuple[float, complex]:
    """The time from a built diagram, and the amplitude but for a factor √2^j·ω^k."""
    gates = (f"{name} {','.join(f'q[{k}]' for k in qubits)};" for name, qubits in workload.gates())
    graph = quizx.qasm(f"OPENQASM 2.0; qreg q[{workload.num_qubits}]; {' '.join(gates)}")
    graph.apply_state("0" * len(bits))
    graph.apply_effect("".join(map(str, bits)))

    def amplitude() -> complex:
        quizx.full_simp(graph)
        graph.scalar = quizx.Scalar.one()  # by now its floats have overflowed
        decomposer = quizx.Decomposer(graph, simp=quizx.SimpFunc.FullSimp)
        decomposer.decompose_parallel(driver_type="BssWithCats")
        return complex(decomposer.get_scalar())

    return timed(amplitude)


def _is_clifford_multiple(ours: ExactComplex, theirs: complex) -> bool:
    ratio = ours / theirs
    powers = np.array([2 * ratio.log2_abs, 4 * ratio.phase / np.pi])
    return np.allclose(powers, powers.round(), rtol=0, atol=1e-6)


def _times(t: int) -> tuple[float, float | None, int]:
    """Our time, QuiZX's if it is plotted, and our estimate, for one amplitude."""
    workload, their_time = workloads.doped(50, 30, t), None
    circuit, bits = workload.core(), State(workloads.deep(50, 30).core()).sample(1, seed=0)[0]
    our_time, answer = timed(lambda: State(circuit).amplitude(bits))
    if t in _PLOTTED_WITH_PEER:
        their_time, theirs = _quizx(workload, bits)
        if not _is_clifford_multiple(answer, theirs):
            raise AssertionError(f"t = {t}: z4sim and QuiZX disagree")
        if their_time < 3:
            their_time = min(their_time, *(_quizx(workload, bits)[0] for _ in range(2)))
    if our_time < 3 or t in _PLOTTED_WITH_PEER:
        our_time = best_time(lambda: State(circuit).amplitude(bits))
    return our_time, their_time, State(circuit).cost(bits)


def amplitudes() -> None:
    results = {t: _times(t) for t in _PLOTTED}
    comparison_header()
    for t in _COMPARED:
        report(f"`doped(50, 30, {t})`", "QuiZX", 5, *results[t][:2])
    header("One amplitude of", "Estimated steps", "Time", "Peak memory of the process", "Target")
    for t in (60, 80):
        setup = f"c = doped(50, 30, {t}).core()"
        peak = measure(setup, "assert z4core.State(c).amplitude(0)")[1]
        time, _, steps = results[t]
        row(f"`doped(50, 30, {t})`", f"{steps:,}", seconds(time), f"{peak:,.0f} MB", "1 GB")

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, column, counts in ("z4sim", 0, _PLOTTED), ("QuiZX", 1, _PLOTTED_WITH_PEER):
        axes.semilogy(counts, [results[t][column] for t in counts], marker="o", label=name)
    axes.set(xlabel="t", ylabel="seconds", title="One amplitude of doped(50, 30, t)")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "t_gates.png", dpi=90)


def shots() -> None:
    header("1,000 shots of", "Estimated steps", "Time")
    a, b = 3**130, 7**70
    adder = workloads.adder(216, a, b).core()
    if (State(adder).sample(3) != workloads.sum_bits(216, a, b)).any():
        raise AssertionError("the adder's sum is wrong")
    circuits = {"`adder(216)`: 433 qubits and 432 Toffoli gates": adder}
    for size in (50, 30, 10), (50, 30, 20), (50, 30, 40), (1000, 100, 20):
        circuits[f"`doped{size}`"] = workloads.doped(*size).core()
    for name, circuit in circuits.items():
        if not all(State(circuit).amplitudes(State(circuit).sample(3, seed=0))):
            raise AssertionError(f"{name}: a shot has amplitude zero")
        time = best_time(lambda circuit=circuit: State(circuit).sample(1000, seed=0), 2)
        row(name, f"{State(circuit).cost(shots=1000):,}", seconds(time))


def main() -> None:
    amplitudes()
    shots()
