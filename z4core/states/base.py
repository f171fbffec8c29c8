"""What the public states of all three packages share: they differ in how they name qubits."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import BasisState, BitOrder, Bits, as_distinct_qubits, as_shots
from z4core.circuits import Program, as_gates, relabel
from z4core.f2 import Indices
from z4core.numbers import ExactComplex
from z4core.states.evaluator import Evaluator


class StateBase:
    """Checks a user's arguments, and passes the question on to an `Evaluator`."""

    _order: BitOrder
    _evaluator: Evaluator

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
        return self._evaluator.amplitude(self._order.bits(bits, self._evaluator.width))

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
        return self._evaluator.amplitudes(self._order.rows(rows, self._evaluator.width))

    def _evolved(self, program: Program, qubits: NDArray[np.integer] | None = None) -> Self:
        """The state after a unitary program, on some qubits or on all."""

        def after(state: Evaluator, program: Program) -> Evaluator:
            ops, phase = as_gates(program)
            return state.evolved(ops if qubits is None else relabel(ops, qubits), phase)

        twin, state = copy.copy(self), self._evaluator
        twin._evaluator = after(state, program)
        if state.rounded or program.rounded:
            twin._evaluator.rounded = after(state.rounded or state, program.rounded or program)
        return twin

    def _positions(self, qubits: Any) -> Indices:
        return as_distinct_qubits(qubits, self._evaluator.width, "qubits")

    def _outcome(self, bits: Any, qubits: Any) -> tuple[Bits, Indices | None]:
        positions = None if qubits is None else self._positions(qubits)
        width = self._evaluator.width if positions is None else len(positions)
        return self._order.bits(bits, width), positions

    def _cost(self, bits: BasisState | None, qubits: Any, shots: int | None) -> int:
        outcome = None if bits is None else self._outcome(bits, qubits)
        if (bits is None) == (shots is None) or (bits is None and qubits is not None):
            raise TypeError("cost needs either bits, on all qubits or on some, or shots.")
        if outcome is None:
            return self._evaluator.sampling_cost(as_shots(shots, "shots"))
        return self._evaluator.cost(*outcome)
