"""Lists a circuit's operations as arrays.

Hashing and comparing Cirq's objects runs Python code, and its equality can ignore a global phase.
So gates and qubits are first told apart by identity, and only the distinct ones are looked at.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from operator import attrgetter

import cirq
import numpy as np
from numpy.typing import NDArray

from z4core.translation.listing import Listing, number_kinds


def _first_of_each(things: Sequence[object]) -> NDArray[np.intp]:
    """For each thing, the first position that holds the same object."""
    firsts: dict[int, int] = {}
    count = len(things)
    return np.fromiter(map(firsts.setdefault, map(id, things), range(count)), np.intp, count)


class Contents:
    """The operations of some moments, in order, and the qubits that they use."""

    def __init__(self, moments: Sequence[Sequence[cirq.Operation]]) -> None:
        self.operations = list(chain.from_iterable(moments))
        self.moment_ends = np.cumsum([len(moment) for moment in moments], dtype=np.intp)
        targets = list(map(attrgetter("qubits"), self.operations))
        widths = np.fromiter(map(len, targets), np.int64, len(targets))
        self._starts = widths.cumsum() - widths
        uses = list(chain.from_iterable(targets))
        self._uses, firsts = number_kinds(_first_of_each(uses))
        self.qubits = [uses[first] for first in firsts]

    @staticmethod
    def of(circuit: cirq.AbstractCircuit) -> "Contents":
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise TypeError(f"Expected a cirq.Circuit, not {type(circuit).__name__}.")
        return Contents([moment.operations for moment in circuit.moments])

    def ordered_qubits(self, qubit_order: cirq.QubitOrderOrList) -> tuple[cirq.Qid, ...]:
        return cirq.QubitOrder.as_qubit_order(qubit_order).order_for(frozenset(self.qubits))

    def listing(
        self, numbers: Mapping[cirq.Qid, int], place: str, *, moments: bool = True
    ) -> Listing:
        """The arrays, with each qubit under its number. `place` says where the moments are."""
        # An operation that has a gate is that gate on its qubits. Any other stands for itself.
        subjects = [op if (gate := op.gate) is None else gate for op in self.operations]
        operands = np.array([numbers[qubit] for qubit in self.qubits], np.int32)[self._uses]

        def locate(index: int) -> str:
            return (
                f"{place}moment {self.moment_ends.searchsorted(index, 'right')}"
                if moments
                else place
            )

        return Listing(*number_kinds(_first_of_each(subjects)), self._starts, operands, locate)
