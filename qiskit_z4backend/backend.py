"""Z4Backend and its job."""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterable
from datetime import datetime
from functools import cached_property, partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    BoxOp,
    BreakLoopOp,
    ContinueLoopOp,
    ForLoopOp,
    IfElseOp,
    Instruction,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.transpiler import Target

from qiskit_z4backend.binding import bind_all
from qiskit_z4backend.experiment import Experiment, run_experiment
from qiskit_z4backend.result import LazyState, Z4Result
from qiskit_z4backend.state import state_of
from z4core import __version__
from z4core.batches import run_seeded
from z4core.tasks import as_executor
from z4core.validation import as_count

# With the rotations here, the transpiler passes every angle through and never approximates one.
_FIXED_WIDTH = (
    "id x y z h s sdg sx sxdg cx cy cz swap iswap dcx ecr t tdg cs csdg csx ch ccx ccz cswap "
    "rx ry rz p u rxx ryy rzz rzx global_phase measure reset delay"
)
_ANY_WIDTH = {
    "if_else": IfElseOp,
    "switch_case": SwitchCaseOp,
    "for_loop": ForLoopOp,
    "while_loop": WhileLoopOp,
    "break_loop": BreakLoopOp,
    "continue_loop": ContinueLoopOp,
    "box": BoxOp,
    "unitary": UnitaryGate,
    "quantum_channel": Instruction,
    "kraus": Instruction,
}


class Z4Job(JobV1):
    """A job that is already finished when `run` returns it."""

    _async = False

    def __init__(self, backend: Z4Backend, result: Z4Result) -> None:
        super().__init__(backend, result.job_id)
        self._result = result

    def submit(self) -> None:
        raise RuntimeError("This job has run already. Call backend.run again instead.")

    def result(self, timeout: float | None = None) -> Z4Result:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE


class Z4Backend(BackendV2):
    """An exact simulator of circuits of any width, in Clifford gates and some T gates.

    Args:
        **options: Defaults for the options of `run`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(name="z4sim", backend_version=__version__)
        self.set_options(**self._checked(options))

    @classmethod
    def _default_options(cls) -> Options:
        return Options(
            shots=1024, seed_simulator=None, memory=False, parameter_binds=None, executor=None
        )

    @cached_property
    def target(self) -> Target:
        """Every instruction on any qubits, with no limit on their number."""
        target, standard = Target(num_qubits=None), get_standard_gate_name_mapping()
        for name in _FIXED_WIDTH.split():
            target.add_instruction(standard[name])
        for name, kind in _ANY_WIDTH.items():
            target.add_instruction(kind, name=name)
        return target

    @property
    def max_circuits(self) -> None:
        return None

    def run(self, run_input: QuantumCircuit | Iterable[QuantumCircuit], **options: Any) -> Z4Job:
        """Run one circuit, or each of a list.

        Args:
            run_input: The circuits. They are not changed.
            **options: `shots` (1024), `seed_simulator`, `memory` (False), `executor` and
                `parameter_binds`. As in Aer, the last has a dict for each circuit that gives each
                parameter a list of values, and each position in those lists is one experiment.

        Raises:
            UnsupportedOperationError: If a circuit cannot be simulated exactly.
            ResourceLimitError: If the job is past the memory limit or the budget, or never ends.
            TypeError: If an option is unknown.
        """
        settings = self._checked({**self.options, **options})
        started = time.perf_counter()
        is_list = isinstance(run_input, Iterable) and not isinstance(
            run_input, QuantumCircuit | str
        )
        circuits = bind_all(
            list(run_input) if is_list else [run_input], settings["parameter_binds"]
        )
        executor, shots, seed = settings["executor"], settings["shots"], settings["seed_simulator"]
        experiments = [Experiment(circuit, int(shots), settings["memory"]) for circuit in circuits]
        common = [LazyState(partial(state_of, each.program)) for each in experiments]
        finished = list(
            run_seeded(run_experiment, experiments, executor, seed, Experiment.skip_draws)
        )
        states = [own or state for (_, own), state in zip(finished, common, strict=True)]
        for state in states:
            state.executor = executor
        result = Z4Result(
            backend_name=self.name,
            backend_version=self.backend_version,
            job_id=str(uuid.uuid4()),
            success=True,
            status="COMPLETED",
            time_taken=time.perf_counter() - started,
            date=datetime.now().isoformat(),
            results=[experiment for experiment, _ in finished],
            states=states,
        )
        return Z4Job(self, result)

    def _checked(self, options: dict[str, Any]) -> dict[str, Any]:
        if unknown := options.keys() - self.options.keys():
            raise TypeError(
                f"Z4Backend has no option {', '.join(sorted(unknown))}. "
                f"Its options are {', '.join(self.options)}."
            )
        if options.get("shots", 1) is None:  # as in Aer, this means the default
            options["shots"] = self.options.shots
        as_count(options.get("shots", 1), "shots", minimum=1)
        if options.get("seed_simulator") is not None:
            as_count(options["seed_simulator"], "seed_simulator")
        as_executor(options.get("executor"))
        return options
