"""State: every question about C|x⟩ is a circuit whose paths are summed."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.circuits.circuit import Circuit, from_ops
from z4core.circuits.cones import split_by_need
from z4core.circuits.folding import fold
from z4core.circuits.noise import PAULI_CODES, NoiseTable
from z4core.circuits.ops import MEASURE, PROJECT, Ops, X, inverse, is_clifford, join, layer, relabel
from z4core.circuits.paths import require_room
from z4core.exact import ExactComplex, polar, square_root, squared_size
from z4core.f2.words import Bytes, Indices
from z4core.forms.dense import VANISHES
from z4core.limits import require_memory
from z4core.magic.plan import Plan, evaluate
from z4core.phase import NO_PHASE, Phase
from z4core.simulation.amplitudes import OpenSum, is_worth_sharing, one_by_one
from z4core.simulation.bits import CORE_ORDER
from z4core.simulation.path_sums import path_sum, plan_amplitude
from z4core.simulation.program import Block, Program, distinct_patterns
from z4core.simulation.sampler import sample
from z4core.simulation.strategy import cheapest_start
from z4core.simulation.values import ExactValues, Values
from z4core.simulation.wavefunction import Wavefunction
from z4core.tasks import Executor, as_executor
from z4core.validation import Bits, as_count, as_distinct_qubits

BasisState = str | int | ArrayLike

_ROWS_PER_CALL = 2**18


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
        executor: A `concurrent.futures.Executor` or a Dask `Client` for the branches of long sums.
            The default is this process's threads.
    """

    # After a measurement, a state with T gates keeps the projection among its operations. Its
    # answers are then divided by its weight, the probability of that outcome.

    def __init__(
        self, circuit: Circuit, initial: BasisState | None = None, *, executor: Executor = None
    ) -> None:
        if not isinstance(circuit, Circuit):
            raise TypeError(f"State needs a z4core.Circuit, not {type(circuit).__name__}.")
        self._num_qubits, self._ops, self._phase = circuit.num_qubits, circuit._ops, circuit._phase
        self._executor = as_executor(executor)
        require_room(len(self._ops) + self._num_qubits)
        if initial is not None:
            self._ops = join([layer(X, np.flatnonzero(self._bits(initial))), self._ops])
        self._factored: Wavefunction | None = None
        self._opened: OpenSum | None = None
        self._known_weight: ExactComplex | None = None

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._num_qubits

    def amplitude(self, bits: BasisState) -> ExactComplex:
        """⟨bits|state⟩, with its phase."""
        outcome = self._bits(bits)
        if self._factored:
            return self._evaluate(outcome[None])[0]
        return self._normalised(self._sum(self._folded, outcome, self._phase))

    def amplitudes(self, rows: Iterable[BasisState]) -> Sequence[ExactComplex]:
        """The amplitudes of many basis states, from one factorisation that later calls share.

        Returns:
            A sequence that `np.asarray` turns into an array of complex128.
        """
        return self._amplitudes(CORE_ORDER.rows(rows, self._num_qubits))

    def probability(self, bits: BasisState, qubits: ArrayLike | None = None) -> ExactComplex:
        """The probability that measuring `qubits`, or all qubits, gives `bits` in that order."""
        if qubits is not None:
            return self._mean_values([self._plan_marginal(bits, qubits)], "This marginal")[0]
        outcome = self._bits(bits)
        amplitude = self.amplitude(outcome) if self._factored else self._sum(self._folded, outcome)
        return squared_size(amplitude) / self._weight() if amplitude else ExactComplex(0)

    def expectation(self, pauli: str) -> ExactComplex:
        """⟨state|P|state⟩ for a string of I, X, Y and Z, in which qubit 0 is leftmost."""
        if not isinstance(pauli, str):
            raise TypeError(f"A Pauli string must be a str, not {reprlib.repr(pauli)}.")
        if stray := pauli.strip("IXYZ"):
            raise ValueError(f"A Pauli string can hold only I, X, Y and Z, not {stray[0]!r}.")
        letters = np.frombuffer(pauli.encode(), np.uint8)[None]
        x, z = (letters == ord("X")) | (letters == ord("Y")), letters >= ord("Y")
        return self._expectations(x, z)[0]

    def inner(self, other: State) -> ExactComplex:
        """⟨self|other⟩, with its phase."""
        if not isinstance(other, State):
            raise TypeError(f"inner needs another State, not {type(other).__name__}.")
        if other._num_qubits != self._num_qubits:
            raise ValueError(
                f"inner needs states of one width, not of {self._num_qubits} and "
                f"{other._num_qubits} qubits."
            )
        overlap = self._overlap(other)
        return overlap and overlap / square_root(self._weight() * other._weight())

    def sample(self, shots: int, seed: Any = None) -> NDArray[np.uint8]:
        """Measure every qubit `shots` times.

        Args:
            shots: The number of shots.
            seed: Anything that `np.random.default_rng` takes.

        Returns:
            Zeros and ones, of shape (shots, qubits).
        """
        count, every = as_count(shots, "shots"), np.arange(self._num_qubits)
        steps = [Block(self._folded), Block(layer(MEASURE, every, every))]
        program = Program(self._num_qubits, self._num_qubits, steps, NoiseTable())
        return sample(program, count, np.random.default_rng(seed), self._executor).bits()

    def to_vector(self) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats. Qubit q is bit q of the index.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return self._vector(first_is_lowest=True)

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
            raise TypeError("cost needs either bits, with or without qubits, or shots.")
        if bits is None:
            count, every = as_count(shots, "shots"), np.arange(self._num_qubits)
            if self._is_stabilizer or not count:
                return 0
            ops, _ = split_by_need(join([self._folded, layer(MEASURE, every)]), len(every), [])
            return cheapest_start(ops, len(every), count, is_whole=True).cost
        if qubits is not None:
            return self._plan_marginal(bits, qubits).cost
        outcome = self._bits(bits)
        return (
            0 if self._is_stabilizer else plan_amplitude(self._folded, len(outcome), outcome).cost
        )

    def __repr__(self) -> str:
        return f"<State of {self._num_qubits} qubits>"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_executor": None}  # an executor belongs to its process

    def _bits(self, bits: BasisState) -> Bits:
        return CORE_ORDER.bits(bits, self._num_qubits)

    def _relabelled(self, qubits: Indices) -> State:
        """The same state with each qubit q moved to qubits[q]."""
        circuit = from_ops(self._num_qubits, relabel(self._ops, qubits), self._phase)
        return State(circuit, executor=self._executor)

    @cached_property
    def _folded(self) -> Ops:
        return self._ops if is_clifford(self._ops) else fold(self._ops, self._num_qubits)

    @cached_property
    def _is_stabilizer(self) -> bool:
        return is_clifford(self._folded)

    def _is_projected(self) -> bool:
        return not self._is_stabilizer and PROJECT in self._ops[:, 0]

    def _weight(self) -> ExactComplex:
        if not self._is_projected():
            return ExactComplex(1)
        if self._known_weight is None:
            plan, job = self._plan_sandwich(layer(PROJECT, [])), "Normalising a measured state"
            [self._known_weight] = evaluate([plan], self._executor, job)
        return self._known_weight

    def _normalised(self, amplitude: ExactComplex) -> ExactComplex:
        if amplitude and self._is_projected():
            return amplitude / square_root(self._weight())
        return amplitude

    def _sum(self, ops: Ops, ends: Bits, phase: Phase = NO_PHASE) -> ExactComplex:
        return path_sum(ops, self._num_qubits, ends, phase, self._executor)

    def _overlap(self, other: State) -> ExactComplex:
        """The inner product, before either state is normalised."""
        ops, zeros = join([other._ops, inverse(self._ops)]), np.zeros(self._num_qubits, np.uint8)
        return self._sum(ops, zeros, (other._phase + -self._phase).settled())

    def _equals(self, other: State) -> bool:
        """Whether `inner` is one, decided without its square root."""
        overlap = self._overlap(other)
        return overlap * overlap == self._weight() * other._weight() and abs(overlap.phase) < 1

    def _wavefunction(self) -> Wavefunction:
        if self._factored is None:
            self._factored = Wavefunction.of(self._folded, self._num_qubits)
        return self._factored

    def _is_worth_factoring(self, questions: int) -> bool:
        return self._factored is not None or is_worth_sharing(self._num_qubits, questions)

    def _evaluate(self, outcomes: Bits) -> ExactValues:
        form, powers = self._wavefunction().form, self._wavefunction().powers(outcomes)
        return _multiples(form.halves, form.eighths, self._phase, powers)

    def _amplitudes(self, outcomes: Bits) -> Values:
        values: Values
        if not len(outcomes) or not self._is_worth_factoring(len(outcomes)):
            values = one_by_one(self._folded, self._num_qubits, outcomes, self._executor)
        elif self._is_stabilizer:
            return self._evaluate(outcomes)
        else:
            values = self._open_sum().amplitudes(outcomes, self._executor)
        return values._times(self._normalised(polar(0, 0, self._phase)))

    def _open_sum(self) -> OpenSum:
        if self._opened is None:
            self._opened = OpenSum(self._folded, self._num_qubits)
        return self._opened

    def _vector(self, *, first_is_lowest: bool) -> NDArray[np.complex128]:
        require_memory(20 << self._num_qubits, f"A vector of 2^{self._num_qubits} amplitudes")
        if self._is_stabilizer:
            form, table = self._wavefunction().form, self._wavefunction().all_powers()
            powers = table.ravel("F" if first_is_lowest else "C")
            return np.asarray(_multiples(form.halves, form.eighths, self._phase, powers))
        self._open_sum().tabulate(self._executor)
        vector, step = np.empty(1 << self._num_qubits, np.complex128), 1 if first_is_lowest else -1
        for start in range(0, len(vector), _ROWS_PER_CALL):
            indices = np.arange(start, min(start + _ROWS_PER_CALL, len(vector)))
            vector[indices] = self._amplitudes(
                CORE_ORDER.rows(indices, self._num_qubits)[:, ::step]
            )
        return vector

    def _plan_sandwich(self, middle: Ops) -> Plan:
        """⟨0|C† M C|0⟩. For a projector M, its form is the self-dual q + q*."""
        ops = self._folded
        if not self._is_stabilizer:  # gates on which M does not depend cancel
            ops, _ = split_by_need(ops, self._num_qubits, middle[:, 1])
        ends = np.zeros(self._num_qubits, np.uint8)
        return plan_amplitude(join([ops, middle, inverse(ops)]), self._num_qubits, ends)

    def _plan_marginal(self, bits: BasisState, qubits: ArrayLike) -> Plan:
        measured = as_distinct_qubits(qubits, self._num_qubits, "probability")
        return self._plan_sandwich(layer(PROJECT, measured, CORE_ORDER.bits(bits, len(measured))))

    def _mean_values(self, plans: Iterable[Plan], job: str) -> list[ExactComplex]:
        return [x and x / self._weight() for x in evaluate(plans, self._executor, job)]

    def _expectations(self, x: NDArray[np.bool_], z: NDArray[np.bool_]) -> ExactValues:
        """⟨P⟩ for each Pauli string with these rows of X and Z bits."""
        if x.shape[1] != self._num_qubits:
            raise ValueError(
                f"The observable acts on {x.shape[1]} qubits, but the state has {self._num_qubits}."
            )
        if self._is_stabilizer and self._is_worth_factoring(len(x)):
            powers = self._wavefunction().expectations(x.view(np.uint8), z.view(np.uint8))
            return _multiples(0, 0, NO_PHASE, powers)
        strings, which = distinct_patterns(np.hstack([x, z]).view(np.uint8).T)
        numbers = strings[:, : self._num_qubits] + 2 * strings[:, self._num_qubits :]
        gates = (layer(PAULI_CODES[row[row > 0]], np.flatnonzero(row)) for row in numbers)
        return ExactValues(
            self._mean_values(map(self._plan_sandwich, gates), "This observable"), which
        )
