"""Z4Simulator, through Cirq's own abstract interfaces."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

import cirq
import numpy as np

from cirq_z4sim.job import DEFAULT_ORDER, Job, skip_shots, take_shots
from cirq_z4sim.results import Z4StepResult, Z4TrialResult, as_generator
from cirq_z4sim.state import Z4State
from z4core.batches import run_each, run_seeded
from z4core.errors import UnsupportedOperationError
from z4core.simulation.sampler import one_shot
from z4core.tasks import Executor, as_executor
from z4core.validation import as_count

Item = TypeVar("Item")
Result = TypeVar("Result")


class Z4Simulator(
    cirq.SimulatesIntermediateState[Z4StepResult, Z4TrialResult, Z4State],
    cirq.SimulatesAmplitudes,
    cirq.SimulatesExpectationValues,
    cirq.SimulatesSamples,
):
    """An exact simulator of Clifford and T gates, measurement, classical control and Pauli noise.

    Args:
        seed: As for Cirq's simulators, or a `np.random.Generator`.
        split_untangled_states: Accepted for `cirq.CliffordSimulator`'s sake. Results do not depend
            on it, there or here.
        noise: A noise model, or a channel to put on every qubit after every moment.
        executor: A `concurrent.futures.Executor` or a Dask `Client` to share the work.
    """

    def __init__(
        self,
        seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None,
        split_untangled_states: bool = False,
        *,
        noise: cirq.NOISE_MODEL_LIKE = None,
        executor: Executor = None,
    ) -> None:
        self._executor = as_executor(executor)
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
            Job(cirq.Circuit(earlier, bare), cirq.NO_NOISE).translate(cirq.ParamResolver())
        except UnsupportedOperationError:
            return False
        return True

    def simulate_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = DEFAULT_ORDER,
        initial_state: Any = None,
    ) -> Iterator[Z4TrialResult]:
        """One shot for each resolver, with its exact final state."""
        job = Job(program, self._noise, qubit_order, initial_state)
        shots = self._with_chance(job.simulate, cirq.to_resolvers(params), job.skip_simulation)
        for resolver, latest, state in shots:
            state._state._ket.executor = self._executor
            yield self._create_simulator_trial_result(resolver, latest, state)

    def compute_amplitudes_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        bitstrings: Sequence[int],
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = DEFAULT_ORDER,
    ) -> Iterator[Sequence[complex]]:
        """Amplitudes as floats, which warn if they underflow. `simulate` gives them exactly."""
        if isinstance(bitstrings, np.ndarray) and bitstrings.ndim != 1:
            raise ValueError(f"bitstrings must be 1-dimensional, not of shape {bitstrings.shape}.")
        compute = partial(Job(program, self._noise, qubit_order).amplitudes, bitstrings)
        yield from run_each(compute, cirq.to_resolvers(params), self._executor)

    def simulate_expectation_values_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        observables: cirq.PauliSumLike | list[cirq.PauliSumLike],
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = DEFAULT_ORDER,
        initial_state: Any = None,
        permit_terminal_measurements: bool = False,
    ) -> Iterator[list[Any]]:
        """Expectation values, as complex numbers, in the state that every shot ends in.

        With `permit_terminal_measurements` they are those of one shot's state, as in Cirq.
        """
        listed = observables if isinstance(observables, list) else [observables]
        sums = [list(cirq.PauliSum.wrap(each)) for each in listed]  # a PauliSum does not pickle
        if permit_terminal_measurements:
            for result in self.simulate_sweep_iter(program, params, qubit_order, initial_state):
                yield result.final_state._expectations(sums)
            return
        compute = partial(Job(program, self._noise, qubit_order, initial_state).expectations, sums)
        yield from run_each(compute, cirq.to_resolvers(params), self._executor)

    def run_sweep_iter(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Iterator[cirq.Result]:
        """`repetitions` shots for each resolver."""
        count, job = as_count(repetitions, "repetitions"), Job(program, self._noise)
        runs = ((job, resolver, count) for resolver in cirq.to_resolvers(params))
        yield from self._with_chance(take_shots, runs, skip_shots)

    def run_batch(
        self,
        programs: Sequence[cirq.AbstractCircuit],
        params_list: Sequence[cirq.Sweepable] | None = None,
        repetitions: int | Sequence[int] = 1,
    ) -> Sequence[Sequence[cirq.Result]]:
        """`run_sweep` for each circuit. An executor gets all of their sweeps at once."""
        if self._executor is None:
            return super().run_batch(programs, params_list, repetitions)
        sweeps, counts = self._normalize_batch_args(programs, params_list, repetitions)
        groups = []
        for program, sweep, count in zip(programs, sweeps, counts, strict=True):
            job, shots = Job(program, self._noise), as_count(count, "repetitions")
            groups.append([(job, resolver, shots) for resolver in cirq.to_resolvers(sweep)])
        with closing(self._with_chance(take_shots, chain(*groups), skip_shots)) as results:
            return [list(islice(results, len(group))) for group in groups]

    def _run(
        self, circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolver, repetitions: int
    ) -> dict[str, np.ndarray]:
        return dict(self.run(circuit, param_resolver, repetitions).records)

    def _with_chance(
        self,
        job: Callable[[tuple[Item, np.random.Generator], Executor], Result],
        items: Iterable[Item],
        skip_draws: Callable[[Item, np.random.Generator], bool],
    ) -> Generator[Result]:
        """Items take turns on a user's Generator. Any other seed gives each a stream of its own."""
        if isinstance(self._seed, np.random.Generator):
            return run_seeded(job, items, self._executor, self._seed, skip_draws)
        return run_each(job, ((item, as_generator(self._seed)) for item in items), self._executor)

    def _base_iterator(
        self, circuit: cirq.AbstractCircuit, qubits: tuple[cirq.Qid, ...], initial_state: Any
    ) -> Iterator[Z4StepResult]:
        job = Job(circuit, self._noise, qubits, initial_state)
        program, _ = job.translate(cirq.ParamResolver(), by_moment=True)
        shot, history = one_shot(program, as_generator(self._seed), self._executor)
        latest: dict[str, list[int]] = {}
        for report in shot.reports:
            if isinstance(report.label, str):
                latest[report.label] = report.values[0].tolist()
            else:
                yield Z4StepResult(
                    partial(job.state_after, history, report.blocks, self._executor), latest
                )

    def _create_simulator_trial_result(
        self,
        params: cirq.ParamResolver,
        measurements: dict[str, np.ndarray],
        final_simulator_state: Z4State,
    ) -> Z4TrialResult:
        return Z4TrialResult(params, measurements, final_simulator_state)
