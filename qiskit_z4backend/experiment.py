"""Running one circuit of a backend's job."""

import secrets
import time
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result.models import ExperimentResult, ExperimentResultData

from qiskit_z4backend.binding import copy_of_metadata
from qiskit_z4backend.options import UnsupportedOptionError
from qiskit_z4backend.saved_data import saved_data, state_kind
from z4core.circuits import Program
from z4core.f2 import Words, distinct_rows
from z4core.runtime import Executor
from z4core.sampling import History, Samples, count_outcomes, one_shot, sample
from z4core.states import common_snapshots, snapshots_in, snapshots_of_one


def _labels(rows: Words) -> list[str]:
    """Outcomes in Qiskit's raw format, which is hexadecimal."""
    if rows.shape[1] == 1:
        return list(map(hex, rows[:, 0].tolist()))
    return [hex(int.from_bytes(row.tobytes(), "little")) for row in rows]


def _counts_and_memory(samples: Samples, num_clbits: int, memory: bool) -> dict[str, Any]:
    rows, which = distinct_rows(samples.first_bits(num_clbits))
    labels = _labels(rows)
    data: dict[str, Any] = {"counts": dict(zip(labels, np.bincount(which).tolist(), strict=True))}
    if memory:
        data["memory"] = np.array(labels, object)[which].tolist()
    return data


class Experiment(NamedTuple):
    program: Program
    header: dict[str, Any]
    shots: int
    memory: bool
    seed: int
    method: str | None
    saving: Program | None  # the same program with its save instructions, if it has any


def header_of(circuit: QuantumCircuit) -> dict[str, Any]:
    return {
        "name": circuit.name,
        "metadata": copy_of_metadata(dict(circuit.metadata or {})),
        "global_phase": float(circuit.global_phase),
        "n_qubits": circuit.num_qubits,
        "memory_slots": circuit.num_clbits,
        "qreg_sizes": [[register.name, register.size] for register in circuit.qregs],
        "creg_sizes": [[register.name, register.size] for register in circuit.cregs],
    }


def seeds_from(seed: int | None, count: int) -> list[int]:
    """A seed for each experiment, which would give the same shots if it ran alone."""
    first = secrets.randbits(63) if seed is None else int(seed)
    if count == 1:
        return [first]
    others = np.random.SeedSequence(first, spawn_key=[0]).generate_state(count, np.uint64) >> 1
    return [first, *others.tolist()][:count]


def run_experiment(
    experiment: Experiment, executor: Executor
) -> tuple[ExperimentResult, History | None]:
    """The counts and, after a single shot, all that happened in it."""
    program, header, shots, memory, seed, method, saving = experiment
    started, rng = time.perf_counter(), np.random.default_rng(seed)
    num_clbits, data, spare_bytes = header["memory_slots"], {}, 64 + program.num_bits // 2
    samples, history = one_shot(saving or program, rng, executor) if shots == 1 else (None, None)
    if saving:
        seen = common_snapshots(saving, shots, executor)
        if seen is None and method == "density_matrix":
            raise UnsupportedOptionError(
                "With method='density_matrix', Aer saves from the mixed state, but Z4Backend saves "
                "from each shot's. Leave the method out to accept averages over the shots."
            )
        if seen is None and samples and history:
            seen = snapshots_of_one(saving, samples.reports, history, 1, executor)
        elif seen is None:
            samples = sample(saving, shots, rng, executor, spare_bytes)
            seen = snapshots_in(samples, saving, executor)
        data = saved_data(seen, state_kind(saving, method))
    if num_clbits and program.writes_bits():
        if samples or memory:
            samples = samples or sample(program, shots, rng, executor, spare_bytes)
            data |= _counts_and_memory(samples, num_clbits, memory)
        else:
            rows, counts = count_outcomes(program, shots, rng, executor, num_clbits)
            data["counts"] = dict(zip(_labels(rows), counts.tolist(), strict=True))
    seconds = time.perf_counter() - started
    metadata = {"num_qubits": program.num_qubits, "num_clbits": num_clbits, "time_taken": seconds}
    result = ExperimentResult(
        shots,
        True,
        ExperimentResultData(**data),
        status="DONE",
        header=header,
        seed_simulator=seed,
        time_taken=seconds,
        metadata={"method": "z4sim", "device": "CPU", **metadata},
    )
    return result, history
