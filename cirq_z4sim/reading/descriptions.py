"""An operation's matrix and its decomposition.

Cirq lets the two differ by a global phase. `cirq.unitary` then goes by the gate's own matrix, and
so do we, wherever the gate is. Matrices here are in Cirq's order: qubit 0 is the highest bit.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Any

import cirq
import numpy as np

from z4core.translation import MAX_MATRIX_QUBITS, MAX_PROBED_MATRIX_QUBITS, MAX_PROBED_VECTOR_QUBITS

Subject = cirq.Gate | cirq.Operation

_MATRIX_METHODS = "_unitary_", "_apply_unitary_"
_DECOMPOSITION_METHODS = "_decompose_", "_decompose_with_context_"
_MOST_QUBITS_WITH_ANCILLAS = 12
_WIDEST_THAT_CIRQ_MULTIPLIES = 4  # inside other gates, it prefers a wider gate's decomposition


def name_of(operation: cirq.Operation) -> str:
    if isinstance(operation.untagged, cirq.CircuitOperation):
        return "cirq.CircuitOperation"
    subject = operation if operation.gate is None else operation.gate
    text = type(subject).__name__ if type(subject).__repr__ is object.__repr__ else repr(subject)
    return text if len(text) <= 120 and "\n" not in text else type(subject).__name__


@cache
def is_from_cirq(kind: type) -> bool:
    return kind.__module__.startswith("cirq.")


def subject_of(operation: cirq.Operation) -> Subject:
    """The gate, if the operation is no more than that gate on its qubits, or else the operation."""
    bare = operation.untagged
    return bare.gate if isinstance(bare, cirq.GateOperation) and is_from_cirq(type(bare)) else bare


def has_custom(subject: Subject, methods: Sequence[str]) -> bool:
    """Whether one of some protocol methods comes from outside Cirq."""
    found = (getattr(subject, name, None) for name in methods)
    return any(each and not str(each.__module__).startswith("cirq.") for each in found)


def split_controls(operation: cirq.Operation) -> tuple[cirq.Operation, Any] | None:
    """The operation under some quantum controls and their values, or None if it has none."""
    operation = operation.untagged
    if isinstance(operation, cirq.ControlledOperation):
        return operation.sub_operation, operation.control_values
    if isinstance(gate := operation.gate, cirq.ControlledGate):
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
    return any(hasattr(subject_of(operation), name) for name in _MATRIX_METHODS)


def has_custom_matrix(operation: cirq.Operation) -> bool:
    """Cirq's own gates keep their phase when they decompose. Others need not."""
    if split := split_controls(operation):
        return has_custom_matrix(split[0])
    methods = _MATRIX_METHODS + _DECOMPOSITION_METHODS
    return has_matrix_method(operation) and has_custom(subject_of(operation), methods)


def decomposition(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """The parts, which may be on further qubits."""
    gate: Any = operation.gate
    is_from_stim = type(gate).__module__.startswith("stimcirq.")
    if not (is_from_stim and (chance := getattr(gate, "measure_flip_probability", 0))):
        return cirq.decompose_once(operation, None)
    # This gate refuses to decompose. It is its noiseless twin, with a chance of the wrong record.
    errors: Any = {(0,): np.array([[1 - chance, chance], [chance, 1 - chance]])}
    twin = copy.copy(gate)
    twin.measure_flip_probability = 0
    return [
        cirq.measure(
            *part.qubits, key=each.mkey, invert_mask=each.invert_mask, confusion_map=errors
        )
        if isinstance(each := part.gate, cirq.MeasurementGate)
        else part
        for part in cirq.decompose_once(twin.on(*operation.qubits))
    ]


def qubits_of(own: Iterable[cirq.Qid], parts: Iterable[cirq.Operation]) -> dict[cirq.Qid, int]:
    """Numbers for an operation's own qubits, and then for any ancillas of its parts."""
    every = dict.fromkeys([*own, *(qubit for part in parts for qubit in part.qubits)])
    return {qubit: k for k, qubit in enumerate(every)}


def _declared_matrix(subject: Subject) -> Any:
    """What `_unitary_` says: a matrix, None for "not unitary", or NotImplemented."""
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


def _own_matrix(subject: Subject) -> Any:
    matrix = _declared_matrix(subject)
    if matrix is NotImplemented:
        return _applied(subject, np.eye(2 ** cirq.num_qubits(subject), dtype=np.complex128))
    return matrix


def matrix_of(operation: cirq.Operation) -> Any:
    """The matrix of a narrow operation, or None. A sub-circuit's is the product of its gates'."""
    operation, width = operation.untagged, len(operation.qubits)
    if width > MAX_MATRIX_QUBITS or operation.classical_controls:
        return None
    if split := split_controls(operation):
        if (inner := matrix_of(split[0])) is None:  # Cirq would try at any cost
            return None
        if len(split[0].qubits) > _WIDEST_THAT_CIRQ_MULTIPLIES:
            active = np.diag(active_values(split[1]).ravel())
            return np.kron(active, inner) + np.kron(
                np.eye(len(active)) - active, np.eye(len(inner))
            )
    if isinstance(operation, cirq.CircuitOperation):
        if operation.repeat_until is not None:
            return None
    elif (matrix := _own_matrix(operation)) is not NotImplemented:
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
        if isinstance(matrix := _declared_matrix(operation), np.ndarray):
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
    if not has_custom(subject, _DECOMPOSITION_METHODS):
        held = getattr(subject, "__dict__", {}).values()  # controls and inverses wrap another gate
        return all(is_the_same_anywhere(each) for each in held if isinstance(each, cirq.Gate))
    shape = cirq.qid_shape(subject)
    if len(shape) > MAX_MATRIX_QUBITS or set(shape) - {2} or cirq.is_parameterized(subject):
        return False
    return isinstance(_own_matrix(subject), np.ndarray)


def reversed_qubits(array: Any, width: int) -> Any:
    """A vector or a square matrix, from Cirq's order to the core's or back."""
    if not np.ndim(array) or set(np.shape(array)) != {2**width}:
        return array
    axes = [side * width + q for side in range(np.ndim(array)) for q in reversed(range(width))]
    return np.reshape(array, [2] * len(axes)).transpose(axes).reshape(np.shape(array))
