"""Keys that two operations share only if they do the same to their qubits, phase included.

Cirq's own equality will not serve: it can ignore a global phase.
"""

from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Any

import cirq

from cirq_z4sim.reading.descriptions import decomposition, is_the_same_anywhere, qubits_of
from cirq_z4sim.reading.subclasses import CHANNEL_METHODS, MATRIX_METHODS, Subject, subject_of
from z4core.translation import Nesting

_POWER_GATES = (
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.Rx, cirq.Ry, cirq.Rz, cirq.HPowGate),
    *(cirq.CZPowGate, cirq.CXPowGate, cirq.SwapPowGate, cirq.ISwapPowGate),
    *(cirq.XXPowGate, cirq.YYPowGate, cirq.ZZPowGate, cirq.CCXPowGate, cirq.CCZPowGate),
)
# With its shape, these numbers say all that there is to say about a gate of exactly that type.
_NUMBERS: dict[type, Callable[[Any], Hashable]] = {
    **dict.fromkeys(_POWER_GATES, attrgetter("exponent", "global_shift")),
    cirq.PhasedXPowGate: attrgetter("exponent", "global_shift", "phase_exponent"),
    cirq.PhasedXZGate: attrgetter("x_exponent", "z_exponent", "axis_phase_exponent"),
    cirq.FSimGate: attrgetter("theta", "phi"),
    cirq.GlobalPhaseGate: attrgetter("coefficient"),
    **dict.fromkeys(
        (cirq.BitFlipChannel, cirq.PhaseFlipChannel, cirq.DepolarizingChannel), attrgetter("p")
    ),
}


class Keys:
    """The keys of one translation. It holds each object that it has seen, so no id is reused."""

    def __init__(
        self, resolved: Callable[[cirq.Operation], cirq.Operation], nesting: Nesting
    ) -> None:
        self._resolved, self._nesting = resolved, nesting
        self._anywhere: dict[int, tuple[Subject, bool]] = {}
        self._by_place: dict[Hashable, int] = {}
        self._by_parts: dict[Hashable, int] = {}

    def is_the_same_anywhere(self, subject: Subject) -> bool:
        if id(subject) not in self._anywhere:
            self._anywhere[id(subject)] = subject, is_the_same_anywhere(subject)
        return self._anywhere[id(subject)][1]

    def of(self, operation: cirq.Operation) -> Hashable:
        subject = subject_of(operation)
        if numbers := _NUMBERS.get(type(subject)):
            return type(subject), numbers(subject), *map(attrgetter("dimension"), operation.qubits)
        if self.is_the_same_anywhere(subject):
            return "object", id(subject)
        if (place := (id(subject), operation.qubits)) not in self._by_place:
            spelling = self._spelling(subject, self._resolved(operation))
            self._by_place[place] = self._by_parts.setdefault(spelling, len(self._by_parts))
        return "parts", self._by_place[place]

    def _spelling(self, subject: Subject, operation: cirq.Operation) -> Hashable:
        """The parts' keys and places, so that a gate that decomposes alike is derived only once."""
        parts = None if cirq.is_parameterized(operation) else decomposition(operation)
        is_all = not any(hasattr(subject, name) for name in MATRIX_METHODS + CHANNEL_METHODS)
        if parts is None:
            return id(subject)
        numbers = qubits_of(operation.qubits, parts)
        with self._nesting.deeper():
            keys = tuple((self.of(part), *map(numbers.get, part.qubits)) for part in parts)
        return type(subject) if is_all else id(subject), cirq.qid_shape(operation), keys
