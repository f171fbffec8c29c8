"""Running one circuit, and the Result that holds its counts and its state."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit.result import Result
from qiskit.result.models import ExperimentResult, ExperimentResultData

from qiskit_z4backend.state import Z4State, state_of, wrap
from qiskit_z4backend.translation import translate
from z4core.errors import Z4Error
from z4core.simulation.collapse import state_before_readout
from z4core.simulation.program import Program
from z4core.simulation.run import Samples
from z4core.simulation.sampler import one_shot, sample
from z4core.simulation.state import State
from z4core.tasks import Executor


class LazyState:
    """An experiment's state, or the reason that it has none, worked out when first wanted."""

    def __init__(
        self, source: Callable[[Executor], State] | QuantumCircuit | State | Z4Error
    ) -> None:
        self._source = source
        self.executor: Executor = None

    def get(self) -> State:
        source = self._source
        if isinstance(source, Z4Error):
            raise source
        if isinstance(source, QuantumCircuit):
            source = partial(state_of, translate(source))
        self._source = state = source if isinstance(source, State) else source(self.executor)
        state._executor = self.executor
        return state

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._source, QuantumCircuit):
            return LazyState, (self._source,)
        try:  # a program's classical functions cannot be pickled
            return LazyState, (self.get(),)
        except Z4Error as error:
            return LazyState, (error,)


class Z4Result(Result):
    """A Qiskit `Result` that also gives each experiment's exact state."""

    def __init__(self, *, states: list[LazyState] | None = None, **fields: Any) -> None:
        super().__init__(**fields)
        self._states = states or []

    def get_state(self, experiment: QuantumCircuit | str | int | None = None) -> Z4State:
        """The state before the final measurements. After a run of one shot, it is that shot's.

        Args:
            experiment: A circuit, its name or its index. It may be left out if there is only one.

        Raises:
            UnsupportedOperationError: If there were several shots and their states may differ.
        """
        found = self._get_experiment(experiment)
        for each, state in zip(self.results, self._states, strict=False):
            if each is found:
                return wrap(state.get())
        raise ValueError("This result has no states: to_dict and from_dict do not carry them.")

    def get_statevector(
        self, experiment: QuantumCircuit | str | int | None = None, decimals: int | None = None
    ) -> Statevector:
        """`get_state` as a dense vector, rounded to `decimals` if that is given."""
        vector = self.get_state(experiment).to_statevector()
        return vector if decimals is None else Statevector(vector.data.round(decimals))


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


class Experiment(NamedTuple):
    circuit: QuantumCircuit
    program: Program | None  # a program cannot be pickled, so a worker makes its own
    shots: int
    memory: bool


def run_experiment(
    item: tuple[Experiment, np.random.Generator], executor: Executor
) -> tuple[ExperimentResult, LazyState]:
    (circuit, given, shots, memory), rng = item
    program, data, samples = given or translate(circuit), {}, None
    if shots == 1:
        samples, history = one_shot(program, rng, executor)
        state = LazyState(partial(state_before_readout, history, program))
    else:
        state = LazyState(partial(state_of, program) if given else circuit.copy())
    if circuit.num_clbits and program.writes_bits():
        samples = samples or sample(program, shots, rng, executor, 64 + program.num_bits // 2)
        data = _counts_and_memory(samples, circuit.num_clbits, memory)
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
