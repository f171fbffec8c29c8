"""Detectors of error-correction circuits, against Clifft and Stim, and under sinter.

QEC_CIRCUITS may name a folder of `.stim` files, such as those of unitaryfoundation/clifft-bench.
Otherwise circuits of the same kinds are made here.
"""

import os
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cirq
import clifft
import numpy as np
import sinter
import stim
import stimcirq

import z4core
from benchmarks import qec_circuits
from benchmarks.timing import (
    best_time,
    compare,
    comparison_header,
    header,
    report,
    row,
    seconds,
    timed,
)
from cirq_z4sim import Z4Simulator
from stim_z4sim import Circuit, SinterSampler

_MOST_COMPARED_SHOTS, _MOST_SIGMAS, _FEW_SHOTS, _SOME_SHOTS = 200_000, 6, 10, 2000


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


def deviation(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The largest difference, in standard errors, in how often one column or two are one."""
    totals = [
        (events.T @ events).astype(float) for events in (np.float32(ours), np.float32(theirs))
    ]
    both = totals[0] + totals[1]
    variances = both * (1 - both / (2 * len(ours))) + 4  # rare events are not normal
    return float((abs(totals[0] - totals[1]) / np.sqrt(variances)).max())


def _ours(text: str, is_selected: bool, shots: int, **options: Any) -> Any:
    circuit = Circuit(text)
    sampler = circuit.compile_detector_sampler(postselect=[is_selected] * circuit.num_detectors)
    return sampler.sample(shots, **options or {"separate_observables": True, "bit_packed": True})


def _cliffts(text: str, mask: list[int] | None, shots: int) -> Any:
    program = clifft.compile(text, postselection_mask=mask or [])
    if mask:
        return clifft.sample_survivors(program, shots, threads=2)
    return clifft.sample(program, shots, threads=2, keep_records="syndromes", bit_packed=True)


def _stims(text: str, shots: int) -> Any:
    sampler = stim.Circuit(text).compile_detector_sampler()
    return sampler.sample(shots, separate_observables=True, bit_packed=True)


def _shots_in_a_second(work: Callable[[int], Any]) -> int:
    work(shots := 16)  # it may compile
    while (elapsed := timed(partial(work, shots))[0]) < 0.3:
        shots *= 4
    return int(float(f"{shots / elapsed:.1g}"))


def _agreement(text: str, mask: list[int] | None, shots: int) -> float:
    """Clifft is told the stand-in's noiseless values, and we read both spellings."""
    stand_in, count = Circuit(text).to_stim(), min(shots, _MOST_COMPARED_SHOTS)
    signs = [
        each.astype(int).tolist() for each in stand_in.reference_detector_and_observable_signs()
    ]
    references = {"expected_detectors": signs[0], "expected_observables": signs[1]}
    theirs = clifft.sample(clifft.compile(text, **references), count, threads=2)
    events = np.hstack([theirs.detectors, theirs.observables])
    ours = (_ours(each, False, count, append_observables=True) for each in (text, str(stand_in)))
    sigmas = max(deviation(each, events) for each in ours)
    if mask:
        program = clifft.compile(text, postselection_mask=mask, **references)
        kept = clifft.sample_survivors(program, shots, threads=2).passed_shots
        gap = len(_ours(text, True, shots)[0]) - kept
        sigmas = max(sigmas, abs(gap) / np.sqrt(2 * kept * (1 - kept / shots) + 4))
    return sigmas


def against_clifft(name: str, text: str, shots: int = 0) -> None:
    """Cultivation is post-selected on every detector."""
    mask = [1] * Circuit(text).num_detectors if "cultivat" in name else None
    work = {"z4sim": partial(_ours, text, bool(mask)), "Clifft": partial(_cliffts, text, mask)}
    if "surface" in name:
        work["Stim"] = partial(_stims, text)
    shots = shots or max(_SOME_SHOTS, min(_shots_in_a_second(work[x]) for x in ("z4sim", "Clifft")))
    if (sigmas := _agreement(text, mask, shots)) > _MOST_SIGMAS:
        raise AssertionError(f"{name}: z4sim and Clifft differ by {sigmas:.1f} standard errors")
    times = dict.fromkeys(work, np.inf)
    for tool in [*work] * (20 if shots == _FEW_SHOTS else 4):
        times[tool] = min(times[tool], best_time(partial(work[tool], shots), 1))
    with z4core.settings(threads=1):
        rate = shots / best_time(partial(work["z4sim"], shots))
    ratios = [f"{times[x] / times['z4sim']:.3g}×" if x in work else "" for x in ("Clifft", "Stim")]
    cells = f"{shots:,}", seconds(times["z4sim"]), *ratios, f"{float(f'{rate:.2g}'):,.0f}"
    row(f"`{name}`" + ", post-selected" * bool(mask), *cells, f"{sigmas:.1f}σ")


def under_sinter(shots: int = 10**7) -> None:
    task = sinter.Task(circuit=stim.Circuit(qec_circuits.surface_code(7, 7, 0.002)))
    collect = partial(sinter.collect, tasks=[task], num_workers=2, max_shots=shots)
    ours = partial(collect, decoders=["z4sim"], custom_decoders={"z4sim": SinterSampler()})
    ours(max_shots=1)  # it compiles

    def agree(*results: list[sinter.TaskStats]) -> bool:
        first, second = (each[0].errors for each in results)
        print(f"Errors: {first:,} with z4sim, and {second:,} with Stim")
        return abs(first - second) < _MOST_SIGMAS * (first + second) ** 0.5

    (our_time, found), (time, expected) = (
        timed(ours),
        timed(partial(collect, decoders=["pymatching"])),
    )
    if not agree(found, expected):
        raise AssertionError("Under sinter, z4sim and Stim differ")
    report(f"`sinter.collect` of {shots:,} shots", f"Stim {version('stim')}", 1, our_time, time)


def against_stimcirq() -> None:
    source = stim.Circuit(qec_circuits.surface_code(7, 7, 0.001)).flattened()
    plain = [str(step) for step in source if not step.name.startswith(("DET", "OBS", "QUBIT"))]
    circuit = cirq.Circuit(stimcirq.stim_circuit_to_cirq_circuit(stim.Circuit("\n".join(plain))))
    convert = partial(source.compile_m2d_converter().convert, append_observables=True)

    def agree(*results: cirq.Result) -> bool:
        keys = [str(key) for key in range(source.num_measurements)]
        rows = (np.hstack([each.measurements[key] for key in keys]) for each in results)
        return deviation(*(convert(measurements=each.astype(bool)) for each in rows)) < _MOST_SIGMAS

    compare(
        "`surface_code(7, 7, 0.001)` in Cirq, 200,000 repetitions",
        "stimcirq",
        1,
        lambda: Z4Simulator().run(circuit, repetitions=200_000),
        lambda: stimcirq.StimSampler().run(circuit, repetitions=200_000),
        agree,
    )


def main() -> None:
    peers = (f"{name} {version(name.lower())}" for name in ("Clifft", "Stim"))
    header("Circuit", "Shots", "z4sim", *peers, "Shots a second on one thread", "Largest deviation")
    for name, text in (texts := circuits()).items():
        against_clifft(name, text)
    against_clifft(
        name := max(each for each in texts if "coherent" in each), texts[name], _FEW_SHOTS
    )
    comparison_header()
    under_sinter()
    against_stimcirq()
