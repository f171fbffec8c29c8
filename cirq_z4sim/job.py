"""One circuit, and what the simulator asks of it for each choice of its symbols.

Jobs, and what their methods take and return, can be pickled, so that each call can be a task.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from cirq_z4sim.reader import Contents
from cirq_z4sim.records import Records
from cirq_z4sim.state import Terms, Z4State, preparation
from cirq_z4sim.translation import translate
from z4core.simulation.collapse import common_state, state_after
from z4core.simulation.program import Program
from z4core.simulation.run import History
from z4core.simulation.sampler import one_shot, sample, skip_one_shot, skip_sample
from z4core.tasks import Executor

Draw = tuple[cirq.ParamResolver, np.random.Generator]

DEFAULT_ORDER = cirq.QubitOrder.DEFAULT
_ONE_SHOT = (
    "For one shot's state, use simulate(circuit).final_state. For the state before the final "
    "measurements, remove them with cirq.drop_terminal_measurements."
)


class Job:
    """A circuit that is read once, and translated for each choice of its symbols."""

    def __init__(
        self,
        circuit: cirq.AbstractCircuit,
        noise: cirq.NoiseModel,
        qubit_order: cirq.QubitOrderOrList = DEFAULT_ORDER,
        initial_state: Any = None,
    ) -> None:
        self._circuit, self._noise, self._contents = circuit, noise, Contents.of(circuit)
        self.qubits = self._contents.ordered_qubits(qubit_order)
        self._start = preparation(initial_state, self.qubits)

    def translate(
        self, resolver: cirq.ParamResolver, *, by_moment: bool = False
    ) -> tuple[Program, Records]:
        parts, records = [self._contents], Records(stream_all=by_moment)
        if by_moment or self._noise is not cirq.NO_NOISE:
            circuit = cirq.resolve_parameters(self._circuit, resolver)
            noisy = self._noise.noisy_moments(circuit, sorted(circuit.all_qubits()))
            moments = [list(cirq.flatten_to_ops(moment)) for moment in noisy] or [[]]
            parts = [Contents([moment]) for moment in moments] if by_moment else [Contents(moments)]
        program = translate(
            parts, self.qubits, resolver, records, start=self._start, by_moment=by_moment
        )
        return program, records

    def state_after(self, history: History, blocks: int, executor: Executor) -> Z4State:
        return Z4State(state_after(history, blocks, len(self.qubits), executor), self.qubits)

    def skip_simulation(self, resolver: cirq.ParamResolver, rng: np.random.Generator) -> bool:
        return skip_one_shot(self.translate(resolver)[0], rng)

    def simulate(
        self, draw: Draw, executor: Executor
    ) -> tuple[cirq.ParamResolver, dict[str, np.ndarray], Z4State]:
        """One shot: each key's latest record, and the final state."""
        resolver, rng = draw
        program, records = self.translate(resolver)
        shot, history = one_shot(program, rng, executor)
        latest = {key: rows[0, -1].astype(np.uint8) for key, rows in records.collect(shot).items()}
        return resolver, latest, self.state_after(history, len(history.blocks), executor)

    def amplitudes(
        self, bitstrings: Sequence[int], resolver: cirq.ParamResolver, executor: Executor
    ) -> list[complex]:
        state = Z4State(common_state(self.translate(resolver)[0], _ONE_SHOT, executor), self.qubits)
        return np.asarray(state.amplitudes(bitstrings)).tolist()

    def expectations(
        self, sums: Sequence[Terms], resolver: cirq.ParamResolver, executor: Executor
    ) -> list[complex]:
        program, records = self.translate(resolver)
        if records and self._circuit.are_any_measurements_terminal():
            raise ValueError(
                "Provided circuit has terminal measurements, which may skew expectation "
                "values. Remove them, or set permit_terminal_measurements=True."
            )
        return Z4State(common_state(program, _ONE_SHOT, executor), self.qubits)._expectations(sums)


def skip_shots(run: tuple[Job, cirq.ParamResolver, int], rng: np.random.Generator) -> bool:
    job, resolver, count = run
    return skip_sample(job.translate(resolver)[0], count, rng)


def take_shots(
    item: tuple[tuple[Job, cirq.ParamResolver, int], np.random.Generator], executor: Executor
) -> cirq.Result:
    (job, resolver, count), rng = item
    program, records = job.translate(resolver)
    if not records:
        raise ValueError("Circuit has no measurements to sample.")
    samples = sample(program, count, rng, executor, records.num_bits)
    return cirq.ResultDict(params=resolver, records=records.collect(samples))
