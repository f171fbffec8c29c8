"""One circuit, and what the simulator asks of it for each choice of its symbols.

Jobs, and what their methods take and return, can be pickled, so that each call can be a task.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from cirq_z4sim.initial_states import preparation
from cirq_z4sim.noise import Noise
from cirq_z4sim.reading import Contents, Records, translate
from cirq_z4sim.state import Terms, Z4State, expectations
from z4core.circuits import Program, or_rounded
from z4core.f2 import Bytes
from z4core.planner import Sampling
from z4core.runtime import Executor
from z4core.states import Replay, common_state, exact_means, replayed_shot

Draw = tuple[cirq.ParamResolver, np.random.Generator]

DEFAULT_ORDER = cirq.QubitOrder.DEFAULT
_SAMPLE = "To estimate the mean from shots instead, use sample_expectation_values."
_ONE_SHOT = (
    "For one shot's state, use simulate(circuit).final_state. For the state before the final "
    "measurements, remove them with cirq.drop_terminal_measurements."
)


class Job:
    """A circuit that is read once, and translated for each choice of its symbols."""

    def __init__(
        self,
        circuit: cirq.AbstractCircuit,
        noise: Noise,
        qubit_order: cirq.QubitOrderOrList = DEFAULT_ORDER,
        initial_state: Any = None,
    ) -> None:
        self._noise, self._contents = noise, Contents.of(circuit)
        self._circuit = circuit.unfreeze(copy=True)  # a sweep's iterator outlives its call
        self.qubits = self._contents.ordered_qubits(qubit_order)
        self._start = preparation(initial_state, self.qubits)

    def translate(
        self, resolver: cirq.ParamResolver, *, by_moment: bool = False
    ) -> tuple[Program, Records]:
        parts = [self._contents]
        if by_moment or self._noise.model is not cirq.NO_NOISE:
            moments = self._noise.moments(
                cirq.resolve_parameters(self._circuit, resolver), self.qubits, by_moment=by_moment
            )
            parts = [Contents([moment]) for moment in moments] if by_moment else [Contents(moments)]
        return translate(
            parts,
            self.qubits,
            resolver,
            start=self._start,
            by_moment=by_moment,
            twirl=self._noise.twirl,
        )

    def state_after(self, replay: Replay, blocks: int) -> Z4State:
        return Z4State(replay.state_after(blocks), self.qubits)

    def simulate(
        self, draw: Draw, executor: Executor
    ) -> tuple[cirq.ParamResolver, dict[str, np.ndarray], Z4State]:
        """One shot: each key's latest record, and the final state."""
        resolver, rng = draw
        program, records = self.translate(resolver)
        shot, replay = replayed_shot(program, rng, executor)
        latest = {
            key: rows[0, 0, -1:] if key in records.channel_keys else rows[0, -1].astype(np.uint8)
            for key, rows in records.collect(shot).items()
        }
        return (
            resolver,
            latest,
            self.state_after(replay, replay.blocks),
        )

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

        def means(terms: Bytes) -> Any:
            return or_rounded(lambda each: exact_means(each, terms, _SAMPLE, executor), program)

        return expectations(sums, self.qubits, means)


def take_shots(
    item: tuple[tuple[Job, cirq.ParamResolver, int], np.random.Generator], executor: Executor
) -> cirq.Result:
    (job, resolver, count), rng = item
    program, records = job.translate(resolver)
    if not records:
        raise ValueError("Circuit has no measurements to sample.")
    samples = or_rounded(
        lambda each: Sampling(each, count, rng, executor).samples(records.num_bits), program
    )
    return cirq.ResultDict(params=resolver, records=records.collect(samples))
