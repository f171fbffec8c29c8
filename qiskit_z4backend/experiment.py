"""Running one circuit of a backend's job."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result.models import ExperimentResult, ExperimentResultData

from qiskit_z4backend.result import LazyState
from qiskit_z4backend.translation import translate
from z4core.simulation.collapse import state_before_readout
from z4core.simulation.program import Program
from z4core.simulation.run import Samples
from z4core.simulation.sampler import one_shot, sample, skip_one_shot, skip_sample
from z4core.tasks import Executor


def _counts_and_memory(samples: Samples, num_clbits: int, memory: bool) -> dict[str, Any]:
    """Outcomes in Qiskit's raw format, which is hexadecimal."""
    packed, mask = samples.packed, (1 << num_clbits) - 1
    if samples.num_bits > num_clbits:  # the rest belong to variables
        packed = packed & np.frombuffer(mask.to_bytes(packed[0].nbytes, "little"), np.uint64)
    rows = packed.view(f"V{packed[0].nbytes}") if packed.shape[1] > 1 else packed
    distinct, which, counts = np.unique(rows.ravel(), return_inverse=True, return_counts=True)
    labels = [hex(int.from_bytes(row.tobytes(), "little")) for row in distinct]
    data: dict[str, Any] = {"counts": dict(zip(labels, counts.tolist(), strict=True))}
    if memory:
        data["memory"] = np.array(labels, object)[which].tolist()
    return data


class Experiment:
    """A circuit to run. Its program cannot be pickled, so a worker translates it again."""

    def __init__(self, circuit: QuantumCircuit, shots: int, memory: bool) -> None:
        self.circuit, self.shots, self.memory = circuit, shots, memory

    @cached_property
    def program(self) -> Program:
        return translate(self.circuit)

    def __reduce__(self) -> tuple[Any, ...]:
        return Experiment, (self.circuit, self.shots, self.memory)

    def has_counts(self) -> bool:
        return bool(self.circuit.num_clbits) and self.program.writes_bits()

    def skip_draws(self, rng: np.random.Generator) -> bool:
        if self.shots == 1:
            return skip_one_shot(self.program, rng)
        return not self.has_counts() or skip_sample(self.program, self.shots, rng)


def run_experiment(
    item: tuple[Experiment, np.random.Generator], executor: Executor
) -> tuple[ExperimentResult, LazyState | None]:
    """The counts and, after a single shot, that shot's state."""
    experiment, rng = item
    circuit, program, shots = experiment.circuit, experiment.program, experiment.shots
    data, samples, state = {}, None, None
    if shots == 1:
        samples, history = one_shot(program, rng, executor)
        state = LazyState(partial(state_before_readout, history, program))
    if experiment.has_counts():
        samples = samples or sample(program, shots, rng, executor, 64 + program.num_bits // 2)
        data = _counts_and_memory(samples, circuit.num_clbits, experiment.memory)
    header = {
        "name": circuit.name,
        "metadata": dict(circuit.metadata or {}),
        "n_qubits": circuit.num_qubits,
        "memory_slots": circuit.num_clbits,
        "qreg_sizes": [[register.name, register.size] for register in circuit.qregs],
        "creg_sizes": [[register.name, register.size] for register in circuit.cregs],
    }
    result = ExperimentResult(
        shots, True, ExperimentResultData(**data), status="DONE", header=header
    )
    return result, state
