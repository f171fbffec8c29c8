"""Z4Backend and its job."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import closing
from datetime import datetime
from functools import wraps
from typing import Any, TypeVar, cast

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.transpiler import CouplingMap, Target

from qiskit_z4backend.binding import bind_all
from qiskit_z4backend.experiment import experiment_of, explained, run_experiment, seeds_from
from qiskit_z4backend.ibm_runtime import LocalMode
from qiskit_z4backend.options import DEFAULTS, checked, for_one_run, limits_of, noise_of
from qiskit_z4backend.reading import Noise
from qiskit_z4backend.result_sizes import Tally
from qiskit_z4backend.results import LazyState, Z4Result
from qiskit_z4backend.target import device_target, target_for
from z4core import __version__
from z4core.planner import Explanation
from z4core.runtime import run_each

Method = TypeVar("Method", bound=Callable[..., Any])


def _also_taking_circuits(run: Method) -> Method:
    """Qiskit's name for the first argument is `run_input`, and Aer's is `circuits`."""

    @wraps(run)
    def renamed(self: Any, /, *given: Any, **options: Any) -> Any:
        if "circuits" in options:
            if given or "run_input" in options:
                raise TypeError("run was given its circuits twice.")
            given = (options.pop("circuits"),)
        return run(self, *given, **options)

    return cast(Method, renamed)


class Z4Job(JobV1):
    """A job that is already finished when `run` returns it."""

    def __init__(self, backend: Z4Backend, result: Z4Result) -> None:
        super().__init__(backend, result.job_id)
        self._result = result

    def submit(self) -> None:
        """Refuse to run the job again.

        Raises:
            RuntimeError: Always.
        """
        raise RuntimeError("This job has run already. Call backend.run again instead.")

    def result(self, timeout: float | None = None) -> Z4Result:
        """The job's result.

        Args:
            timeout: Has no effect, since there is nothing to wait for.

        Returns:
            The counts and the states.
        """
        return self._result

    def cancel(self) -> bool:
        """Do nothing, since the job has ended.

        Returns:
            False.
        """
        return False

    def status(self) -> JobStatus:
        """The job's status.

        Returns:
            `JobStatus.DONE`.
        """
        return JobStatus.DONE


class Z4Backend(LocalMode, BackendV2):
    """A simulator of circuits of any width, whose cost grows with their non-Clifford gates.

    Args:
        **options: Defaults for the options of `run`.

    Raises:
        TypeError: If an option is unknown, or asks for what the backend cannot do.
    """

    _device: Target | None = None
    _latest_target: tuple[Hashable, Target] | None = None

    def __init__(self, **options: Any) -> None:
        super().__init__(name="z4sim", backend_version=__version__)
        self.set_options(**self._checked(options))

    @classmethod
    def from_backend(cls, backend: BackendV2, **options: Any) -> Z4Backend:
        """A simulator with a device's target, and the noise model that Aer builds for it.

        Args:
            backend: The device, real or fake.
            **options: Defaults for the options of `run`. A `noise_model` replaces the device's.

        Returns:
            A backend that takes circuits which were transpiled for it.

        Raises:
            TypeError: If `backend` is no `BackendV2`, or an option is unknown.
            ImportError: If Aer is needed for the model, and is not installed.
        """
        if not isinstance(backend, BackendV2):
            raise TypeError(f"from_backend needs a BackendV2, not {type(backend).__name__}.")
        simulator = cls(**options)
        simulator.name, simulator._device = (
            f"z4sim_from({backend.name})",
            device_target(backend.target),
        )
        simulator._checked(options)
        if own := getattr(backend.options, "noise_model", None):  # it is a simulator itself
            simulator.set_options(noise_model=options.get("noise_model", own))
        elif "noise_model" not in options:
            try:
                from qiskit_aer.noise import NoiseModel
            except ImportError as error:
                advice = "Install qiskit-aer, which is z4sim's `aer` extra, or pass a noise_model."
                raise ImportError(f"Aer builds a device's noise model. {advice}") from error
            simulator.set_options(noise_model=NoiseModel.from_backend(backend))
        return simulator

    @classmethod
    def _default_options(cls) -> Options:
        return Options(**DEFAULTS)

    @property
    def target(self) -> Target:
        """A device's target, or else every instruction on any number of qubits.

        As in Aer, `basis_gates`, a noise model's own and `coupling_map` narrow that.
        """
        if self._device is not None:
            return self._device
        names, edges = self.options.basis_gates, self.options.coupling_map
        if names is None and self.options.noise_model is not None:
            names = self.options.noise_model.basis_gates
        key = names and tuple(names), edges and tuple(map(tuple, edges))
        if self._latest_target is None or self._latest_target[0] != key:
            self._latest_target = key, target_for(names, edges)
        return self._latest_target[1]

    @property
    def coupling_map(self) -> CouplingMap | None:
        """That of the present target."""
        return self.target.build_coupling_map()

    @property
    def max_circuits(self) -> None:
        """None, since a job may have any number of circuits."""
        return None

    @_also_taking_circuits
    def run(
        self,
        run_input: QuantumCircuit | Iterable[QuantumCircuit],
        parameter_binds: Sequence[Mapping[Any, Any]] | None = None,
        **options: Any,
    ) -> Z4Job:
        """Run one circuit, or each of a list.

        Args:
            run_input: The circuits, which may also be given as `circuits`. They are not changed.
            parameter_binds: As in Aer, a dict for each circuit that gives each parameter a list of
                values. Each position in those lists is one experiment.
            **options: `shots` (1024), `seed_simulator`, `memory` (False), `noise_model`, `twirl`
                (False) and `executor`. Also Aer's other options and the standard ones, such as
                `method` and `meas_level`, where they do not change the answer. None stands for the
                backend's own value, except that it turns off a `noise_model` or an `executor`.

        Returns:
            A job that has finished already.

        Raises:
            UnsupportedOperationError: If a circuit cannot be simulated.
            ResourceLimitError: If the job is past the memory limit or the budget, or never ends.
            TypeError: If an option is unknown, or asks for something else.
        """
        options |= {"parameter_binds": parameter_binds}
        settings = self._checked(for_one_run(self.options, options))
        started = time.perf_counter()
        is_list = isinstance(run_input, Iterable) and not isinstance(
            run_input, QuantumCircuit | str
        )
        circuits = bind_all(
            list(run_input) if is_list else [run_input], settings["parameter_binds"]
        )
        seeds = seeds_from(settings["seed_simulator"], len(circuits))
        noise = self._noise_for(settings)
        executor, results, states, tally = settings["executor"], [], [], Tally()
        with limits_of(settings):
            experiments = [
                experiment_of(circuit, seed, noise, settings)
                for circuit, seed in zip(circuits, seeds, strict=True)
            ]
            with closing(run_each(run_experiment, experiments, executor)) as finished:
                for each, (data, history, size) in zip(experiments, finished, strict=True):
                    tally.add(size, f"Keeping the results of {len(experiments):,} experiments")
                    results.append(data)
                    program = (history and each.saving) or each.program
                    states.append(LazyState(program, history, executor))
        seconds = time.perf_counter() - started
        result = Z4Result(
            backend_name=self.name,
            backend_version=self.backend_version,
            job_id=str(uuid.uuid4()),
            success=True,
            status="COMPLETED",
            time_taken=seconds,
            metadata={"time_taken_execute": seconds},
            date=datetime.now().isoformat(),
            results=results,
            states=states,
        )
        return Z4Job(self, result)

    def explain(self, circuit: QuantumCircuit, **options: Any) -> Explanation:
        """Plan a circuit's shots without taking them, even if they are past the budget.

        Args:
            circuit: The circuit. What its save instructions ask of a state is not planned.
            **options: Those of `run`, such as `shots` and `noise_model`.

        Returns:
            The chosen `engine`, with its `steps` and `memory`. Print it to see every engine.

        Raises:
            UnsupportedOperationError: If the circuit cannot be simulated.
        """
        settings = self._checked(for_one_run(self.options, options))
        if len(circuits := bind_all([circuit], settings.get("parameter_binds"))) != 1:
            raise ValueError("explain takes one circuit, with one value for each parameter.")
        with limits_of(settings):
            return explained(experiment_of(circuits[0], 0, self._noise_for(settings), settings))

    @property
    def _device_gates(self) -> list[str] | None:
        return None if self._device is None else [*self._device.operation_names]

    def _noise_for(self, settings: dict[str, Any]) -> Noise:
        return noise_of(settings["noise_model"], settings["twirl"], self._device_gates)

    def _checked(self, options: dict[str, Any]) -> dict[str, Any]:
        if options.get("shots", 1) is None:  # as in Aer, this means the default
            options = options | {"shots": DEFAULTS["shots"]}
        for name in ("basis_gates", "coupling_map") if self._device is not None else ():
            if options.get(name) is not None:
                raise TypeError(f"A backend with a device's target cannot take {name} too.")
        return checked(options, known=self.options.keys())
