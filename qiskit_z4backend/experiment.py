"""Running one circuit of a backend's job."""

import secrets
import time
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result.models import ExperimentResult, ExperimentResultData

from qiskit_z4backend.binding import copy_of_metadata
from qiskit_z4backend.mixed_snapshots import mixed_snapshots
from qiskit_z4backend.reading import Noise, translate
from qiskit_z4backend.result_sizes import Tally, outcome_bytes, shot_bytes, state_bytes
from qiskit_z4backend.saved_data import require_distinct_keys, saved_data, saves_in, state_kind
from qiskit_z4backend.spare_qubits import without_spare_gates
from z4core.circuits import Mark, Program, or_rounded
from z4core.f2 import Words, distinct_rows
from z4core.planner import Explanation, Sampling, explain_shots, one_shot
from z4core.runtime import Executor
from z4core.shots import History, Samples
from z4core.states import common_shot, common_snapshots, snapshots_in, snapshots_of_one


def _labels(rows: Words) -> list[str]:
    """Outcomes in Qiskit's raw format, which is hexadecimal."""
    if rows.shape[1] == 1:
        return list(map(hex, rows[:, 0].tolist()))
    return [hex(int.from_bytes(row.tobytes(), "little")) for row in rows]


class Experiment(NamedTuple):
    program: Program
    header: dict[str, Any]
    shots: int
    memory: bool
    seed: int
    method: str | None
    saving: Program | None  # the same program with its save instructions, if it has any
    kind: str  # what `save_state` saves
    is_trimmed: bool  # whether `saving` lacks the gates on spare qubits

    @property
    def rounded(self) -> "Experiment | None":
        program, saving = self.program.rounded, self.saving and (self.saving.rounded or self.saving)
        return program and self._replace(program=program, saving=saving)

    @property
    def rounding(self) -> float:
        return self.program.rounding


def _header_of(circuit: QuantumCircuit) -> dict[str, Any]:
    return {
        "name": circuit.name,
        "metadata": copy_of_metadata(dict(circuit.metadata or {})),
        "global_phase": float(circuit.global_phase),
        "n_qubits": circuit.num_qubits,
        "memory_slots": circuit.num_clbits,
        "qreg_sizes": [[register.name, register.size] for register in circuit.qregs],
        "creg_sizes": [[register.name, register.size] for register in circuit.cregs],
    }


def experiment_of(
    circuit: QuantumCircuit, seed: int, noise: Noise, options: Mapping[str, Any]
) -> Experiment:
    program, method = translate(circuit, noise, with_saves=True), options["method"]
    given = _header_of(circuit), options["shots"], options["memory"], seed, method
    if not (saves := saves_in(program)):
        return Experiment(program, *given, None, "", False)
    require_distinct_keys(saves)
    trimmed = without_spare_gates(circuit, saves)
    saving = program if trimmed is circuit else translate(trimmed, noise, with_saves=True)
    kind = state_kind(trimmed, saving, noise, method)
    return Experiment(translate(circuit, noise), *given, saving, kind, trimmed is not circuit)


def seeds_from(seed: int | None, count: int) -> list[int]:
    """A seed for each experiment, which would give the same shots if it ran alone."""
    first = secrets.randbits(63) if seed is None else int(seed)
    if count == 1:
        return [first]
    others = np.random.SeedSequence(first, spawn_key=[0]).generate_state(count, np.uint64) >> 1
    return [first, *others.tolist()][:count]


def _bytes_per_saved_shot(saving: Program) -> int:
    """Each save has a report on each shot. Its means are copied as they are worked on."""
    marks = [step for step in saving.walk() if isinstance(step, Mark)]
    means = [len(mark.paulis.numbers) for mark in marks if mark.paulis]
    reports = sum(16 + len(mark.bits) for mark in marks)
    return shot_bytes() + reports + 8 * sum(means) + 24 * max(means, default=0)


def _counts_and_memory(
    experiment: Experiment, samples: Samples | None, rng: Any, executor: Executor, tally: Tally
) -> tuple[dict[str, Any], str]:
    """Those of `samples`, if the shots have been taken already. Also name their engine."""
    program, header, shots, memory = experiment[:4]
    num_bits, num_registers = header["memory_slots"], len(header["creg_sizes"])
    size, job = outcome_bytes(num_bits, num_registers), f"Taking {shots:,} shots"
    if memory:
        tally.add(shots * shot_bytes(num_bits + num_registers), job)
    sampling = Sampling(program, shots, rng, executor)
    if samples or memory:
        samples = samples or sampling.samples()
        rows, which = distinct_rows(samples.first_bits(num_bits))
        counts = np.bincount(which)
    else:
        rows, counts = sampling.counts(num_bits, size)
    tally.add(len(rows) * size, job)
    labels = _labels(rows)
    data: dict[str, Any] = {"counts": dict(zip(labels, counts.tolist(), strict=True))}
    if memory:
        data["memory"] = np.array(labels, object)[which].tolist()
    return data, samples.engine if samples else sampling.engine


def explained(experiment: Experiment) -> Explanation:
    """The plan for the shots that `run_experiment` would take."""
    program, saving, shots = experiment.program, experiment.saving, experiment.shots
    if saving and (shots == 1 or not common_shot(saving, None)):
        program = saving
    return explain_shots(program, shots, keeps_history=True)


def run_experiment(
    experiment: Experiment, executor: Executor
) -> tuple[ExperimentResult, History | None, int]:
    """The result, all that happened in the shot if there is only one, and the result's bytes."""
    return or_rounded(partial(_run, executor=executor), experiment)


def _run(
    experiment: Experiment, executor: Executor
) -> tuple[ExperimentResult, History | None, int]:
    program, header, shots, _, seed, method, saving, kind, is_trimmed = experiment
    started, rng = time.perf_counter(), np.random.default_rng(seed)
    num_clbits, data, tally = header["memory_slots"], {}, Tally()
    samples, history = (
        one_shot(saving or program, rng, executor, is_users=True) if shots == 1 else (None, None)
    )
    if saving:
        lists = sum(save.subtype.endswith("list") for save in saves_in(saving))
        tally.require(shots * (shot_bytes() + 24 * lists), f"Taking {shots:,} shots")
        seen = common_snapshots(saving, shots, executor)
        if seen is None and method == "density_matrix":
            (seen, samples), history = (
                mixed_snapshots(saving, num_clbits, shots, rng, executor),
                None,
            )
        elif seen is None and samples and history:
            seen = snapshots_of_one(saving, samples.reports, history, 1, executor)
        elif seen is None:
            samples = Sampling(saving, shots, rng, executor).samples(_bytes_per_saved_shot(saving))
            count = sum(len(x.seen) for x in samples.reports if isinstance(x.seen, list))
            tally.require(count * state_bytes(saving), f"Keeping the states of {count:,} shots")
            seen = snapshots_in(samples, saving, executor)
        data = saved_data(seen, kind, tally)
    engine = samples.engine if samples else ""
    if num_clbits and program.writes_bits():
        counts, engine = _counts_and_memory(experiment, samples, rng, executor, tally)
        data |= counts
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
        metadata={"method": "z4sim", "device": "CPU", "engine": engine or None, **metadata},
    )
    return result, None if is_trimmed else history, tally.size
