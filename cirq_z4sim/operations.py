"""The IR of one Cirq operation, from its matrix, its channel or its decomposition."""

from collections.abc import Hashable
from functools import partial
from itertools import product
from typing import Any

import cirq
import numpy as np

from cirq_z4sim.reader import Contents
from z4core.circuits.noise import NoiseTable
from z4core.translation.channels import (
    MAX_KRAUS_QUBITS,
    TOO_WIDE_CHANNEL,
    from_kraus,
    from_mixture,
    pauli_label,
)
from z4core.translation.fragment import (
    QUBIT_RESET,
    Fragment,
    Refusal,
    Site,
    in_sequence,
)
from z4core.translation.listing import Nesting, derive_kinds, expand
from z4core.translation.matrices import (
    MAX_MATRIX_QUBITS,
    TOO_WIDE,
    from_matrix,
    from_parts_or_whole,
)

# An exponent and a shift say all that there is to say about a gate of exactly one of these types.
_POWER_GATES = {
    cirq.XPowGate,
    cirq.YPowGate,
    cirq.ZPowGate,
    cirq.Rx,
    cirq.Ry,
    cirq.Rz,
    cirq.HPowGate,
    cirq.CZPowGate,
    cirq.CXPowGate,
    cirq.SwapPowGate,
    cirq.ISwapPowGate,
    cirq.CCXPowGate,
    cirq.CCZPowGate,
}

# The parts of these come from their own angles or matrix, and so can tell nothing more.
_KNOWN_BY_MATRIX = (
    cirq.MatrixGate,
    cirq.EigenGate,
    cirq.PhasedXZGate,
    cirq.PhasedXPowGate,
    cirq.FSimGate,
)


def name_of(operation: cirq.Operation) -> str:
    if isinstance(operation.untagged, cirq.CircuitOperation):
        return "cirq.CircuitOperation"
    subject = operation if operation.gate is None else operation.gate
    text = type(subject).__name__ if type(subject).__repr__ is object.__repr__ else repr(subject)
    return text if len(text) <= 120 and "\n" not in text else type(subject).__name__


def _site(operation: cirq.Operation) -> Site:
    return Site(name_of(operation), tuple(range(len(operation.qubits))))


def _little_endian(matrix: Any, width: int) -> Any:
    if np.shape(matrix) != (2**width, 2**width):
        return matrix
    axes = [*reversed(range(width)), *reversed(range(width, 2 * width))]
    return np.reshape(matrix, [2] * (2 * width)).transpose(axes).reshape(np.shape(matrix))


def _matrix(subject: cirq.Operation | cirq.Gate, width: int) -> Any:
    if width > MAX_MATRIX_QUBITS:
        return None
    try:
        with np.errstate(invalid="ignore"):
            matrix = cirq.unitary(subject, None)
    except (ZeroDivisionError, OverflowError):  # an infinite exponent, which is named later
        matrix = np.full((2**width, 2**width), np.nan)
    return None if matrix is None else _little_endian(matrix, width)


def _identity(subject: cirq.Gate | cirq.Operation) -> Hashable:
    """A key that two subjects share only if their matrices are the same, phase included."""
    if type(subject) in _POWER_GATES and isinstance(subject, cirq.EigenGate):
        return type(subject), subject.exponent, subject.global_shift, cirq.qid_shape(subject)
    return id(subject)


