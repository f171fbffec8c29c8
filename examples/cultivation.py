"""A small magic-state cultivation under sinter, with true T gates and with their S stand-ins.

With an image's name, it draws both rates at several strengths of noise. It needs the `stim` extra.
"""

import sys

import numpy as np
import sinter

import stim_z4sim

QUBITS = "0 1 2 3 4 5 6"
FACES = [0, 3, 5, 6], [1, 3, 4, 6], [2, 4, 5, 6]  # of the seven-qubit colour code


def _check(noise: float) -> list[str]:
    """Measure the magic state's own symmetry, and then the code's faces."""
    faces = " ".join("*".join(f"{pauli}{q}" for q in face) for pauli in "XZ" for face in FACES)
    idle, every = f"DEPOLARIZE1({noise}) {QUBITS}", "*".join(f"X{q}" for q in range(7))
    symmetry = [f"T_DAG {QUBITS}", idle, f"MPP({noise}) {every}", f"T {QUBITS}", idle]
    return [*symmetry, f"MPP({noise}) {faces}", *(f"DETECTOR rec[-{k}]" for k in range(1, 7))]


def cultivation(noise: float) -> str:
    """Inject a magic state, check it twice, and then see without noise whether it is right."""
    lines = ["RX 0 1 2 3", "T_DAG 3", f"DEPOLARIZE1({noise}) 0 1 2 3"]
    pairs = [(3, 4), (3, 5), *((face[0], other) for face in FACES for other in face[1:])]
    for control, target in pairs:
        lines += [f"CX {control} {target}", f"DEPOLARIZE2({noise}) {control} {target}"]
    for _ in range(2):
        lines += [*_check(noise), "DETECTOR rec[-7]"]
    return "\n".join([*lines, *_check(0), "OBSERVABLE_INCLUDE(0) rec[-7]"])


def collect(strengths: list[float], shots: int) -> list[sinter.TaskStats]:
    """Every detector is post-selected, so there is nothing to decode."""
    tasks = []
    for noise in strengths:
        circuit = stim_z4sim.Circuit(cultivation(noise))
        mask = np.packbits(np.ones(circuit.num_detectors, bool), bitorder="little")
        tasks.append(
            sinter.Task(circuit=circuit.to_stim(), postselection_mask=mask, json_metadata=noise)
        )
    samplers = {"z4sim": stim_z4sim.SinterSampler(decoder="vacuous")}
    return sinter.collect(
        num_workers=2,
        tasks=tasks,
        decoders=["z4sim", "vacuous"],
        custom_decoders=samplers,
        max_shots=shots,
    )


def draw(path: str) -> None:
    from matplotlib.figure import Figure

    stats = collect([0.005, 0.01, 0.015, 0.02, 0.03], 3 * 10**7)
    names = {"z4sim": "T gates, by z4sim", "vacuous": "S stand-ins, by Stim"}
    figure = Figure((9, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2, subplot_kw={"xlabel": "Strength of the noise"})
    for axes, plot in (left, sinter.plot_discard_rate), (right, sinter.plot_error_rate):
        plot(
            ax=axes,
            stats=stats,
            x_func=lambda x: x.json_metadata,
            group_func=lambda x: names[x.decoder],
        )
        axes.legend()
    left.set(ylabel="Share of attempts discarded")
    right.set(ylabel="Errors in each kept shot", yscale="log")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    if len(sys.argv) > 1 and sys.argv[1].endswith((".png", ".svg", ".pdf")):
        draw(sys.argv[1])
    else:
        sampler = stim_z4sim.Circuit(cultivation(0.02)).compile_detector_sampler(
            postselect=[True] * 20
        )
        _, flips = sampler.sample(10**6, separate_observables=True)
        print(
            f"Of a million attempts, {len(flips):,} are kept, and {flips.sum()} of those are wrong."
        )
