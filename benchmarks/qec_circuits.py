"""Error-correction circuits in Stim's format with T gates and rotations, and their Qiskit form."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
import stim
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Instruction
from qiskit_aer.noise import depolarizing_error, pauli_error

_GATES = {"T_DAG": "tdg", "SQRT_X": "sx", "SQRT_X_DAG": "sxdg"} | {x: x.lower() for x in "HXZT"}
_HALF_TURNS = {"SQRT_Y": 0.5, "SQRT_Y_DAG": -0.5}
_NOTES = "TICK", "QUBIT_COORDS", "SHIFT_COORDS", "OBSERVABLE_INCLUDE"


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


class Experiment(NamedTuple):
    circuit: QuantumCircuit  # its one register, "m", has the measurements in order
    detectors: list[list[int]]


def in_qiskit(text: str) -> Experiment:
    """Stim parses the text, with the gates that it lacks hidden in tags."""
    source = stim.Circuit(re.sub(r"(?m)^\s*(T|T_DAG|R_[XZ]\(.*?\)) ", r"I[\1] ", text)).flattened()
    qubits, bits = (
        QuantumRegister(source.num_qubits + 1),
        ClassicalRegister(source.num_measurements, "m"),
    )
    circuit, detectors, measured = QuantumCircuit(qubits, bits), [], 0
    for step in source:
        name, chance = step.tag or step.name, sum(step.gate_args_copy())
        if name == "DETECTOR":
            detectors.append([measured + target.value for target in step.targets_copy()])
        for group in () if name in (*_NOTES, "DETECTOR") else step.target_groups():
            if name[0] == "M":
                _measure(circuit, name, group, chance, measured)
                measured += 1
            elif group[0].is_measurement_record_target:
                with circuit.if_test((measured + group[0].value, 1)):
                    getattr(circuit, name[1].lower())(group[1].value)
            else:
                _apply(circuit, name, [target.value for target in group], chance)
    return Experiment(circuit, detectors)


def _apply(circuit: QuantumCircuit, name: str, qubits: list[int], chance: float) -> None:
    if name in (*_GATES, "CX", "CZ"):
        getattr(circuit, _GATES.get(name, name.lower()))(*qubits)
    elif name in _HALF_TURNS:
        circuit.ry(np.pi * _HALF_TURNS[name], qubits)
    elif name.startswith("R_"):
        getattr(circuit, f"r{name[2].lower()}")(np.pi * float(name[4:-1]), qubits)
    elif name in ("R", "RX"):
        circuit.reset(qubits)
        if name == "RX":
            circuit.h(qubits)
    elif name.endswith("_ERROR"):
        circuit.append(pauli_error([("I", 1 - chance), (name[0], chance)]), qubits)
    elif name.startswith("DEPOLARIZE"):
        circuit.append(_depolarizing(chance, len(qubits)), qubits)
    else:
        raise ValueError(f"{name} has no Qiskit form here")


@cache
def _depolarizing(chance: float, width: int) -> Instruction:
    return depolarizing_error(chance * 4**width / (4**width - 1), width).to_instruction()


def _measure(circuit: QuantumCircuit, name: str, group: list, chance: float, bit: int) -> None:
    """Anything but a plain Z goes through the last qubit."""
    if name in ("M", "MR") and not chance:
        circuit.measure(group[0].value, bit)
    else:
        circuit.h(-1)
        for target in group:
            pauli = target.pauli_type if name == "MPP" else "X" if name == "MX" else "Z"
            getattr(circuit, f"c{pauli.lower()}")(-1, target.value)
        circuit.h(-1)
        if chance:
            _apply(circuit, "X_ERROR", [-1], chance)
        circuit.measure(-1, bit)
        circuit.reset(-1)
    if name == "MR":
        circuit.reset(group[0].value)
