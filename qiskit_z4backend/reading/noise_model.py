"""Which errors of an Aer `NoiseModel` go with an instruction, by Aer's rules.

A `PauliGate` is known by its string, and a diagonal gate or a multiplexer by its name. Another gate
is known by its label if it has one, and anything else by its name. An error for its very qubits
beats one for all qubits. A measurement's error comes before it, and any other after.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ControlledGate, Delay, Gate, Instruction, Operation
from qiskit.circuit.library import Initialize, PauliGate, StatePreparation

from qiskit_z4backend.reading.descriptions import definition_of, has_matrix_method
from z4core import circuits as ir
from z4core.translation import Listing, Refusal, Site, confuse, misreading, number_kinds

Qubits = tuple[int, ...]

_TABLES = (
    *("_default_quantum_errors", "_local_quantum_errors"),
    *("_default_readout_error", "_local_readout_errors", "_custom_noise_passes"),
)
_KNOWN_BY_NAME = {"diagonal", "multiplexer"}
_RUN_WHOLE = _KNOWN_BY_NAME | {"kraus", "quantum_channel"}
_AERS_CONTROLLED_GATES = {
    *("cx", "cy", "cz", "cp", "csx", "cu", "cu1", "cu2", "cu3", "crx", "cry", "crz", "cswap"),
    *("ccx", "ccz", "mcx", "mcy", "mcz", "mcp", "mcphase", "mcsx", "mcswap", "mcx_gray"),
    *("mcu", "mcu1", "mcu2", "mcu3", "mcr", "mcrx", "mcry", "mcrz"),
}
_AERS_WIDE_GATES = _RUN_WHOLE | _AERS_CONTROLLED_GATES | {"unitary", "pauli"}
# The parts of these are matrices, which have no noise until `transpile` writes them as gates.
_ISOMETRIES = {"isometry", "isometry_to_uncompute", "isometry_to_uncompute_dg"}
_TAKE_NO_ERRORS = {"barrier", "kraus", "quantum_channel", "roerror", "store"}
_FIRST_ROUNDED = 2**53


class Attached(NamedTuple):
    """An error or an operation, on some of an instruction's qubits."""

    noise: Any
    places: Sequence[int]


def _closed_name(operation: Operation) -> str:
    """A gate's name without the ending that tells of its open controls."""
    return re.sub(r"_o\d+$", "", operation.name)


def _is_spelt_out(operation: Operation) -> bool:
    """Whether Aer, or `transpile` before it, would replace an operation by its definition."""
    if isinstance(operation, Initialize | StatePreparation):
        first, *rest = operation.params
        return isinstance(first, str) or (not rest and abs(first) < _FIRST_ROUNDED)
    if isinstance(operation, ControlledGate):
        is_aers = _closed_name(operation) in _AERS_CONTROLLED_GATES
        if operation.ctrl_state != 2**operation.num_ctrl_qubits - 1:
            # It becomes X gates around a gate with closed controls. Aer gives them all its label.
            return not (is_aers and operation.label)
        if is_aers:
            return False
    if operation.name in _RUN_WHOLE | _ISOMETRIES or has_matrix_method(operation):
        return False
    return isinstance(definition_of(operation), QuantumCircuit)


def confusion(bits: Sequence[int], matrix: Any) -> ir.Assign:
    chances = np.array(matrix, float)
    return ir.Assign(bits, bits, partial(confuse, chances), True, [(bits, chances)])


