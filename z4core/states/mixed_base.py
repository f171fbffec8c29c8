"""What the public mixed states of both adapters share: they differ in how they name qubits."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import BasisState, BitOrder
from z4core.f2 import Bytes, Indices
from z4core.planner import Explanation
from z4core.questions import ReducedState
from z4core.states.mixed import MixedState
from z4core.states.pure import PureState
from z4core.transfers import slots_on

Answer = TypeVar("Answer")

_NORM_TOLERANCE = 1e-6


class MixedStateBase:
    """Checks a user's arguments, and passes the question on to a `MixedState`."""

    _order: BitOrder
    _mixed: MixedState

    def probability(self, bits: BasisState, qargs: Any = None) -> float:
        """The probability of an outcome on all qubits, or its marginal on some.

        Args:
            bits: The outcome. A bit string, an integer or a list of bits.
            qargs: The measured qubits, as for a pure state's `probability`. The default is all.

        Returns:
            The probability, without any readout error.

        Raises:
            ValueError: If `bits` does not fit the qubits, or a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        term = self._projector(bits, qargs)
        return float(np.clip(self._ask(lambda state: state.means(term))[0], 0, 1))

    def probabilities(self, qargs: Any = None) -> NDArray[np.float64]:
        """The probability of every outcome of some qubits.

        Args:
            qargs: The measured qubits, as for a pure state's `probabilities`. The default is all.

        Returns:
            An entry for each outcome.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        qubits = self._order.lowest_first(self._some_or_all(qargs))
        return self._ask(lambda state: state.chances(qubits))

    def expectation_value(self, observable: Any, qargs: Any = None) -> float | complex:
        """The mean of an observable over all shots.

        Args:
            observable: In Qiskit, any that `Z4State` takes. In Cirq, a sum of Pauli strings.
            qargs: In Qiskit, the qubits that it acts on. The default is all of them.

        Returns:
            A float, unless a coefficient is complex.

        Raises:
            ValueError: If the observable does not fit the qubits, or has unbound parameters.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        terms, weights = self._terms(observable, qargs)
        if not np.isfinite(weights).all():
            raise ValueError("The observable has a coefficient that is NaN or infinite.")
        total = complex(weights @ self._ask(lambda state: state.means(terms)))
        return total if weights.imag.any() else total.real

    def explain(
        self, bits: BasisState | None = None, qargs: Any = None, *, observable: Any = None
    ) -> Explanation:
        """Plan a question without answering it, even if it is past the budget.

        Args:
            bits: The outcome of a probability.
            qargs: The qubits of that or of the observable. By themselves, they stand for their
                density matrix.
            observable: An observable, in place of `bits`.

        Returns:
            The chosen `engine`, with its `steps` and `memory`. Print it to see every engine.

        Raises:
            TypeError: If both `bits` and `observable` are given.
        """
        if bits is not None and observable is not None:
            raise TypeError("Give either bits or an observable.")
        if bits is None and observable is None:
            slots = slots_on(self._some_or_all(qargs))
            return Explanation(ReducedState(self._mixed.density, slots))
        terms = self._terms(observable, qargs)[0] if bits is None else self._projector(bits, qargs)
        pure = self._mixed.pure
        return Explanation(
            pure.expectations_question(terms) if pure else self._mixed.question(terms)
        )

    def __repr__(self) -> str:
        return f"<Z4MixedState of {self._mixed.width} qubits>"

    def _positions(self, qubits: Any) -> Indices:
        raise NotImplementedError

    def _terms(self, observable: Any, qargs: Any) -> tuple[Bytes, NDArray[np.complex128]]:
        raise NotImplementedError

    def _some_or_all(self, qubits: Any) -> Indices:
        every = np.arange(self._mixed.width, dtype=np.int32)
        return every if qubits is None else self._positions(qubits)

    def _ask(self, question: Callable[[MixedState], Answer]) -> Answer:
        return ir.or_rounded(question, self._mixed)

    def _projector(self, bits: BasisState, qargs: Any) -> Bytes:
        qubits = self._some_or_all(qargs)
        return ir.projectors(self._order.bits(bits, len(qubits))[None], qubits, self._mixed.width)

    def _matrix(self, qargs: Any) -> NDArray[np.complex128]:
        kept = self._order.lowest_first(self._some_or_all(qargs))[::-1]
        return self._ask(lambda state: state.matrix(kept))

    def _fidelity(self, pure: PureState | NDArray[Any]) -> float:
        width = self._mixed.width
        if isinstance(pure, PureState):
            if pure.width != width:
                raise ValueError(f"fidelity needs a state of {width} qubits, not of {pure.width}.")
            return self._ask(lambda state: state.fidelity(pure))
        if pure.shape != (1 << width,) or not abs(np.linalg.norm(pure) - 1) < _NORM_TOLERANCE:
            raise ValueError(f"fidelity needs a vector of 2^{width} amplitudes, whose norm is one.")
        return float(np.clip(np.vdot(pure, self._matrix(None) @ pure).real, 0, 1))
