"""An operation's matrix and its decomposition.

Cirq lets the two differ by a global phase. `cirq.unitary` then goes by the gate's own matrix, and
so do we, wherever the gate is. Matrices here are in Cirq's order: qubit 0 is the highest bit.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import cirq
import numpy as np

from cirq_z4sim.reading.stim_gates import stim_parts
from cirq_z4sim.reading.subclasses import (
    DECOMPOSITION_METHODS,
    MATRIX_METHODS,
    Subject,
    gate_of,
    has_custom,
    has_stale_parts,
    is_from_cirq,
    is_redefined,
    replaces_effect,
    subject_of,
    untagged,
)
from z4core.translation import MAX_MATRIX_QUBITS, MAX_PROBED_MATRIX_QUBITS, MAX_PROBED_VECTOR_QUBITS

_MOST_QUBITS_WITH_ANCILLAS = 12
_WIDEST_THAT_CIRQ_MULTIPLIES = 4  # inside other gates, it prefers a wider gate's decomposition


def name_of(operation: cirq.Operation) -> str:
    if isinstance(operation.untagged, cirq.CircuitOperation):
        return "cirq.CircuitOperation"
    subject = operation if operation.gate is None else operation.gate
    text = type(subject).__name__ if type(subject).__repr__ is object.__repr__ else repr(subject)
    return text if len(text) <= 120 and "\n" not in text else type(subject).__name__


def split_controls(operation: cirq.Operation) -> tuple[cirq.Operation, Any] | None:
    """The operation under some quantum controls and their values, or None if it has none."""
    if replaces_effect(subject := subject_of(operation)):
        return None
    if isinstance(subject, cirq.ControlledOperation):
        return subject.sub_operation, subject.control_values
    if isinstance(gate := gate_of(operation), cirq.ControlledGate):
        targets = operation.qubits[gate.num_controls() :]
        return cirq.GateOperation(gate.sub_gate, targets), gate.control_values
    return None


def active_values(control_values: Any) -> np.ndarray:
    """Whether each value of some controls sets off their gate. It has an axis for each control."""
    is_active = np.zeros([2] * cirq.num_qubits(control_values), np.bool_)
    for values in control_values.expand():
        is_active[values] = True
    return is_active


def has_matrix_method(operation: cirq.Operation) -> bool:
    if isinstance(subject := subject_of(operation), cirq.CircuitOperation):
        return has_custom(subject, MATRIX_METHODS)  # Cirq's own only multiplies the gates
    return any(hasattr(subject, name) for name in MATRIX_METHODS)


def has_custom_matrix(operation: cirq.Operation) -> bool:
    """Cirq's own gates keep their phase when they decompose. Others need not."""
    if (split := split_controls(operation)) and has_custom_matrix(split[0]):
        return True
    subject = subject_of(operation)
    is_wrapper = isinstance(subject, cirq.Operation) and is_redefined(subject)
    is_custom = is_wrapper or has_custom(subject, MATRIX_METHODS + DECOMPOSITION_METHODS)
    return is_custom and has_matrix_method(operation)


def decomposition(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """The parts, which may be on further qubits."""
    if (split := split_controls(operation)) and not _is_cirqs_gate(inner := split[0]):
        # Cirq would control the gates of these operations, and so lose what a subclass adds.
        if has_stale_parts(inner):
            return None
        if (parts := decomposition(inner)) is not None:
            controls = operation.qubits[: len(operation.qubits) - len(inner.qubits)]
            return [
                part.controlled_by(*controls, control_values=split[1])
                if _is_cirqs_gate(part)
                else cirq.ControlledOperation(controls, part, split[1])
                for part in parts
            ]
    parts = stim_parts(operation)
    return cirq.decompose_once(operation, None) if parts is None else parts


def _is_cirqs_gate(operation: cirq.Operation) -> bool:
    kind: type = type(gate_of(operation))
    return is_from_cirq(kind)


def qubits_of(own: Iterable[cirq.Qid], parts: Iterable[cirq.Operation]) -> dict[cirq.Qid, int]:
    """Numbers for an operation's own qubits, and then for any ancillas of its parts."""
    every = dict.fromkeys([*own, *(qubit for part in parts for qubit in part.qubits)])
    return {qubit: k for k, qubit in enumerate(every)}


def _declared_matrix(subject: Subject) -> Any:
    """What `_unitary_` says: a matrix, None for "not unitary", or NotImplemented.

    A subclass's own `_apply_unitary_` goes before a `_unitary_` that it has from Cirq.
    """
    if has_custom(subject, ["_apply_unitary_"]) and not has_custom(subject, ["_unitary_"]):
        zeros = np.zeros(2 ** cirq.num_qubits(subject), np.complex128)
        if hasattr(subject, "_unitary_") and _applied(subject, zeros) is not NotImplemented:
            return NotImplemented
    try:
        with np.errstate(invalid="ignore"):
            return getattr(subject, "_unitary_", lambda: NotImplemented)()
    except (ZeroDivisionError, OverflowError):  # an infinite exponent, which is named later
        return np.full((2 ** cirq.num_qubits(subject),) * 2, np.nan)


def _applied(subject: Subject, columns: np.ndarray) -> Any:
    """What `_apply_unitary_` makes of a vector, or of each column of a matrix."""
    if not hasattr(subject, "_apply_unitary_"):
        return NotImplemented
    width = cirq.num_qubits(subject)
    tensor = columns.reshape(*[2] * width, -1)
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(width))
    result = subject._apply_unitary_(arguments)
    return result.reshape(columns.shape) if isinstance(result, np.ndarray) else result


