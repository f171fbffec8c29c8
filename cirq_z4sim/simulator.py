"""Z4Simulator, through Cirq's own abstract interfaces."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence, Sized
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

import cirq
import numpy as np

from cirq_z4sim.job import DEFAULT_ORDER, Job, take_shots
from cirq_z4sim.noise import Noise, noise_of
from cirq_z4sim.reading import (
    Contents,
    UnsupportedCirqOperationError,
    term_numbers,
    without_conditions,
)
from cirq_z4sim.results import Z4StepResult, Z4TrialResult
from cirq_z4sim.seeds import as_source, stream_from
from cirq_z4sim.state import Z4State
from z4core.arguments import as_shots
from z4core.errors import UnsupportedOperationError
from z4core.planner import Explanation, explain_shots
from z4core.runtime import Executor, as_executor, run_each
from z4core.states import replayed_shot

Item = TypeVar("Item")
Result = TypeVar("Result")


class Z4Simulator(
    cirq.SimulatesIntermediateState[Z4StepResult, Z4TrialResult, Z4State],
    cirq.SimulatesAmplitudes,
    cirq.SimulatesExpectationValues,
    cirq.SimulatesSamples,
):
    """A simulator of any gate, measurement, classical control and noise, at any width.

    `simulate`, `run`, `sample`, `compute_amplitudes`, `simulate_expectation_values` and their
    `_sweep` forms come from Cirq's interfaces. Each calls the `_sweep_iter` method of its name.

    Args:
        seed: An integer, a `np.random.Generator` or a `RandomState`. The default is `np.random`.
        split_untangled_states: Accepted for `cirq.CliffordSimulator`'s sake. Results do not depend
            on it, there or here.
        noise: A noise model, or a channel to put on every qubit after every moment.
        twirl: Replace each channel, here or in a circuit, by its Pauli twirl. That is cheap but
            approximate.
        executor: A `concurrent.futures.Executor` or a Dask `Client` to share the work.
    """

    def __init__(
        self,
        seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None,
        split_untangled_states: bool = False,
        *,
        noise: cirq.NOISE_MODEL_LIKE = None,
        twirl: bool = False,
        executor: Executor = None,
    ) -> None:
        self._executor = as_executor(executor)
        self._source = as_source(seed)
        self._noise = noise_of(noise, twirl)

    @property
    def noise(self) -> cirq.NoiseModel:
        """The noise model."""
        return self._noise.model

    @staticmethod
    def is_supported_operation(op: cirq.Operation) -> bool:
        """Whether an operation can be simulated by itself, whatever its classical controls say.

        Args:
            op: Any operation.

        Returns:
            False if a circuit of this operation alone would be refused.
        """
        bare = without_conditions(op)
        earlier = [cirq.measure(cirq.NamedQubit(""), key=key) for key in cirq.control_keys(bare)]
        try:
            Job(cirq.Circuit(earlier, bare), Noise()).translate(cirq.ParamResolver())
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
        """Run one shot for each resolver.

        Args:
            program: The circuit.
            params: The values of its symbols: a sweep, a resolver or None.
            qubit_order: The order of the qubits, of which the first is an index's highest bit.
            initial_state: A basis index, a list of bits, a `cirq.ProductState`, a tableau, a CH
                form or an earlier result's state.

        Yields:
            Its measurements and its exact final state.

        Raises:
            UnsupportedOperationError: If an operation cannot be simulated.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        job = Job(program, self._noise, qubit_order, initial_state)
        shots = self._with_chance(job.simulate, cirq.to_resolvers(params))
        for resolver, latest, state in shots:
            state._pure.executor = self._executor
            yield self._create_simulator_trial_result(resolver, latest, state)

    def simulate_moment_steps(
        self,
        circuit: cirq.AbstractCircuit,
        param_resolver: cirq.ParamResolverOrSimilarType = None,
        qubit_order: cirq.QubitOrderOrList = DEFAULT_ORDER,
        initial_state: Any = None,
    ) -> Iterator[Z4StepResult]:
        """Run one shot, and look at it after each moment.

        Args:
            circuit: The circuit.
            param_resolver: The values of its symbols.
            qubit_order: The order of the qubits, of which the first is an index's highest bit.
            initial_state: A basis index, a list of bits, a `cirq.ProductState`, a tableau, a CH
                form or an earlier result's state.

        Returns:
            An iterator with a step for each moment.

        Raises:
            UnsupportedOperationError: If an operation cannot be simulated.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        contents = Contents.of(circuit)
        resolved = cirq.resolve_parameters(circuit, param_resolver).unfreeze(copy=True)
        if names := sorted(cirq.parameter_names(resolved)):
            raise UnsupportedCirqOperationError(
                "Circuit contains ops whose symbols were not specified in parameter sweep: "
                f"{', '.join(names)}. Give their values in a resolver."
            )
        qubits = contents.ordered_qubits(qubit_order)
        return self._base_iterator(resolved, qubits, initial_state)

    def compute_amplitudes_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        bitstrings: Sequence[int],
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = DEFAULT_ORDER,
    ) -> Iterator[Sequence[complex]]:
        """Compute amplitudes as floats, which warn if they underflow. `simulate` gives them
        exactly.

        Args:
            program: The circuit.
            bitstrings: The basis indices.
            params: The values of its symbols: a sweep, a resolver or None.
            qubit_order: The order of the qubits, of which the first is an index's highest bit.

        Yields:
            The amplitudes for each resolver.

        Raises:
            UnsupportedOperationError: If an operation is not supported, or the state depends on
                chance.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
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
        """Compute expectation values exactly.

        With noise, measurements or resets, they are the means over all shots, as on `Z4MixedState`.

        Args:
            program: The circuit.
            observables: A sum of Pauli strings, or a list of them.
            params: The values of its symbols: a sweep, a resolver or None.
            qubit_order: The order of the qubits, of which the first is an index's highest bit.
            initial_state: A basis index, a list of bits, a `cirq.ProductState`, a tableau, a CH
                form or an earlier result's state.
            permit_terminal_measurements: Use one shot's state after its noise and its measurements,
                as `cirq.Simulator` does.

        Yields:
            A complex number for each observable, for each resolver.

        Raises:
            ValueError: If the circuit has terminal measurements that are not permitted.
            UnsupportedOperationError: If an operation is not supported.
            ResourceLimitError: If the work is past the budget or the memory limit.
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
        """Sample the circuit's measurements.

        Args:
            program: The circuit.
            params: The values of its symbols: a sweep, a resolver or None.
            repetitions: The shots for each resolver.

        Yields:
            The records for each resolver.

        Raises:
            ValueError: If the circuit has no measurements.
            UnsupportedOperationError: If an operation cannot be simulated.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        count, job = as_shots(repetitions, "repetitions"), Job(program, self._noise)
        runs = ((job, resolver, count) for resolver in cirq.to_resolvers(params))
        yield from self._with_chance(take_shots, runs)

    def run_batch(
        self,
        programs: Sequence[cirq.AbstractCircuit],
        params_list: Sequence[cirq.Sweepable] | None = None,
        repetitions: int | Sequence[int] = 1,
    ) -> Sequence[Sequence[cirq.Result]]:
        """`run_sweep` for each circuit. An executor gets all of their sweeps at once.

        Args:
            programs: The circuits.
            params_list: A sweep for each circuit.
            repetitions: The shots for all circuits, or for each.

        Returns:
            For each circuit, a result for each resolver.

        Raises:
            ValueError: If the lists have different lengths.
            UnsupportedOperationError: If an operation cannot be simulated.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        sweeps = [None] * len(programs) if params_list is None else params_list
        counts = repetitions if isinstance(repetitions, Sized) else [repetitions] * len(programs)
        for name, each in ("params_list", sweeps), ("repetitions", counts):
            if len(each) != len(programs):
                lengths = f"{len(programs)} and {len(each)}"
                raise ValueError(f"len(programs) and len({name}) must match. Got {lengths}.")
        batch = list(zip(programs, sweeps, counts, strict=True))
        if self._executor is None:
            return [self.run_sweep(*each) for each in batch]
        groups = []
        for program, sweep, count in batch:
            job, shots = Job(program, self._noise), as_shots(count, "repetitions")
            groups.append([(job, resolver, shots) for resolver in cirq.to_resolvers(sweep)])
        with closing(self._with_chance(take_shots, chain(*groups))) as results:
            return [list(islice(results, len(group))) for group in groups]

    def explain(
        self,
        program: cirq.AbstractCircuit,
        param_resolver: cirq.ParamResolverOrSimilarType = None,
        repetitions: int = 1,
    ) -> Explanation:
        """Plan what `run` would do without doing it, even if it is past the budget.

        Args:
            program: The circuit.
            param_resolver: The values of its symbols.
            repetitions: The number of shots.

        Returns:
            The chosen `engine`, with its `steps` and `memory`. Print it to see every engine.

        Raises:
            UnsupportedOperationError: If an operation cannot be simulated.
        """
        if len(resolvers := [*cirq.to_resolvers(param_resolver)]) != 1:
            raise ValueError("explain takes one value for each symbol, and no longer sweep.")
        translated, _ = Job(program, self._noise).translate(resolvers[0])
        return explain_shots(translated, as_shots(repetitions, "repetitions", minimum=1))

    def _run(
        self, circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolver, repetitions: int
    ) -> dict[str, np.ndarray]:
        return dict(self.run(circuit, param_resolver, repetitions).records)

    def _with_chance(
        self,
        job: Callable[[tuple[Item, np.random.Generator], Executor], Result],
        items: Iterable[Item],
    ) -> Generator[Result]:
        """Each item gets a stream of its own, so that it does not matter who runs it."""
        return run_each(job, ((item, stream_from(self._source)) for item in items), self._executor)

    def _base_iterator(
        self,
        circuit: cirq.AbstractCircuit,
        qubits: Sequence[cirq.Qid],
        initial_state: Any,
        param_resolver: cirq.ParamResolver | None = None,
    ) -> Iterator[Z4StepResult]:
        job = Job(circuit, self._noise, qubits, initial_state)
        program, records = job.translate(cirq.ParamResolver(param_resolver), by_moment=True)
        shot, replay = replayed_shot(program, stream_from(self._source), self._executor)
        latest = dict[str, list[int]]()
        for report in shot.reports:
            if isinstance(report.label, str):
                is_term = report.label in records.channel_keys
                latest[report.label] = (
                    term_numbers(report.values) if is_term else report.values[0]
                ).tolist()
            else:
                state = partial(job.state_after, replay, report.blocks)
                yield Z4StepResult(state, latest)

    def _create_simulator_trial_result(
        self,
        params: cirq.ParamResolver,
        measurements: dict[str, np.ndarray],
        final_simulator_state: Z4State,
    ) -> Z4TrialResult:
        return Z4TrialResult(params, measurements, final_simulator_state)
