"""Z4Simulator, through Cirq's own abstract interfaces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import cirq
import numpy as np

from cirq_z4sim.reader import Contents
from cirq_z4sim.records import Records
from cirq_z4sim.results import Z4StepResult, Z4TrialResult, as_generator
from cirq_z4sim.state import Z4State, preparation
from cirq_z4sim.translation import translate
from z4core.errors import UnsupportedOperationError
from z4core.simulation.collapse import common_state, state_after
from z4core.simulation.program import Program
from z4core.simulation.sampler import History, one_shot, sample
from z4core.validation import as_count

_DEFAULT_ORDER = cirq.QubitOrder.DEFAULT
_ONE_SHOT = (
    "For one shot's state, use simulate(circuit).final_state. For the state before the final "
    "measurements, remove them with cirq.drop_terminal_measurements."
)


class _Job:
    """A circuit that is read once, and translated for each choice of its symbols."""

    def __init__(
        self,
        circuit: cirq.AbstractCircuit,
        noise: cirq.NoiseModel,
        qubit_order: cirq.QubitOrderOrList = _DEFAULT_ORDER,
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

    def common_state(self, resolver: cirq.ParamResolver) -> Z4State:
        return Z4State(common_state(self.translate(resolver)[0], _ONE_SHOT), self.qubits)

    def state_after(self, history: History, blocks: int) -> Z4State:
        return Z4State(state_after(history, blocks, len(self.qubits)), self.qubits)


class Z4Simulator(
    cirq.SimulatesIntermediateState[Z4StepResult, Z4TrialResult, Z4State],
    cirq.SimulatesAmplitudes,
    cirq.SimulatesExpectationValues,
    cirq.SimulatesSamples,
):
    """An exact simulator of Clifford circuits, with measurement, classical control and Pauli noise.

    Args:
        seed: As for Cirq's simulators, or a `np.random.Generator`.
        split_untangled_states: Accepted for `cirq.CliffordSimulator`'s sake. Results do not depend
            on it, there or here.
        noise: A noise model, or a channel to put on every qubit after every moment.
    """

    def __init__(
        self,
        seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None,
        split_untangled_states: bool = False,
        *,
        noise: cirq.NOISE_MODEL_LIKE = None,
    ) -> None:
        is_source = seed is None or isinstance(seed, np.random.Generator)
        self._seed = seed if is_source else cirq.value.parse_random_state(seed)
        self._noise = cirq.NoiseModel.from_noise_model_like(noise)

    @property
    def noise(self) -> cirq.NoiseModel:
        """The noise model."""
        return self._noise

    @staticmethod
    def is_supported_operation(op: cirq.Operation) -> bool:
        """Whether an operation can be simulated by itself, whatever its classical controls say."""
        bare = op.without_classical_controls()
        earlier = [cirq.measure(cirq.NamedQubit(""), key=key) for key in cirq.control_keys(bare)]
        try:
            _Job(cirq.Circuit(earlier, bare), cirq.NO_NOISE).translate(cirq.ParamResolver())
        except UnsupportedOperationError:
            return False
        return True

    def simulate_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = _DEFAULT_ORDER,
        initial_state: Any = None,
    ) -> Iterator[Z4TrialResult]:
        """One shot for each resolver, with its exact final state."""
        job = _Job(program, self._noise, qubit_order, initial_state)
        for resolver in cirq.to_resolvers(params):
            steps, records = job.translate(resolver)
            shot, history = one_shot(steps, as_generator(self._seed))
            latest = {
                key: rows[0, -1].astype(np.uint8) for key, rows in records.collect(shot).items()
            }
            state = job.state_after(history, len(history.blocks))
            yield self._create_simulator_trial_result(resolver, latest, state)

    def compute_amplitudes_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        bitstrings: Sequence[int],
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = _DEFAULT_ORDER,
    ) -> Iterator[Sequence[complex]]:
        """Amplitudes as floats, which warn if they underflow. `simulate` gives them exactly."""
        if isinstance(bitstrings, np.ndarray) and bitstrings.ndim != 1:
            raise ValueError(f"bitstrings must be 1-dimensional, not of shape {bitstrings.shape}.")
        job = _Job(program, self._noise, qubit_order)
        for resolver in cirq.to_resolvers(params):
            yield np.asarray(job.common_state(resolver).amplitudes(bitstrings)).tolist()

    def simulate_expectation_values_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        observables: cirq.PauliSumLike | list[cirq.PauliSumLike],
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = _DEFAULT_ORDER,
        initial_state: Any = None,
        permit_terminal_measurements: bool = False,
    ) -> Iterator[list[Any]]:
        """Expectation values, as complex numbers, in the state that every shot ends in.

        With `permit_terminal_measurements` they are those of one shot's state, as in Cirq.
        """
        listed = observables if isinstance(observables, list) else [observables]
        sums = [cirq.PauliSum.wrap(observable) for observable in listed]
        if permit_terminal_measurements:
            for result in self.simulate_sweep_iter(program, params, qubit_order, initial_state):
                yield result.final_state._expectations(sums)
            return
        job = _Job(program, self._noise, qubit_order, initial_state)
        for resolver in cirq.to_resolvers(params):
            steps, records = job.translate(resolver)
            if records and program.are_any_measurements_terminal():
                raise ValueError(
                    "Provided circuit has terminal measurements, which may skew expectation "
                    "values. Remove them, or set permit_terminal_measurements=True."
                )
            yield Z4State(common_state(steps, _ONE_SHOT), job.qubits)._expectations(sums)

    def run_sweep_iter(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Iterator[cirq.Result]:
        """`repetitions` shots for each resolver."""
        count, job = as_count(repetitions, "repetitions"), _Job(program, self._noise)
        for resolver in cirq.to_resolvers(params):
            yield cirq.ResultDict(params=resolver, records=self._sample(job, resolver, count))

    def _run(
        self, circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolver, repetitions: int
    ) -> dict[str, np.ndarray]:
        return dict(self.run(circuit, param_resolver, repetitions).records)

    def _sample(self, job: _Job, resolver: cirq.ParamResolver, count: int) -> dict[str, np.ndarray]:
        program, records = job.translate(resolver)
        if not records:
            raise ValueError("Circuit has no measurements to sample.")
        rng = as_generator(self._seed)
        return records.collect(sample(program, count, rng, bytes_per_shot=records.num_bits))

    def _base_iterator(
        self, circuit: cirq.AbstractCircuit, qubits: tuple[cirq.Qid, ...], initial_state: Any
    ) -> Iterator[Z4StepResult]:
        job = _Job(circuit, self._noise, qubits, initial_state)
        program, _ = job.translate(cirq.ParamResolver(), by_moment=True)
        shot, history = one_shot(program, as_generator(self._seed))
        latest: dict[str, list[int]] = {}
        for report in shot.reports:
            if isinstance(report.label, str):
                latest[report.label] = report.values[0].tolist()
            else:
                yield Z4StepResult(partial(job.state_after, history, report.blocks), latest)

    def _create_simulator_trial_result(
        self,
        params: cirq.ParamResolver,
        measurements: dict[str, np.ndarray],
        final_simulator_state: Z4State,
    ) -> Z4TrialResult:
        return Z4TrialResult(params, measurements, final_simulator_state)