class Noise:
    """A job's noise, as it is when the job starts.

    Args:
        model: A `NoiseModel`, or None.
        twirl: Replace each channel, here or in a circuit, by its Pauli twirl.
        device_gates: The only standard gates that a circuit may have, if it is for a device.
    """

    def __init__(
        self, model: Any = None, twirl: bool = False, device_gates: Sequence[str] | None = None
    ) -> None:
        if not isinstance(twirl, bool | np.bool_):
            raise TypeError(f"twirl must be True or False, not {twirl!r}.")
        if model is not None and not all(hasattr(model, name) for name in _TABLES):
            raise TypeError(f"noise_model must be Aer's NoiseModel, not {type(model).__name__}.")
        self.twirl, self._device_gates = bool(twirl), device_gates
        self._added: dict[Hashable, Any] = {}
        self._errors: dict[str, dict[Qubits | None, Any]] = {}  # None is for all qubits
        self._readout: dict[Qubits | None, Any] = {}
        self._passes: list[Any] = []
        if model is None:
            return
        for name, error in model._default_quantum_errors.items():
            self._errors[name] = {None: error}
        for name, errors in model._local_quantum_errors.items():
            self._errors[name] = self._errors.get(name, {}) | errors
        for qubits, error in {
            None: model._default_readout_error,
            **model._local_readout_errors,
        }.items():
            if error is not None:
                self._readout[qubits] = np.array(error.probabilities, float)
        self._passes += model._custom_noise_passes
        for each in self._passes:
            if not all(hasattr(each, name) for name in ("_func", "_ops", "_method")):
                raise TypeError(
                    f"The noise model has a {type(each).__name__}, which is no LocalNoisePass. "
                    "Run that pass on the circuit yourself."
                )

    @property
    def has_errors(self) -> bool:
        return bool(self._errors or self._readout or self._passes or self._device_gates)

    def circuits(self) -> Iterator[QuantumCircuit]:
        """The terms of the model's errors, where those are written as circuits."""
        for table in self._errors.values():
            for error in table.values():
                yield from getattr(error, "circuits", ())

    def refined(self, listing: Listing, circuit: QuantumCircuit) -> Listing:
        """The same listing, in which instructions of one kind also have the same errors."""
        tables = [*self._errors.values(), self._readout]
        is_local = self._passes or any(any(table) for table in tables)
        firsts: dict[Hashable, int] = {}
        twins = [
            firsts.setdefault((kind, step.label, is_local and step.qubits), index)
            for index, (kind, step) in enumerate(
                zip(listing.kinds.tolist(), circuit.data, strict=True)
            )
        ]
        kinds, examples = number_kinds(np.array(twins, np.int32))
        return listing._replace(kinds=kinds, examples=examples)

    def _table(self, step: CircuitInstruction) -> dict[Qubits | None, Any]:
        if step.name == "pauli" and isinstance(step.operation, PauliGate):
            return self._errors.get(step.params[0], {})
        is_labelled = step.label and isinstance(step.operation, Gate | Delay)
        goes_by_label = is_labelled and step.name not in _KNOWN_BY_NAME
        return self._errors.get(step.label if goes_by_label else step.name, {})

    def reaches_inside(self, step: CircuitInstruction, qubits: Qubits) -> bool:
        """Whether an instruction has no error of its own, and takes those of its definition."""
        if step.is_standard_gate() or not (self._errors or self._passes):
            return False
        table = self._table(step)
        return qubits not in table and None not in table and _is_spelt_out(step.operation)

    def _own_errors(self, step: CircuitInstruction, qubits: Qubits, site: Site) -> list[Attached]:
        table, places = self._table(step), range(len(qubits))
        if step.name in ("measure", "reset") and qubits not in table:  # each qubit has its own
            _require_no_joint_error(table, qubits, site)
            errors = [table.get((qubit,), table.get(None)) for qubit in qubits]
            found = [Attached(x, [k]) for k, x in enumerate(errors) if x is not None]
        else:
            error = table.get(qubits, table.get(None))
            found = [] if error is None else [Attached(error, places[: error.num_qubits])]
        for error, own in found:
            if error.num_qubits != len(own):
                reason = f"has an error on {error.num_qubits} qubits in the noise model."
                raise Refusal(site, f"{reason} Give it one of its own width.")
            if step.name in _TAKE_NO_ERRORS or step.is_control_flow() or step.is_directive():
                reason = "has an error in the noise model, which Aer would drop."
                raise Refusal(site, f"{reason} Attach it to an id gate or a delay instead.")
        return found

    def _added_by(self, number: int, operation: Operation, qubits: Qubits) -> Any:
        add = partial(self._passes[number]._func, operation, list(qubits))
        if not isinstance(operation, Delay):
            return add()
        if (key := (number, operation.duration, operation.unit, qubits)) not in self._added:
            self._added[key] = add()
        return self._added[key]

    def _why_unreached(self, step: CircuitInstruction) -> str | None:
        """Why an instruction would escape errors that are plainly meant for it."""
        advice = "so it would have no noise. Transpile the circuit for a backend with this noise."
        if step.is_standard_gate():
            is_foreign = self._device_gates and step.name not in self._device_gates
            return f"is not one of the device's gates, {advice}" if is_foreign else None
        if self._table(step) or self._errors.keys() <= {"measure", "reset", "delay"}:
            return None
        if step.name in {"pauli", *_KNOWN_BY_NAME} and (step.label or step.name) in self._errors:
            key = "Pauli string" if step.name == "pauli" else "name"
            return f"has an error that Aer would drop. Attach it to the gate's {key} instead."
        operation = step.operation
        is_gate = isinstance(operation, Gate) or not isinstance(operation, Instruction)
        is_wide_integer = step.name == "initialize" and len(step.params) == 1
        has_parts = is_gate or is_wide_integer or step.name in _ISOMETRIES
        if not has_parts or _closed_name(operation) in _AERS_WIDE_GATES:
            return None
        return f"is not a gate that Aer or the noise model knows, {advice}"

    def around(self, step: CircuitInstruction, qubits: Qubits, site: Site) -> list[Attached | None]:
        """All that happens for an instruction, in order. None stands for the instruction itself."""
        if qubits and (reason := self._why_unreached(step)):
            raise Refusal(site, reason)
        own = self._own_errors(step, qubits, site)
        found = [*own, None] if step.name.startswith("measure") else [None, *own]
        for number, each in reversed([*enumerate(self._passes)]):  # a later pass's noise is nearer
            if step.is_control_flow() or not isinstance(step.operation, each._ops or object):
                continue
            added = self._added_by(number, step.operation, qubits)
            more = [] if added is None else [Attached(added, range(len(qubits)))]
            kept = [] if each._method == "replace" else found
            found = more + kept if each._method == "prepend" else kept + more
        return found

    def joint_readout(self, step: CircuitInstruction, qubits: Qubits, site: Site) -> Any:
        """The confusion matrix of a measurement on several qubits, if it has one of its own."""
        if not step.name.startswith("measure"):
            return None
        if len(qubits) > 1 and qubits in self._readout:
            return self._readout[qubits]
        _require_no_joint_error(self._readout, qubits, site)
        return None

    def misreadings(self, ops: ir.Ops) -> list[ir.Assign]:
        """The readout errors of some operations. None of those reads a bit, so these can wait."""
        if not self._readout:
            return []
        latest = {bit: qubit for _, qubit, bit in ops[ops[:, 0] == ir.MEASURE].tolist()}
        matrices = {b: self._readout.get((q,), self._readout.get(None)) for b, q in latest.items()}
        chances = {bit: (x[0, 1], x[1, 0]) for bit, x in matrices.items() if x is not None}
        return [misreading([*chances], [*chances.values()])] if chances else []


def _require_no_joint_error(table: dict[Qubits | None, Any], qubits: Qubits, site: Site) -> None:
    for joint in table:
        if joint and len(joint) > 1 and not set(joint).isdisjoint(qubits):
            raise Refusal(
                site,
                f"shares an error on qubits {list(joint)} in the noise model, which Aer would "
                "drop. It applies only to one instruction on just those qubits, in that order.",
            )


NO_NOISE = Noise()
