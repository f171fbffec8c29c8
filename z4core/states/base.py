"""What the public states of all three packages share: they differ in how they name qubits."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import BasisState, BitOrder, Bits, as_distinct_qubits, as_shots
from z4core.circuits import Program, as_gates, relabel
from z4core.f2 import Bytes, Indices
from z4core.numbers import ExactComplex
from z4core.planner import Explanation, blaming_costly_gates, shots_of, users_planner
from z4core.questions import Amplitudes, Marginal, Question
from z4core.runtime import require_memory
from z4core.states import dense
from z4core.states.pure import PureState


def bytes_in_a_dict(num_bits: int) -> int:
    """For one outcome, with the arrays and the copies that its key passes through."""
    return 400 + 12 * num_bits


class StateBase:
    """Checks a user's arguments, and passes the question on to a `PureState`."""

    _order: BitOrder
    _pure: PureState

    def amplitude(self, bits: BasisState) -> ExactComplex:
        """One amplitude, with its phase.

        Args:
            bits: The basis state. A bit string, an integer or a list of bits.

        Returns:
            ⟨bits|state⟩.

        Raises:
            ValueError: If `bits` is malformed or has the wrong length.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._pure.amplitude(self._order.bits(bits, self._pure.width))

    def amplitudes(self, rows: Iterable[BasisState]) -> Sequence[ExactComplex]:
        """The amplitudes of many basis states, which share their work.

        Args:
            rows: The basis states, each as for `amplitude`.

        Returns:
            A sequence that `np.asarray` turns into an array of complex128.

        Raises:
            ValueError: If a basis state is malformed or has the wrong length.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._pure.amplitudes(self._order.rows(rows, self._pure.width))

    def _evolved(self, program: Program, qubits: NDArray[np.integer] | None = None) -> Self:
        """The state after a unitary program, on some qubits or on all."""

        def after(state: PureState, program: Program) -> PureState:
            ops, phase = as_gates(program)
            return state.evolved(ops if qubits is None else relabel(ops, qubits), phase)

        twin, state = copy.copy(self), self._pure
        twin._pure = after(state, program)
        if state.rounded or program.rounded:
            twin._pure.rounded = after(state.rounded or state, program.rounded or program)
        return twin

    def _positions(self, qubits: Any) -> Indices:
        return as_distinct_qubits(qubits, self._pure.width, "qubits")

    def _some_or_all(self, qubits: Any) -> Indices:
        return (
            np.arange(self._pure.width, dtype=np.int32)
            if qubits is None
            else self._positions(qubits)
        )

    def _probabilities(self, qubits: Any) -> NDArray[np.float64]:
        return dense.chances(self._pure, self._order.lowest_first(self._some_or_all(qubits)))

    def _possible_outcomes(self, qubits: Any) -> tuple[Bits, NDArray[np.floating]]:
        """In ascending order, with their chances, for the caller to put in a dict."""
        rows, chances = dense.distribution(self._pure, self._some_or_all(qubits))
        rows, chances = rows[chances != 0], chances[chances != 0]
        require_memory(len(rows) * bytes_in_a_dict(rows.shape[1]), "Listing the probabilities")
        order = self._order.labels(rows).argsort()
        return rows[order], chances[order]

    def _outcome(self, bits: Any, qubits: Any) -> tuple[Bits, Indices | None]:
        positions = None if qubits is None else self._positions(qubits)
        width = self._pure.width if positions is None else len(positions)
        return self._order.bits(bits, width), positions

    def _question(
        self, bits: BasisState | None, qubits: Any, shots: int | None, terms: Bytes | None
    ) -> Question:
        """The one that the arguments of `cost` or `explain` stand for."""
        state, outcome = self._pure, None if bits is None else self._outcome(bits, qubits)
        if sum(x is not None for x in (bits, shots, terms)) != 1 or (
            bits is None and qubits is not None
        ):
            raise TypeError(
                "Give either bits, on all qubits or on some, or shots, or explain's observable."
            )
        if terms is not None:
            return state.expectations_question(terms)
        if outcome is None:
            return shots_of(state.measured(), as_shots(shots, "shots"), np.random.default_rng(0))
        if outcome[1] is None:
            return Amplitudes(state.ket, state.padded(outcome[0][None]))
        return Marginal(state.ket, outcome[1], outcome[0])

    def _cost(self, bits: BasisState | None, qubits: Any, shots: int | None) -> int:
        with blaming_costly_gates(question := self._question(bits, qubits, shots, None)):
            return 0 if shots == 0 else users_planner().plan(question).steps

    def _explain(
        self, bits: BasisState | None, qubits: Any, shots: int | None, terms: Bytes | None
    ) -> Explanation:
        return Explanation(self._question(bits, qubits, shots, terms))