def own_matrix(subject: Subject) -> Any:
    """Its matrix without its parts: None for "not unitary", or else NotImplemented."""
    matrix = _declared_matrix(subject)
    if matrix is NotImplemented:
        return _applied(subject, np.eye(2 ** cirq.num_qubits(subject), dtype=np.complex128))
    return matrix


def matrix_of(operation: cirq.Operation) -> Any:
    """The matrix of a narrow operation, or None. A sub-circuit's is the product of its gates'."""
    operation, width = untagged(operation), len(operation.qubits)
    if width > MAX_MATRIX_QUBITS or operation.classical_controls:
        return None
    if split := split_controls(operation):
        if (inner := matrix_of(split[0])) is None:  # Cirq would try at any cost
            return None
        if len(split[0].qubits) > _WIDEST_THAT_CIRQ_MULTIPLIES or not _is_cirqs_gate(split[0]):
            if np.shape(inner) != (2 ** len(split[0].qubits),) * 2:
                return inner  # its shape is refused later
            active = np.diag(active_values(split[1]).ravel())
            return np.kron(active, inner) + np.kron(
                np.eye(len(active)) - active, np.eye(len(inner))
            )
    if isinstance(operation, cirq.CircuitOperation) and operation.repeat_until is not None:
        return None
    matrix = own_matrix(subject_of(operation)) if has_matrix_method(operation) else NotImplemented
    if matrix is not NotImplemented:
        return matrix
    parts = decomposition(operation)
    return None if parts is None else product_of(parts, operation.qubits)


def product_of(parts: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]) -> Any:
    """The matrix of some parts on `qubits`, if any ancillas start and end in zero, or else None."""
    numbers, size = qubits_of(qubits, parts), 2 ** len(qubits)
    if len(qubits) > MAX_MATRIX_QUBITS or len(numbers) > _MOST_QUBITS_WITH_ANCILLAS:
        return None
    product = np.zeros((size, 2 ** len(numbers) // size, size), np.complex128)
    product[:, 0] = np.eye(size)
    tensor = product.reshape(*[2] * len(numbers), size)
    for part in parts:
        is_plain = set(cirq.qid_shape(part)) <= {2} and not cirq.is_parameterized(part)
        matrix: Any = matrix_of(part) if is_plain else None
        axes = [numbers[q] for q in part.qubits]
        if np.shape(matrix) != (2 ** len(axes),) * 2:
            return None
        tensor = cirq.targeted_left_multiply(np.reshape(matrix, [2] * 2 * len(axes)), tensor, axes)
    product = tensor.reshape(product.shape)
    return product[:, 0] if np.allclose(product[:, 1:], 0) else None


def own_action(operation: cirq.Operation) -> Callable[[np.ndarray], Any] | bool:
    """How a wide operation's own matrix acts on a vector. Failing that: whether it may have one."""
    subject, width = subject_of(operation), len(operation.qubits)
    if width <= MAX_PROBED_MATRIX_QUBITS:
        if isinstance(matrix := _declared_matrix(subject), np.ndarray):
            return partial(np.dot, matrix)
    elif not hasattr(subject, "_apply_unitary_") or width > MAX_PROBED_VECTOR_QUBITS:
        return True
    if isinstance(_applied(operation, np.zeros(2**width, np.complex128)), np.ndarray):
        return partial(_applied, operation)
    return width > MAX_PROBED_MATRIX_QUBITS and hasattr(subject, "_unitary_")


def is_the_same_anywhere(subject: Subject) -> bool:
    """Whether a gate surely does the same on any qubits. A decomposition may look at them."""
    if not isinstance(subject, cirq.Gate):
        return True  # an operation comes with its qubits
    if not has_custom(subject, DECOMPOSITION_METHODS):
        held = getattr(subject, "__dict__", {}).values()  # controls and inverses wrap another gate
        return all(is_the_same_anywhere(each) for each in held if isinstance(each, cirq.Gate))
    shape = cirq.qid_shape(subject)
    if len(shape) > MAX_MATRIX_QUBITS or set(shape) - {2} or cirq.is_parameterized(subject):
        return False
    return isinstance(own_matrix(subject), np.ndarray)


def reversed_qubits(array: Any, width: int) -> Any:
    """A vector or a square matrix, from Cirq's order to the core's or back."""
    if not np.ndim(array) or set(np.shape(array)) != {2**width}:
        return array
    axes = [side * width + q for side in range(np.ndim(array)) for q in reversed(range(width))]
    return np.reshape(array, [2] * len(axes)).transpose(axes).reshape(np.shape(array))
