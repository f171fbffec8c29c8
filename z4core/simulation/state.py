"""State, the public way to ask about C|x⟩."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.circuits.circuit import Circuit
from z4core.circuits.ops import X, join, layer
from z4core.circuits.paths import require_room
from z4core.exact import ExactComplex
from z4core.f2.words import Indices
from z4core.simulation.bits import CORE_ORDER
from z4core.simulation.ket import Ket
from z4core.tasks import Executor, as_executor
from z4core.validation import Bits, as_count, as_distinct_qubits

BasisState = str | int | ArrayLike


class State:
    """The state that a circuit makes from a basis state. Nothing is computed until it is asked for.

    A basis state is a sequence or string of bits in which bits[q] belongs to qubit q, or an integer
    whose bit q does. Gates appended to the circuit later do not change the state.

    Args:
        circuit: The circuit to apply.
        initial: The basis state to apply it to. The default is |0…0⟩.
        executor: A `concurrent.futures.Executor` or a Dask `Client` for the branches of long sums.
            The default is this process's threads.
    """

    def __init__(
        self, circuit: Circuit, initial: BasisState | None = None, *, executor: Executor = None
    ) -> None:
        if not isinstance(circuit, Circuit):
            raise TypeError(f"State needs a z4core.Circuit, not {type(circuit).__name__}.")
        ops, width = circuit._ops, circuit.num_qubits
        require_room(len(ops) + width)
        if initial is not None:
            ops = join([layer(X, np.flatnonzero(CORE_ORDER.bits(initial, width))), ops])
        self._ket = Ket(width, ops, circuit._phase, as_executor(executor))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._ket.num_qubits

    def amplitude(self, bits: BasisState) -> ExactComplex:
        """⟨bits|state⟩, with its phase."""
        return self._ket.amplitude(CORE_ORDER.bits(bits, self.num_qubits))

    def amplitudes(self, rows: Iterable[BasisState]) -> Sequence[ExactComplex]:
        """The amplitudes of many basis states, from one factorisation that later calls share.

        Returns:
            A sequence that `np.asarray` turns into an array of complex128.
        """
        return self._ket.amplitudes(CORE_ORDER.rows(rows, self.num_qubits))

    def probability(self, bits: BasisState, qubits: ArrayLike | None = None) -> ExactComplex:
        """The probability that measuring `qubits`, or all qubits, gives `bits` in that order."""
        return self._ket.probability(*self._outcome(bits, qubits))

    def expectation(self, pauli: str) -> ExactComplex:
        """⟨state|P|state⟩ for a string of I, X, Y and Z, in which qubit 0 is leftmost."""
        if not isinstance(pauli, str):
            raise TypeError(f"A Pauli string must be a str, not {reprlib.repr(pauli)}.")
        if stray := pauli.strip("IXYZ"):
            raise ValueError(f"A Pauli string can hold only I, X, Y and Z, not {stray[0]!r}.")
        letters = np.frombuffer(pauli.encode(), np.uint8)[None]
        x, z = (letters == ord("X")) | (letters == ord("Y")), letters >= ord("Y")
        return self._ket.expectations(x, z)[0]

    def inner(self, other: State) -> ExactComplex:
        """⟨self|other⟩, with its phase."""
        if not isinstance(other, State):
            raise TypeError(f"inner needs another State, not {type(other).__name__}.")
        if other.num_qubits != self.num_qubits:
            raise ValueError(
                f"inner needs states of one width, not of {self.num_qubits} and "
                f"{other.num_qubits} qubits."
            )
        return self._ket.inner(other._ket)

    def sample(self, shots: int, seed: Any = None) -> NDArray[np.uint8]:
        """Measure every qubit `shots` times.

        Args:
            shots: The number of shots.
            seed: Anything that `np.random.default_rng` takes.

        Returns:
            Zeros and ones, of shape (shots, qubits).
        """
        return self._ket.sample(as_count(shots, "shots"), np.random.default_rng(seed))

    def to_vector(self) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats. Qubit q is bit q of the index.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return self._ket.vector(first_is_lowest=True)

    def cost(
        self,
        bits: BasisState | None = None,
        qubits: ArrayLike | None = None,
        *,
        shots: int | None = None,
    ) -> int:
        """Estimate the steps of `amplitude(bits)`, `probability(bits, qubits)` or `sample(shots)`.

        This is what the budget limits. It counts the work that T gates cause, so it is zero for a
        Clifford circuit. One core takes about three million steps a second.
        """
        if (bits is None) == (shots is None) or (bits is None and qubits is not None):
            raise TypeError("cost needs either bits, on all qubits or on some, or shots.")
        if bits is None:
            return self._ket.sampling_cost(as_count(shots, "shots"))
        return self._ket.cost(*self._outcome(bits, qubits))

    def __repr__(self) -> str:
        return f"<State of {self.num_qubits} qubits>"

    def _outcome(self, bits: BasisState, qubits: ArrayLike | None) -> tuple[Bits, Indices | None]:
        if qubits is None:
            return CORE_ORDER.bits(bits, self.num_qubits), None
        measured = as_distinct_qubits(qubits, self.num_qubits, "probability")
        return CORE_ORDER.bits(bits, len(measured)), measured
