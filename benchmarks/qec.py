"""Shots of error-correction circuits, against Clifft, SymFT, Stim and stimcirq.

QEC_CIRCUITS may name a folder of `.stim` files, such as those of unitaryfoundation/clifft-bench.
Otherwise circuits of the same kinds are made here.
"""

import os
from pathlib import Path

import cirq
import clifft
import numpy as np
import stim
import stimcirq
import symft

from benchmarks import qec_circuits
from benchmarks.timing import best_time, compare, comparison_header, header, row, seconds, timed
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Sampler

_TARGET, _MOST_COMPARED_SHOTS, _MOST_SIGMAS = 1.5, 200_000, 6
_MOST_SYMFT_SECONDS = 10  # past this it takes fewer shots, and its time is scaled up


def circuits() -> dict[str, str]:
    if folder := os.environ.get("QEC_CIRCUITS"):
        return {path.stem: path.read_text() for path in sorted(Path(folder).glob("*.stim"))}
    sizes = {
        qec_circuits.surface_code: [(9, 9, 0.002)],
        qec_circuits.cultivation: [(3, 3, 0.002), (5, 3, 0.002)],
        qec_circuits.distillation: [(5, 17, 0.005)],
        qec_circuits.coherent: [(3, 3, 0.002, 0.05), (5, 1, 0.002, 0.05), (5, 3, 0.002, 0.05)],
    }
    return {f"{make.__name__}{each}": make(*each) for make in sizes for each in sizes[make]}


def deviation(detectors: list[list[int]], ours: np.ndarray, theirs: np.ndarray) -> float:
    """The largest difference, in standard errors, in how often a detector or a pair of them fires.

    The rows are measurements. A circuit without detectors is compared on those.
    """
    totals = []
    for shots in ours, theirs:
        columns = [np.bitwise_xor.reduce(shots[:, each], axis=1) for each in detectors]
        events = np.array(columns or shots.T, np.float32)
        totals.append((events @ events.T).astype(float))
    both = totals[0] + totals[1]
    variances = both * (1 - both / (2 * len(ours))) + 4  # rare events are not normal
    return float((abs(totals[0] - totals[1]) / np.sqrt(variances)).max())


def _shots_in_a_second(text: str) -> int:
    program, shots = clifft.compile(text), 16
    while (elapsed := timed(lambda n=shots: clifft.sample(program, n, threads=2))[0]) < 0.2:
        shots *= 4
    return int(float(f"{shots / elapsed:.1g}"))


def against_clifft(name: str, text: str) -> None:
    (circuit, detectors), shots = qec_circuits.in_qiskit(text), _shots_in_a_second(text)
    sampler, few = symft.Circuit(text).sample, max(2, shots // 500)
    trials = {each: timed(lambda x=each: sampler(few, batch=x))[0] for each in (False, True)}
    is_batched = min(trials, key=trials.__getitem__)
    fewer = min(shots, max(few, int(few * _MOST_SYMFT_SECONDS / trials[is_batched])))
    work = {
        "z4sim": lambda: Z4Sampler().run([circuit], shots=shots).result()[0].data.m,
        "Clifft": lambda: clifft.sample(clifft.compile(text), shots, threads=2).measurements,
        "SymFT": lambda: symft.Circuit(text).sample(fewer, batch=is_batched, bit_packed=True),
    }
    if not circuit.count_ops().keys() & {"t", "tdg", "rx", "rz"}:
        work["Stim"] = lambda: stim.Circuit(text).compile_sampler().sample(shots, bit_packed=True)
    ours = work["z4sim"]().array[:_MOST_COMPARED_SHOTS, ::-1]
    ours = np.unpackbits(ours, 1, circuit.num_clbits, "little")
    if (sigmas := deviation(detectors, ours, work["Clifft"]()[: len(ours)])) > _MOST_SIGMAS:
        raise AssertionError(f"{name}: z4sim and Clifft differ by {sigmas:.1f} standard errors")
    times = dict.fromkeys(work, np.inf)
    for tool in [*work] * 3:
        if times[tool] == np.inf or times[tool] < 3:
            times[tool] = min(times[tool], best_time(work[tool], 1))
    times["SymFT"] *= shots / fewer
    ratios = {tool: time / times["z4sim"] for tool, time in times.items()}
    cells = [f"{ratios[tool]:.3g}×" if tool in work else "" for tool in ("Clifft", "SymFT", "Stim")]
    is_missed = min(ratios["Clifft"], ratios.get("Stim", np.inf)) < _TARGET
    target = f"{_TARGET}×" + " (missed)" * is_missed
    row(f"`{name}`", f"{shots:,}", seconds(times["z4sim"]), *cells, f"{sigmas:.1f}σ", target)


def against_stimcirq() -> None:
    source = stim.Circuit(qec_circuits.surface_code(7, 7, 0.001)).flattened()
    plain = [str(step) for step in source if not step.name.startswith(("DET", "OBS", "QUBIT"))]
    circuit = stimcirq.stim_circuit_to_cirq_circuit(stim.Circuit("\n".join(plain)))
    circuit = cirq.Circuit(circuit)
    detectors = qec_circuits.in_qiskit(str(source)).detectors

    def agree(*results: cirq.Result) -> bool:
        keys = [str(key) for key in range(source.num_measurements)]
        rows = (np.hstack([each.measurements[key] for key in keys]) for each in results)
        return deviation(detectors, *(each.astype(np.uint8) for each in rows)) < _MOST_SIGMAS

    compare(
        "`surface_code(7, 7, 0.001)` in Cirq, 200,000 repetitions",
        "stimcirq",
        1,
        lambda: Z4Simulator().run(circuit, repetitions=200_000),
        lambda: stimcirq.StimSampler().run(circuit, repetitions=200_000),
        agree,
    )


def main() -> None:
    header("Circuit", "Shots", "z4sim", "Clifft", "SymFT", "Stim", "Largest deviation", "Target")
    for name, text in circuits().items():
        against_clifft(name, text)
    comparison_header()
    against_stimcirq()
