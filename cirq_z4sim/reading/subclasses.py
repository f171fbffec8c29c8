"""Tells Cirq's own gates and operations from subclasses that describe themselves anew.

Only the former may be read by their type, or by the gate or the operation that they wrap.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import cirq

Subject = cirq.Gate | cirq.Operation

MATRIX_METHODS = "_unitary_", "_apply_unitary_"
CHANNEL_METHODS = "_mixture_", "_kraus_"
DECOMPOSITION_METHODS = "_decompose_", "_decompose_with_context_"
_EFFECT_METHODS = *MATRIX_METHODS, *CHANNEL_METHODS, "_eigen_components"
_METHODS = *_EFFECT_METHODS, *DECOMPOSITION_METHODS, "mapped_circuit", "_resolve_parameters_"
_BARE = cirq.GateOperation, cirq.SingleQubitPauliStringGateOperation  # most operations


@cache
def is_from_cirq(kind: type) -> bool:
    return kind.__module__.startswith("cirq.")


@cache
def _inherited(kind: type) -> set[str]:
    """The describing methods that a class has from Cirq."""
    owners = {name: base for base in kind.__mro__[::-1] for name in _METHODS if name in vars(base)}
    return {name for name, owner in owners.items() if is_from_cirq(owner)}


def has_custom(subject: Subject, methods: Sequence[str] = _METHODS) -> bool:
    """Whether one of some describing methods comes from outside Cirq."""
    inherited, own = _inherited(type(subject)), getattr(subject, "__dict__", ())
    for name in methods:
        if (name in own or name not in inherited) and getattr(subject, name, None):
            return True
    return False


def is_redefined(subject: Subject) -> bool:
    return not is_from_cirq(type(subject)) and has_custom(subject)


def untagged(operation: cirq.Operation) -> cirq.Operation:
    """Without its tags, unless the class that holds them says what the operation does."""
    while (inner := operation.untagged) is not operation:
        if is_redefined(operation) and not operation.classical_controls:
            break
        operation = inner
    return operation


def subject_of(operation: cirq.Operation) -> Subject:
    """The gate, if the operation is no more than that gate on its qubits, or else the operation."""
    bare: Any = operation.untagged
    if type(bare) in _BARE and (bare is operation or type(operation) is cirq.TaggedOperation):
        return bare.gate
    bare = untagged(operation)
    return bare.gate if isinstance(bare, cirq.GateOperation) and not is_redefined(bare) else bare


def gate_of(operation: cirq.Operation) -> Any:
    """The operation's gate, or None if it has none or may do something else."""
    if type(operation) in _BARE:
        return operation.gate
    bare = untagged(operation)
    if isinstance(bare, cirq.ControlledOperation) and gate_of(bare.sub_operation) is None:
        return None
    return None if is_redefined(bare) else bare.gate


def is_sub_circuit(operation: Any) -> bool:
    """Whether it runs the circuit that it holds. In Cirq, a loop always does."""
    is_holder = isinstance(operation, cirq.CircuitOperation)
    return is_holder and (operation.repeat_until is not None or not is_redefined(operation))


def replaces_effect(subject: Subject) -> bool:
    """Whether it has a matrix or a channel of its own."""
    return not is_from_cirq(type(subject)) and has_custom(subject, _EFFECT_METHODS)


def has_stale_parts(operation: cirq.Operation) -> bool:
    """Whether any decomposition is that of a base class, whose matrix or channel it replaces."""
    subject = subject_of(operation)
    return replaces_effect(subject) and not has_custom(subject, DECOMPOSITION_METHODS)
