"""The answers about one state. Every question is a circuit whose paths are summed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.cones import split_by_need
from z4core.circuits.folding import fold
from z4core.circuits.noise import PAULI_CODES, NoiseTable
from z4core.circuits.ops import MEASURE, PROJECT, Ops, inverse, is_clifford, join, layer
from z4core.exact import ExactComplex, polar, square_root, squared_size
from z4core.f2.words import Bytes, Indices
from z4core.forms.dense import VANISHES
from z4core.limits import require_memory
from z4core.magic.plan import Plan, evaluate
from z4core.phase import NO_PHASE, Phase
from z4core.progress import tracked
from z4core.simulation.amplitudes import OpenSum, is_worth_sharing, one_by_one
from z4core.simulation.bits import CORE_ORDER
from z4core.simulation.path_sums import path_sum, plan_amplitude
from z4core.simulation.program import Block, Program, distinct_patterns
from z4core.simulation.sampler import sample
from z4core.simulation.strategy import cheapest_start
from z4core.simulation.values import ExactValues, RingValues, Values
from z4core.simulation.wavefunction import Wavefunction
from z4core.tasks import Executor
from z4core.validation import Bits

_ROWS_PER_CALL = 2**18
_MOST_LISTED_QUBITS = 12


def pauli_rows(count: int, num_qubits: int) -> Bytes:
    """Room for Pauli strings, one to a row."""
    require_memory(6 * count * num_qubits, f"Evaluating {count:,} Pauli strings")
    return np.zeros((count, num_qubits), np.uint8)


def _multiples(halves: int, eighths: int, phase: Phase, powers: Bytes) -> ExactValues:
    """A scalar times each power of i, or times zero where the power is VANISHES."""
    table = [polar(halves, eighths + 2 * power, phase) for power in range(VANISHES)]
    return ExactValues([*table, ExactComplex(0)], powers)


@dataclass(eq=False)
class Ket:
    """A phase times some operations on |0…0⟩, normalised. Its methods trust their arguments.

    After a measurement, a state with T gates keeps the projection among its operations. Its answers
    are then divided by its *weight*, the probability of that outcome.
    """

    num_qubits: int
    ops: Ops
    phase: Phase
    executor: Executor = None
    is_projected: bool = False
    _factored: Wavefunction | None = None  # only without T gates
    _opened: OpenSum | None = None
    _weight: ExactComplex | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"executor": None}  # an executor belongs to its process

    def amplitude(self, outcome: Bits) -> ExactComplex:
        if self._factored:
            return self.amplitudes(outcome[None])[0]
        return self._normalised(self._sum(self.ops, outcome, self.phase))

    def amplitudes(self, outcomes: Bits) -> Values:
        values: Values
        if not len(outcomes) or not self._is_worth_factoring(len(outcomes)):
            values = one_by_one(self._folded, self.num_qubits, outcomes, self.executor)
        elif self._is_stabilizer:
            return self._from_powers(self._wavefunction().powers(outcomes))
        else:
            values = self._open_sum().amplitudes(outcomes, self.executor)
        return values._times(self._normalised(polar(0, 0, self.phase)))

    def vector(self, *, first_is_lowest: bool) -> NDArray[np.complex128]:
        require_memory(20 << self.num_qubits, f"A vector of 2^{self.num_qubits} amplitudes")
        if self._is_stabilizer:
            powers = self._wavefunction().all_powers().ravel("F" if first_is_lowest else "C")
            return np.asarray(self._from_powers(powers))
        self._open_sum().tabulate(self.executor)
        vector, step = np.empty(1 << self.num_qubits, np.complex128), 1 if first_is_lowest else -1
        for start in range(0, len(vector), _ROWS_PER_CALL):
            indices = np.arange(start, min(start + _ROWS_PER_CALL, len(vector)))
            vector[indices] = self.amplitudes(CORE_ORDER.rows(indices, self.num_qubits)[:, ::step])
        return vector

    def probability(self, outcome: Bits, qubits: Indices | None) -> ExactComplex:
        if qubits is not None:
            plan = self._plan_sandwich(layer(PROJECT, qubits, outcome))
            return self._mean_values([plan], "This marginal")[0]
        amplitude = self.amplitude(outcome) if self._factored else self._sum(self.ops, outcome)
        return self._per_weight(squared_size(amplitude))

    def expectations(self, x: NDArray[np.bool_], z: NDArray[np.bool_]) -> ExactValues:
        """⟨P⟩ for each Pauli string with these rows of X and Z bits."""
        if x.shape[1] != self.num_qubits:
            raise ValueError(
                f"The observable acts on {x.shape[1]} qubits, but the state has {self.num_qubits}."
            )
        if self._is_stabilizer and self._is_worth_factoring(len(x)):
            powers = self._wavefunction().expectations(x.view(np.uint8), z.view(np.uint8))
            return _multiples(0, 0, NO_PHASE, powers)
        strings, which = distinct_patterns(np.hstack([x, z]).view(np.uint8).T)
        if self.num_qubits <= _MOST_LISTED_QUBITS and len(strings) > 1:
            return ExactValues(self._means_from_table(strings), which)
        numbers = strings[:, : self.num_qubits] + 2 * strings[:, self.num_qubits :]
        gates = (layer(PAULI_CODES[row[row > 0]], np.flatnonzero(row)) for row in numbers)
        values = self._mean_values(map(self._plan_sandwich, gates), "This observable")
        return ExactValues(values, which)

    def inner(self, other: Ket) -> ExactComplex:
        overlap = self._overlap(other)
        if overlap and (self.is_projected or other.is_projected):
            return overlap / square_root(self.weight() * other.weight())
        return overlap

    def equals(self, other: Ket) -> bool:
        """Whether `inner` is one, decided without its square root."""
        overlap = self._overlap(other)
        return overlap * overlap == self.weight() * other.weight() and abs(overlap.phase) < 1

    def sample(self, count: int, rng: np.random.Generator) -> Bits:
        steps = [Block(self._folded), Block(self._readout())]
        program = Program(self.num_qubits, self.num_qubits, steps, NoiseTable())
        return sample(program, count, rng, self.executor).bits()

    def cost(self, outcome: Bits, qubits: Indices | None) -> int:
        if self._is_stabilizer:
            return 0
        if qubits is None:
            return plan_amplitude(self.ops, self.num_qubits, outcome).cost
        return self._plan_sandwich(layer(PROJECT, qubits, outcome)).cost

    def sampling_cost(self, count: int) -> int:
        if self._is_stabilizer or not count:
            return 0
        ops, _ = split_by_need(join([self._folded, self._readout()]), self.num_qubits, [])
        return cheapest_start(ops, self.num_qubits, count, is_whole=True).cost

    def weight(self) -> ExactComplex:
        if self._weight is None and self.is_projected:
            plan = self._plan_sandwich(layer(PROJECT, []))
            [self._weight] = evaluate([plan], self.executor, "Normalising a measured state")
        return self._weight or ExactComplex(1)

    @cached_property
    def _folded(self) -> Ops:
        return self.ops if is_clifford(self.ops) else fold(self.ops, self.num_qubits)

    @cached_property
    def _is_stabilizer(self) -> bool:
        return is_clifford(self._folded)

    def _readout(self) -> Ops:
        every = np.arange(self.num_qubits)
        return layer(MEASURE, every, every)

    def _normalised(self, value: ExactComplex) -> ExactComplex:
        return value / square_root(self.weight()) if value and self.is_projected else value

    def _per_weight(self, value: ExactComplex) -> ExactComplex:
        return value / self.weight() if value and self.is_projected else value

    def _sum(self, ops: Ops, ends: Bits, phase: Phase = NO_PHASE) -> ExactComplex:
        return path_sum(ops, self.num_qubits, ends, phase, self.executor)

    def _overlap(self, other: Ket) -> ExactComplex:
        """The inner product, before either state is normalised."""
        ops, zeros = join([other.ops, inverse(self.ops)]), np.zeros(self.num_qubits, np.uint8)
        return self._sum(ops, zeros, (other.phase + -self.phase).settled())

    def _is_worth_factoring(self, questions: int) -> bool:
        return self._factored is not None or is_worth_sharing(self.num_qubits, questions)

    def _wavefunction(self) -> Wavefunction:
        if self._factored is None:
            self._factored = Wavefunction.of(self._folded, self.num_qubits)
        return self._factored

    def _open_sum(self) -> OpenSum:
        if self._opened is None:
            self._opened = OpenSum(self._folded, self.num_qubits)
        return self._opened

    def _from_powers(self, powers: Bytes) -> ExactValues:
        form = self._wavefunction().form
        return _multiples(form.halves, form.eighths, self.phase, powers)

    def _plan_sandwich(self, middle: Ops) -> Plan:
        """⟨0|C† M C|0⟩. For a projector M, its form is the self-dual q + q*."""
        ops = self._folded
        if not self._is_stabilizer:  # gates on which M does not depend cancel
            ops, _ = split_by_need(ops, self.num_qubits, middle[:, 1])
        ends = np.zeros(self.num_qubits, np.uint8)
        return plan_amplitude(join([ops, middle, inverse(ops)]), self.num_qubits, ends)

    def _means_from_table(self, strings: Bits) -> list[ExactComplex]:
        """A narrow state lists its amplitudes once, for all strings."""
        rows = CORE_ORDER.rows(np.arange(1 << self.num_qubits), self.num_qubits)
        self._open_sum().tabulate(self.executor)
        values = self._open_sum().amplitudes(rows, self.executor)
        assert isinstance(values, RingValues)
        masks = strings.reshape(len(strings), 2, -1) @ (1 << np.arange(self.num_qubits))
        steps = tracked(range(len(masks)), "Evaluating", "Pauli strings")
        return [self._per_weight(values._pauli_mean(*masks[k].tolist())) for k in steps]

    def _mean_values(self, plans: Iterable[Plan], job: str) -> list[ExactComplex]:
        return [self._per_weight(x) for x in evaluate(plans, self.executor, job)]
