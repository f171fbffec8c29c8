"""Error-correction circuits in Stim's format, with T gates and rotations."""

import re

import numpy as np
import stim


def surface_code(distance: int, rounds: int, noise: float) -> str:
    rates = "after_clifford_depolarization", "after_reset_flip_probability"
    rates += "before_measure_flip_probability", "before_round_data_depolarization"
    options = dict.fromkeys(rates, noise) | {"distance": distance, "rounds": rounds}
    return str(stim.Circuit.generated("surface_code:rotated_memory_z", **options))


def coherent(distance: int, rounds: int, noise: float, half_turns: float) -> str:
    """A surface code with Z rotations in place of its depolarizing channels."""
    return re.sub(
        r"DEPOLARIZE\d\(.*?\)", f"R_Z({half_turns})", surface_code(distance, rounds, noise)
    )


def _plaquettes(distance: int) -> tuple[int, list[list[int]]]:
    """The qubits of a triangular colour code, and those around each of its faces."""
    side = 3 * (distance - 1) // 2
    sites = [(a, b) for a in range(side + 1) for b in range(side + 1 - a)]
    qubits = [(a, b) for a, b in sites if (a - b) % 3 != 1]
    steps = (1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)
    around = [[(a + x, b + y) for x, y in steps] for a, b in sites if (a, b) not in qubits]
    return len(qubits), [[qubits.index(site) for site in face if site in qubits] for face in around]


def cultivation(distance: int, rounds: int, noise: float) -> str:
    """A colour code whose rounds measure its faces, and then X between two layers of T gates."""
    count, faces = _plaquettes(distance)
    every = " ".join(map(str, range(count)))
    products = ["*".join(f"{pauli}{q}" for q in face) for pauli in "XZ" for face in faces]
    idle, logical = f"DEPOLARIZE1({noise}) {every}", "*".join(f"X{q}" for q in range(count))
    lines, period = [f"RX {every}"], len(products) + 1
    for turn in range(rounds):
        lines += [idle, f"MPP({noise}) {' '.join(products)}"]
        lines += [f"DETECTOR rec[-{k}] rec[-{k + period}]" for k in range(1, period) if turn]
        lines += [f"T_DAG {every}", idle, f"MPP({noise}) {logical}", idle, f"T {every}"]
    return "\n".join([*lines, f"MX({noise}) {every}"])


def distillation(blocks: int, size: int, noise: float) -> str:
    """One rotated qubit is spread over each block, the blocks meet, and all are measured."""
    grid, heads = np.arange(blocks * size).reshape(blocks, size), range(0, blocks * size, size)
    layers = [grid[:, k : k + 2] for k in range(size - 1)]
    layers += [grid[k : k + 2].T for k in range(blocks - 1)]
    lines = [f"R_X(0.3) {head}\nT {head}\nH {head}" for head in heads]
    for pairs in (" ".join(map(str, layer.ravel())) for layer in layers):
        lines += [f"CX {pairs}", f"DEPOLARIZE2({noise}) {pairs}"]
    lines += [f"M {' '.join(map(str, grid.ravel()))}"]
    return "\n".join(lines + [f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, grid.size, 2)])
