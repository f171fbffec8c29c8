"""State: every question about C|x⟩ is a circuit whose paths are summed."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.circuits.circuit import Circuit
from z4core.circuits.noise import PAULI_CODES, NoiseTable
from z4core.circuits.ops import MEASURE, Ops, X, inverse, join, layer
from z4core.circuits.paths import require_room, trace
from z4core.exact import ExactComplex, polar
from z4core.f2.words import Bytes
from z4core.forms.dense import VANISHES
from z4core.forms.sums import gauss_sum
from z4core.limits import require_memory
from z4core.phase import NO_PHASE, Phase
from z4core.simulation.bits import CORE_ORDER
from z4core.simulation.program import Block, Program
from z4core.simulation.sampler import sample
from z4core.simulation.values import ExactValues
from z4core.simulation.wavefunction import Wavefunction
from z4core.validation import Bits, as_count, as_distinct_qubits

BasisState = str | int | ArrayLike

_ALWAYS_DENSE_QUBITS = 10_000
_QUBITS_PER_QUESTION = 2_000


def path_sum(ops: Ops, num_qubits: int, outcomes: Bits, phase: Phase = NO_PHASE) -> ExactComplex:
    """The amplitude for `ops` to give `outcomes`: one for each measurement, then for each qubit."""
    paths = trace(ops, num_qubits, np.array(outcomes, np.uint8))
    return ExactComplex(0) if paths.is_impossible else gauss_sum(paths.form, phase)


def pauli_rows(count: int, num_qubits: int) -> Bytes:
    """Room for Pauli strings, one to a row."""
    require_memory(6 * count * num_qubits, f"Evaluating {count:,} Pauli strings")
    return np.zeros((count, num_qubits), np.uint8)


def _multiples(halves: int, eighths: int, phase: Phase, powers: Bytes) -> ExactValues:
    """A scalar times each power of i, or times zero where the power is VANISHES."""
    table = [polar(halves, eighths + 2 * power, phase) for power in range(VANISHES)]
    return ExactValues([*table, ExactComplex(0)], powers)


class State:
    """The state that a circuit makes from a basis state. Nothing is computed until it is asked for.

    A basis state is a sequence or string of bits in which bits[q] belongs to qubit q, or an integer
    whose bit q does. Gates appended to the circuit later do not change the state.

    Args:
        circuit: The circuit to apply.
        initial: The basis state to apply it to. The default is |0…0⟩.
    """

    def __init__(self, circuit: Circuit, initial: BasisState | None = None) -> None:
        if not isinstance(circuit, Circuit):
            raise TypeError(f"State needs a z4core.Circuit, not {type(circuit).__name__}.")
        self._num_qubits, self._ops, self._phase = circuit.num_qubits, circuit._ops, circuit._phase
        require_room(len(self._ops) + self._num_qubits)
        if initial is not None:
            self._ops = join([layer(X, np.flatnonzero(self._bits(initial))), self._ops])
        self._factored: Wavefunction | None = None

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._num_qubits

    def amplitude(self, bits: BasisState) -> ExactComplex:
        """⟨bits|state⟩, with its phase."""
        outcome = self._bits(bits)
        if self._factored:
            return self._evaluate(outcome[None])[0]
        return path_sum(self._ops, self._num_qubits, outcome, self._phase)

    def amplitudes(self, rows: Iterable[BasisState]) -> Sequence[ExactComplex]:
        """The amplitudes of many basis states, from one factorisation that later calls share.

        Returns:
            A sequence that `np.asarray` turns into an array of complex128.
        """
        outcomes = CORE_ORDER.rows(rows, self._num_qubits)
        if len(outcomes) and self._is_worth_factoring(len(outcomes)):
            return self._evaluate(outcomes)
        return ExactValues([self.amplitude(row) for row in outcomes], np.arange(len(outcomes)))

    def probability(self, bits: BasisState, qubits: ArrayLike | None = None) -> ExactComplex:
        """The probability that measuring `qubits`, or all qubits, gives `bits` in that order."""
        if qubits is None:
            amplitude = self.amplitude(bits)
            return polar(2 * round(2 * amplitude.log2_abs), 0) if amplitude else ExactComplex(0)
        measured = as_distinct_qubits(qubits, self._num_qubits, "probability")
        return self._sandwich(layer(MEASURE, measured), CORE_ORDER.bits(bits, len(measured)))

    def expectation(self, pauli: str) -> ExactComplex:
        """⟨state|P|state⟩ for a string of I, X, Y and Z, in which qubit 0 is leftmost."""
        if not isinstance(pauli, str):
            raise TypeError(f"A Pauli string must be a str, not {reprlib.repr(pauli)}.")
        if stray := pauli.strip("IXYZ"):
            raise ValueError(f"A Pauli string can hold only I, X, Y and Z, not {stray[0]!r}.")
        letters = np.frombuffer(pauli.encode(), np.uint8)[None]
        x, z = (letters == ord("X")) | (letters == ord("Y")), letters >= ord("Y")
        return ExactComplex(int(self._expectations(x, z)[0]))

    def inner(self, other: State) -> ExactComplex:
        """⟨self|other⟩, with its phase."""
        if not isinstance(other, State):
            raise TypeError(f"inner needs another State, not {type(other).__name__}.")
        if other._num_qubits != self._num_qubits:
            raise ValueError(
                f"inner needs states of one width, not of {self._num_qubits} and "
                f"{other._num_qubits} qubits."
            )
        ops, zeros = join([other._ops, inverse(self._ops)]), np.zeros(self._num_qubits, np.uint8)
        return path_sum(ops, self._num_qubits, zeros, (other._phase + -self._phase).settled())

    def sample(self, shots: int, seed: Any = None) -> NDArray[np.uint8]:
        """Measure every qubit `shots` times.

        Args:
            shots: The number of shots.
            seed: Anything that `np.random.default_rng` takes.

        Returns:
            Zeros and ones, of shape (shots, qubits).
        """
        count, every = as_count(shots, "shots"), np.arange(self._num_qubits)
        steps = [Block(self._ops), Block(layer(MEASURE, every, every))]
        program = Program(self._num_qubits, self._num_qubits, steps, NoiseTable())
        return sample(program, count, np.random.default_rng(seed)).bits()

    def to_vector(self) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats. Qubit q is bit q of the index.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return self._vector(first_is_lowest=True)

    def __repr__(self) -> str:
        return f"<State of {self._num_qubits} qubits>"

    def _bits(self, bits: BasisState) -> Bits:
        return CORE_ORDER.bits(bits, self._num_qubits)

    def _wavefunction(self) -> Wavefunction:
        if self._factored is None:
            self._factored = Wavefunction.of(self._ops, self._num_qubits)
        return self._factored

    def _is_worth_factoring(self, questions: int) -> bool:
        """A few questions about a very wide state are cheaper, and far smaller, one by one."""
        limit = max(_ALWAYS_DENSE_QUBITS, _QUBITS_PER_QUESTION * questions)
        return self._factored is not None or self._num_qubits <= limit

    def _evaluate(self, outcomes: Bits) -> ExactValues:
        form, powers = self._wavefunction().form, self._wavefunction().powers(outcomes)
        return _multiples(form.halves, form.eighths, self._phase, powers)

    def _vector(self, *, first_is_lowest: bool) -> NDArray[np.complex128]:
        require_memory(20 << self._num_qubits, f"A vector of 2^{self._num_qubits} amplitudes")
        form, table = self._wavefunction().form, self._wavefunction().all_powers()
        powers = table.ravel("F" if first_is_lowest else "C")
        return np.asarray(_multiples(form.halves, form.eighths, self._phase, powers))

    def _sandwich(self, middle: Ops, outcomes: Bits) -> ExactComplex:
        """⟨0|C† M C|0⟩. For a projector M, its form is the self-dual q + q*."""
        ops = join([self._ops, middle, inverse(self._ops)])
        ends = np.zeros(self._num_qubits, np.uint8)
        return path_sum(ops, self._num_qubits, np.concatenate([outcomes, ends]))

    def _expectations(self, x: NDArray[np.bool_], z: NDArray[np.bool_]) -> NDArray[np.int8]:
        """⟨P⟩, which is 0 or ±1, for each Pauli string with these rows of X and Z bits."""
        if x.shape[1] != self._num_qubits:
            raise ValueError(
                f"The observable acts on {x.shape[1]} qubits, but the state has {self._num_qubits}."
            )
        if self._is_worth_factoring(len(x)):
            powers = self._wavefunction().expectations(x.view(np.uint8), z.view(np.uint8))
            return np.array([1, 0, -1, 0, 0], np.int8)[powers]
        every, none = np.arange(self._num_qubits), np.empty(0, np.uint8)
        strings = (layer(PAULI_CODES[a + 2 * b], every) for a, b in zip(x, z, strict=True))
        return np.array([float(self._sandwich(ops, none)) for ops in strings], np.int8)