class Operations:
    """Derives the operations of one circuit, for one choice of its symbols."""

    def __init__(self, resolver: cirq.ParamResolver) -> None:
        self.noise, self.nesting, self._resolver = NoiseTable(), Nesting(), resolver
        self._derived: dict[Hashable, tuple[object, Fragment | None]] = {}

    def resolved(self, operation: cirq.Operation) -> cirq.Operation:
        return cirq.resolve_parameters(operation, self._resolver) if self._resolver else operation

    def of_operation(self, operation: cirq.Operation) -> Fragment | None:
        """The operation's fragment, or None if it measures or has classical controls."""
        subject = operation if (gate := operation.gate) is None else gate
        if (key := _identity(subject)) not in self._derived:
            self._derived[key] = subject, self._derive(self.resolved(operation.untagged))
        return self._derived[key][1]

    def _derive(self, operation: cirq.Operation) -> Fragment | None:
        gate, width = operation.gate, len(operation.qubits)
        if any(qubit.dimension != 2 for qubit in operation.qubits):
            raise Refusal(_site(operation), "acts on a qudit. Use qubits, of dimension 2, only.")
        if isinstance(operation, cirq.CircuitOperation):
            return self._sub_circuit(operation)
        if isinstance(gate, cirq.MeasurementGate) or operation.classical_controls:
            return None
        if isinstance(gate, cirq.ResetChannel):
            return QUBIT_RESET
        require_resolved(operation, operation)
        if (matrix := _matrix(operation, width)) is not None:
            is_plain = isinstance(gate, _KNOWN_BY_MATRIX)
            pieces = None if is_plain else partial(self._decomposed, operation)
            return from_matrix(matrix, width, lambda: name_of(operation), pieces)
        if isinstance(gate, cirq.MatrixGate):
            raise Refusal(_site(operation), TOO_WIDE)
        if (parts := cirq.decompose_once(operation, None)) is not None:
            return self._decomposed(operation, parts)
        return self._channel(operation)

    def _decomposed(self, operation: cirq.Operation, parts: Any = None) -> Fragment | None:
        if parts is None:
            parts = cirq.decompose_once(operation, None)
        if parts is None:
            return None
        return self._parts(Contents([parts]), operation, f"inside {name_of(operation)}", False)

    def _parts(
        self, contents: Contents, parent: cirq.Operation, place: str, moments: bool
    ) -> Fragment | None:
        numbers = {qubit: k for k, qubit in enumerate(parent.qubits)}
        if not all(qubit in numbers for qubit in contents.qubits):
            raise Refusal(_site(parent), "decomposes onto other qubits. Decompose it beforehand.")
        listing = contents.listing(numbers, place, moments=moments)
        with self.nesting.deeper():
            kinds = derive_kinds(listing, lambda k: self.of_operation(contents.operations[k]))
        if any(kind is None for kind in kinds):
            return None
        return in_sequence([part for part in expand(listing, kinds) if isinstance(part, Fragment)])

    def _sub_circuit(self, operation: cirq.CircuitOperation) -> Fragment | None:
        require_resolved(operation.repetitions, operation)
        if operation.repeat_until is not None:
            return None
        count = int(operation.repetitions)
        once = operation.replace(repetitions=max(-1, min(1, count)), repetition_ids=None)
        circuit, place = once.mapped_circuit(), "inside cirq.CircuitOperation at "
        fragment = from_parts_or_whole(
            lambda: self._parts(Contents.of(circuit), operation, place, True),
            lambda: _matrix(once, len(operation.qubits)),
        )
        return fragment and fragment.repeated(abs(count))

    def _channel(self, operation: cirq.Operation) -> Fragment:
        gate, site, width = operation.gate, _site(operation), len(operation.qubits)
        if cirq.is_measurement(operation):
            raise Refusal(site, "records an outcome in an unknown way. Use cirq.measure instead.")
        if isinstance(gate, cirq.AsymmetricDepolarizingChannel):
            terms = gate.error_probabilities
            return from_mixture(list(terms), list(terms.values()), self.noise, site)
        if isinstance(gate, cirq.DepolarizingChannel):
            labels = ["".join(letters) for letters in product("IXYZ", repeat=width)]
            chances = [1 - gate.p] + [gate.p / (4**width - 1)] * (4**width - 1)
            return from_mixture(labels, chances, self.noise, site)
        if isinstance(gate, cirq.RandomGateChannel) and width > MAX_KRAUS_QUBITS:
            inner, chance = self.of_operation(gate.sub_gate.on(*operation.qubits)), gate.probability
            if label := inner and pauli_label(inner, width):
                return from_mixture(["I" * width, label], [1 - chance, chance], self.noise, site)
        if width > MAX_KRAUS_QUBITS and cirq.has_kraus(operation):
            raise Refusal(site, TOO_WIDE if cirq.has_unitary(operation) else TOO_WIDE_CHANNEL)
        if (operators := cirq.kraus(operation, None)) is None:
            raise Refusal(site, "has no matrix, decomposition or channel. Define it, or remove it.")
        return from_kraus(operators, self.noise, site)


def require_resolved(value: Any, operation: cirq.Operation) -> None:
    if cirq.is_parameterized(value):
        names = ", ".join(sorted(cirq.parameter_names(value)))
        raise Refusal(
            _site(operation),
            f"is one of the ops whose symbols were not specified in parameter sweep: {names}. "
            "Give their values in a resolver.",
        )
