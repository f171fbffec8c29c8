"""Lists a circuit's operations as arrays.

Hashing and comparing Cirq's objects runs Python code, and its equality can ignore a global phase.
So gates and qubits are first told apart by identity, and only the distinct ones are looked at.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import chain, compress
from typing import Any

import cirq
import numpy as np

from cirq_z4sim.reading.subclasses import Subject, subject_of
from z4core.translation import Listing, number_kinds, number_objects


def _plain_types() -> set[type]:
    """Those whose fields can be read directly, which spares two Python calls for each."""
    samples = [gate(cirq.LineQubit(0)) for gate in (cirq.H, cirq.X)]
    fields = [(getattr(op, "_gate", None), getattr(op, "_qubits", None)) for op in samples]
    return set(map(type, samples)) if fields == [(op.gate, op.qubits) for op in samples] else set()


_PLAIN = _plain_types()


@cache
def _is_subject(kind: type) -> bool:
    """Anything but a qubit. A gate need not derive from `cirq.Gate`."""
    return issubclass(kind, cirq.Gate | cirq.Operation) or not hasattr(kind, "dimension")


def _spelt_out(operations: Sequence[Any]) -> list[Any]:
    """Each subject, followed by its qubits. One pass fetches each object from memory only once."""
    words, plain = list[Any](), _PLAIN
    for operation in operations:
        if type(operation) in plain:
            words.append(operation._gate)
            words += operation._qubits
        else:
            words += subject_of(operation), *operation.qubits
    return words


class Contents:
    """The operations of some moments, in order, and the qubits that they use."""

    def __init__(self, moments: Sequence[Sequence[cirq.Operation]]) -> None:
        self.operations = list(chain.from_iterable(moments))
        self.moment_ends = np.cumsum([len(moment) for moment in moments], dtype=np.intp)
        self._words, firsts = number_objects(words := _spelt_out(self.operations))
        self._distinct = [words[first] for first in firsts.tolist()]
        kinds = map(type, self._distinct)
        self._is_subject = np.fromiter(map(_is_subject, kinds), np.bool_, len(firsts))
        self.qubits: list[cirq.Qid] = list(compress(self._distinct, ~self._is_subject))
        self._firsts = firsts[self._is_subject]

    @staticmethod
    def of(circuit: cirq.AbstractCircuit) -> "Contents":
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise TypeError(f"Expected a cirq.Circuit, not {type(circuit).__name__}.")
        return Contents([moment.operations for moment in circuit.moments])

    def ordered_qubits(self, qubit_order: cirq.QubitOrderOrList) -> tuple[cirq.Qid, ...]:
        return cirq.QubitOrder.as_qubit_order(qubit_order).order_for(frozenset(self.qubits))

    def listing(
        self,
        numbers: Mapping[cirq.Qid, int],
        place: str,
        is_the_same_anywhere: Callable[[Subject], bool],
        *,
        moments: bool = True,
    ) -> Listing:
        """The arrays, with each qubit under its number. `place` says where the moments are."""
        values = np.empty(len(self._distinct), np.int32)  # a qubit's number, or a subject's kind
        values[~self._is_subject] = [numbers[qubit] for qubit in self.qubits]
        values[self._is_subject] = ~np.arange(len(self._firsts))
        words = values.take(self._words)
        heads = np.flatnonzero(words < 0)
        if len(heads) != len(self.operations):
            raise TypeError("Each operation must be a cirq.Gate or cirq.Operation on cirq.Qids.")
        kinds, examples = ~words[heads], heads.searchsorted(self._firsts).tolist()
        subjects = compress(self._distinct, self._is_subject)
        is_local = np.array([not is_the_same_anywhere(subject) for subject in subjects])
        if is_local.any():  # each use is a kind of its own
            twins = np.where(is_local[kinds], np.arange(len(kinds)), np.take(examples, kinds))
            kinds, examples = number_kinds(twins)

        def locate(index: int) -> str:
            moment = self.moment_ends.searchsorted(index, "right")
            return f"{place}moment {moment}" if moments else place

        return Listing(kinds, examples, heads + 1, words, locate)
