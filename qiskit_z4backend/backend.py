"""Z4Backend and its job."""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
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

from qiskit_z4backend.result import Z4Result, run_experiment
from qiskit_z4backend.translation import translate
from z4core import __version__
from z4core.validation import as_count

# The rotations are here so that the transpiler can pass their Clifford angles through.
_FIXED_WIDTH = (
    "id x y z h s sdg sx sxdg cx cy cz swap iswap dcx ecr rx ry rz p u rxx ryy rzz rzx "
    "global_phase measure reset delay"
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
    """An exact simulator of Clifford circuits of any width.

    Args:
        **options: Defaults for the options of `run`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(name="z4sim", backend_version=__version__)
        self.set_options(**self._checked(options))

    @classmethod
    def _default_options(cls) -> Options:
        return Options(shots=1024, seed_simulator=None, memory=False, parameter_binds=None)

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
            **options: `shots` (1024), `seed_simulator`, `memory` (False) and `parameter_binds`. As
                in Aer, the last has a dict for each circuit that gives each parameter a list of
                values, and each position in those lists is one experiment.

        Raises:
            UnsupportedOperationError: If a circuit cannot be simulated exactly.
            ResourceLimitError: If the job cannot fit in memory, or a loop does not end.
            TypeError: If an option is unknown.
        """
        settings = self._checked({**self.options, **options})
        started = time.perf_counter()
        is_list = isinstance(run_input, Iterable) and not isinstance(
            run_input, QuantumCircuit | str
        )
        circuits = _bind(list(run_input) if is_list else [run_input], settings["parameter_binds"])
        programs = [translate(circuit) for circuit in circuits]
        shots, rng = int(settings["shots"]), np.random.default_rng(settings["seed_simulator"])
        experiments = [
            run_experiment(circuit, program, shots, settings["memory"], rng)
            for circuit, program in zip(circuits, programs, strict=True)
        ]
        result = Z4Result(
            backend_name=self.name,
            backend_version=self.backend_version,
            job_id=str(uuid.uuid4()),
            success=True,
            status="COMPLETED",
            time_taken=time.perf_counter() - started,
            date=datetime.now().isoformat(),
            results=[experiment for experiment, _ in experiments],
            states=[state for _, state in experiments],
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
        return options


def _bind(circuits: list[QuantumCircuit], binds: Any) -> list[QuantumCircuit]:
    if binds is None or binds == []:
        return circuits
    if not isinstance(binds, list | tuple) or not all(isinstance(each, Mapping) for each in binds):
        raise TypeError("parameter_binds must be a list with one dict for each circuit.")
    if len(binds) != len(circuits):
        raise ValueError(f"parameter_binds has {len(binds)} dicts for {len(circuits)} circuits.")
    parameters = [p for each in circuits for p in getattr(each, "parameters", ())]
    known = {key for p in parameters for key in (p, p.name, getattr(p, "vector", p))}
    if strays := [key for values in binds for key in values if key not in known]:
        raise ValueError(f"parameter_binds gives values for {strays[0]}, which no circuit has.")
    bound = []
    for circuit, values in zip(circuits, binds, strict=True):
        columns = [np.atleast_1d(column).tolist() for column in values.values()]
        if len(lengths := {len(column) for column in columns}) > 1 or 0 in lengths:
            raise ValueError(f"parameter_binds needs lists of one length, not {sorted(lengths)}.")
        for row in zip(*columns, strict=True) if columns else [()]:
            bound.append(
                circuit.assign_parameters(dict(zip(values, row, strict=True)), strict=False)
            )
            bound[-1].name = circuit.name
    return bound
