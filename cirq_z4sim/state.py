"""A core state on named qubits, in Cirq's bit order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from z4core.circuits.ops import PRODUCT, SDG, H, S, X, layer, relabel
from z4core.errors import UnsupportedOperationError
from z4core.exact import ExactComplex
from z4core.simulation.bits import BitOrder
from z4core.simulation.ket import Ket, pauli_rows
from z4core.simulation.state import BasisState, State
from z4core.simulation.values import weighted_sum
from z4core.translation.fragment import NOTHING, Fragment

Terms = Sequence[cirq.PauliString]

CIRQ_ORDER = BitOrder(first_is_leftmost=True, first_is_lowest=False)

_MOST_PRINTED_QUBITS = 10
_PAULI_NUMBERS = {cirq.X: 1, cirq.Z: 2, cirq.Y: 3}
_PREPARATIONS: dict[object, int] = {
    cirq.KET_ZERO: 0,
    cirq.KET_ONE: X,
    cirq.KET_PLUS: H,
    cirq.KET_MINUS: PRODUCT[H, X],
    cirq.KET_IMAG: PRODUCT[S, H],
    cirq.KET_MINUS_IMAG: PRODUCT[SDG, H],
}


class Z4State:
    """An exact state. Bit strings, lists of bits and integers are big-endian in `qubits`."""

    def __init__(self, state: State, qubits: Sequence[cirq.Qid]) -> None:
        self._state, self._qubits = state, tuple(qubits)

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The qubits, in the order that was simulated."""
        return self._qubits

    @cached_property
    def qubit_map(self) -> dict[cirq.Qid, int]:
        """Each qubit's position."""
        return {qubit: k for k, qubit in enumerate(self._qubits)}

    def amplitude(self, bits: BasisState) -> ExactComplex:
        """⟨bits|state⟩, with its phase."""
        return self._state.amplitude(CIRQ_ORDER.bits(bits, len(self._qubits)))

    def amplitudes(self, rows: Iterable[BasisState]) -> Sequence[ExactComplex]:
        """Many amplitudes from one factorisation. `np.asarray` turns them into complex128."""
        return self._state.amplitudes(CIRQ_ORDER.rows(rows, len(self._qubits)))

    def probability(
        self, bits: BasisState, qubits: Sequence[cirq.Qid] | None = None
    ) -> ExactComplex:
        """The probability that measuring `qubits`, or all qubits, gives `bits` in that order."""
        return self._state.probability(*self._outcome(bits, qubits))

    def inner(self, other: Z4State) -> ExactComplex:
        """⟨self|other⟩, with its phase. Qubits are matched by identity, not by position."""
        if not isinstance(other, Z4State):
            raise TypeError(
                f"inner needs another state of Z4Simulator, not {type(other).__name__}."
            )
        ket = other._state._ket
        moved = relabel(ket.ops, _places(other.qubits, self._qubits))
        return self._state._ket.inner(
            Ket(ket.num_qubits, moved, ket.phase, ket.executor, ket.is_projected)
        )

    def cost(
        self,
        bits: BasisState | None = None,
        qubits: Sequence[cirq.Qid] | None = None,
        *,
        shots: int | None = None,
    ) -> int:
        """The estimated steps for `amplitude(bits)`, `probability(bits, qubits)` or some shots.

        This is what the budget limits. It is zero for a Clifford circuit.
        """
        return self._state.cost(*self._outcome(bits, qubits), shots=shots)

    def state_vector(self) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return self._state._ket.vector(first_is_lowest=False)

    to_numpy = state_vector

    def copy(self) -> Z4State:
        """The state itself, since it never changes."""
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Z4State):
            return NotImplemented
        return self._qubits == other._qubits and self._state._ket.equals(other._state._ket)

    def __str__(self) -> str:
        if len(self._qubits) > _MOST_PRINTED_QUBITS:
            return repr(self)
        return cirq.dirac_notation(self.state_vector())

    def __repr__(self) -> str:
        return f"<Z4State of {len(self._qubits)} qubits>"

    def _outcome(self, bits: Any, qubits: Sequence[cirq.Qid] | None) -> tuple[Any, Any]:
        positions = None if qubits is None else self._positions(qubits)
        width = len(self._qubits if positions is None else positions)
        return None if bits is None else CIRQ_ORDER.bits(bits, width), positions

    def _positions(self, qubits: Iterable[cirq.Qid]) -> list[int]:
        try:
            return [self.qubit_map[qubit] for qubit in qubits]
        except KeyError as error:
            raise ValueError(f"{error.args[0]!r} is not one of the simulated qubits.") from None

    def _expectations(self, observables: Sequence[Terms]) -> list[complex]:
        """All terms of all observables go to the state together, so that they share its work."""
        terms = [term for observable in observables for term in observable]
        paulis = pauli_rows(len(terms), len(self._qubits))
        for row, term in zip(paulis, terms, strict=True):
            if cirq.is_parameterized(term):
                raise ValueError(f"The observable {term} has unresolved symbols.")
            row[self._positions(term.keys())] = [_PAULI_NUMBERS[gate] for gate in term.values()]
        values = self._state._ket.expectations(paulis & 1 != 0, paulis & 2 != 0)
        weights = np.array([term.coefficient for term in terms], complex)
        spans = pairwise(np.cumsum([0, *map(len, observables)]))
        return [complex(weighted_sum(weights[a:b], values._part(slice(a, b)))) for a, b in spans]


def _places(own: Sequence[cirq.Qid], order: Sequence[cirq.Qid]) -> NDArray[np.int32]:
    """The place of each of some qubits in another order of the same ones."""
    if strays := set(own) ^ set(order):
        raise ValueError(f"The two sets of qubits differ: only one has {min(strays)!r}.")
    numbers = {qubit: k for k, qubit in enumerate(order)}
    return np.array([numbers[qubit] for qubit in own], np.int32)


def preparation(initial: Any, qubits: Sequence[cirq.Qid]) -> Fragment:
    """Gates that make an initial state from |0…0⟩."""
    if initial is None:
        return NOTHING
    if isinstance(initial, Z4State | cirq.ProductState):
        positions = _places(initial.qubits, qubits)
        if isinstance(initial, Z4State):
            if (ket := initial._state._ket).is_projected:
                raise UnsupportedOperationError(
                    "initial_state comes from measuring a circuit with T gates, so no gates are "
                    "known that prepare it. Join the two circuits instead."
                )
            return Fragment(relabel(ket.ops, positions), ket.phase)
        codes = [_PREPARATIONS[initial[qubit]] for qubit in initial.qubits]
        return Fragment(layer(np.array(codes), positions))
    # Cirq reads floats as amplitudes, so they must not be mistaken for bits.
    if not isinstance(initial, Integral | str) and np.asarray(initial).dtype.kind not in "biu":
        raise TypeError(
            "initial_state must be a basis index, a list of bits, a cirq.ProductState or a state "
            f"of Z4Simulator, not {type(initial).__name__}. Prepare other states with gates."
        )
    return Fragment(layer(X, np.flatnonzero(CIRQ_ORDER.bits(initial, len(qubits)))))
