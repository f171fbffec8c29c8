"""State, the public way to ask about C|x⟩."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.arguments import CORE_ORDER, BasisState, as_shots
from z4core.circuits import Block, Circuit, NoiseTable, Program, X, join, layer, require_room
from z4core.numbers import ExactComplex
from z4core.paths import Ket
from z4core.planner import Explanation
from z4core.runtime import Executor, as_executor
from z4core.states import dense
from z4core.states.base import StateBase
from z4core.states.pure import PureState

_PAULI_NUMBERS = bytes.maketrans(b"IXZY", bytes(range(4)))


def _as_term(pauli: str) -> NDArray[np.uint8]:
    if not isinstance(pauli, str):
        raise TypeError(f"A Pauli string must be a str, not {reprlib.repr(pauli)}.")
    if stray := pauli.strip("IXYZ"):
        raise ValueError(f"A Pauli string can hold only I, X, Y and Z, not {stray[0]!r}.")
    return np.frombuffer(pauli.encode().translate(_PAULI_NUMBERS), np.uint8)[None].copy()


class State(StateBase):
    """The state that a circuit makes from a basis state. Nothing is computed until it is asked for.

    A basis state is a sequence or string of bits in which bits[q] belongs to qubit q, or an integer
    whose bit q does. Gates appended to the circuit later do not change the state.

    Args:
        circuit: The circuit to apply.
        initial: The basis state to apply it to. The default is |0…0⟩.
        executor: A `concurrent.futures.Executor` or a Dask `Client` for the branches of long sums.
            The default is this process's threads.

    Raises:
        TypeError: If `circuit` is not a `Circuit`.
        ValueError: If `initial` is malformed or has the wrong length.
    """

    _order = CORE_ORDER

    def __init__(
        self, circuit: Circuit, initial: BasisState | None = None, *, executor: Executor = None
    ) -> None:
        if not isinstance(circuit, Circuit):
            raise TypeError(f"State needs a z4core.Circuit, not {type(circuit).__name__}.")
        ops, width = circuit._ops, circuit.num_qubits
        require_room(len(ops) + width)
        if initial is not None:
            ops = join([layer(X, np.flatnonzero(CORE_ORDER.bits(initial, width))), ops])
        self._pure = PureState(Ket(width, ops), circuit._phase, as_executor(executor))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._pure.width

    def probability(self, bits: BasisState, qubits: ArrayLike | None = None) -> ExactComplex:
        """The probability of an outcome on all qubits, or its marginal on some.

        Args:
            bits: The outcome. A bit string, an integer or a list of bits.
            qubits: The measured qubits, in the order of `bits`. The default is all of them.

        Returns:
            The exact probability.

        Raises:
            ValueError: If `bits` does not fit the qubits, or a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._pure.probability(*self._outcome(bits, qubits))

    def expectation(self, pauli: str) -> ExactComplex:
        """The expectation value of a Pauli string.

        Args:
            pauli: One of I, X, Y and Z for each qubit, with qubit 0 leftmost.

        Returns:
            ⟨state|pauli|state⟩.

        Raises:
            ValueError: If `pauli` has another letter or the wrong length.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._pure.expectations(_as_term(pauli))[0]

    def inner(self, other: State) -> ExactComplex:
        """The overlap with another state, with its phase.

        Args:
            other: A state of the same kind, on the same qubits.

        Returns:
            ⟨self|other⟩.

        Raises:
            ValueError: If the qubits differ.
            TypeError: If `other` is not such a state.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        if not isinstance(other, State):
            raise TypeError(f"inner needs another State, not {type(other).__name__}.")
        return self._pure.inner(other._pure)

    def evolve(self, circuit: Circuit) -> State:
        """The state after more gates. A deep Clifford circuit is factored once, and then reused.

        Args:
            circuit: The gates, on as many qubits as the state has.

        Returns:
            A new state. This one does not change.

        Raises:
            TypeError: If `circuit` is not a `Circuit`.
            ValueError: If it has another number of qubits.
        """
        if not isinstance(circuit, Circuit):
            raise TypeError(f"evolve needs a z4core.Circuit, not {type(circuit).__name__}.")
        if circuit.num_qubits != self.num_qubits:
            widths = f"{circuit.num_qubits} qubits, but the state has {self.num_qubits}"
            raise ValueError(f"The circuit has {widths}.")
        gates = Block(circuit._ops, circuit._phase)
        return self._evolved(Program(self.num_qubits, 0, [gates], NoiseTable()))

    def sample(self, shots: int, seed: Any = None) -> NDArray[np.uint8]:
        """Measure every qubit `shots` times.

        Args:
            shots: The number of shots.
            seed: Anything that `np.random.default_rng` takes.

        Returns:
            Zeros and ones, of shape (shots, qubits).

        Raises:
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._pure.sample(as_shots(shots, "shots"), np.random.default_rng(seed))

    def to_vector(self) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats.

        Returns:
            A vector in whose index bit q belongs to qubit q.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return dense.vector(self._pure, first_is_lowest=True)

    def cost(
        self,
        bits: BasisState | None = None,
        qubits: ArrayLike | None = None,
        *,
        shots: int | None = None,
    ) -> int:
        """Estimate the work of an amplitude, a marginal or some shots, without doing it.

        This is what the budget limits. It counts the work that non-Clifford gates cause.

        Args:
            bits: The outcome of the amplitude or the marginal.
            qubits: The qubits of the marginal.
            shots: A number of shots of all qubits, in place of `bits`.

        Returns:
            The steps, of which one core takes about three million a second. They are zero for a
            Clifford circuit.

        Raises:
            TypeError: Unless just one of `bits` and `shots` is given.
        """
        return self._cost(bits, qubits, shots)

    def explain(
        self,
        bits: BasisState | None = None,
        qubits: ArrayLike | None = None,
        *,
        shots: int | None = None,
        observable: str | None = None,
    ) -> Explanation:
        """Plan a question without answering it, even if it is past the budget.

        Args:
            bits: The outcome of an amplitude or a marginal.
            qubits: The qubits of the marginal.
            shots: A number of shots of all qubits, in place of `bits`.
            observable: A Pauli string, in place of `bits`.

        Returns:
            The chosen `engine`, with its `steps` and `memory`. Print it to see every engine.
        """
        terms = None if observable is None else _as_term(observable)
        return self._explain(bits, qubits, shots, terms)

    def __repr__(self) -> str:
        return f"<State of {self.num_qubits} qubits>"
