"""PureState: a ket with its phase and its norm, whose methods put questions to the planner."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.f2 import Bytes, Indices, unpack
from z4core.numbers import ExactComplex, ExactValues, Phase, Values, polar, real_part, square_root
from z4core.paths import Ket
from z4core.planner import Sampling, users_planner
from z4core.questions import Amplitudes, Expectations, Marginal, Overlap, Question
from z4core.runtime import Executor, left_to_the_planner

Function = TypeVar("Function", bound=Callable[..., Any])

_ROUNDING_ERROR = 1e-12


class _Arguments(tuple[Any, ...]):
    """Those of one question, which may be about two states."""

    @property
    def states(self) -> list[PureState]:
        return [each for each in self if isinstance(each, PureState)]

    @property
    def rounded(self) -> _Arguments | None:
        if not any(state.rounded for state in self.states):
            return None
        return _Arguments(getattr(each, "rounded", None) or each for each in self)

    @property
    def rounding(self) -> float:
        return sum(state.rounding for state in self.states)


def with_fallback(function: Function) -> Function:
    """Let a function of states answer for their rounded forms, if it cannot as they are."""

    @wraps(function)
    def guarded(*given: Any, **options: Any) -> Any:
        return ir.or_rounded(lambda each: function(*each, **options), _Arguments(given))

    return cast(Function, guarded)


def is_one(x: ExactComplex) -> bool:
    """Exactly or, for a float, but for rounding."""
    return x == 1 if x.is_exact else (x - 1).log2_abs <= np.log2(_ROUNDING_ERROR)


@dataclass(eq=False)
class PureState:
    """A phase times a ket, normalised. Its methods trust their arguments.

    After a measurement, a non-Clifford ket keeps the projection among its operations. Answers are
    then divided by its *weight*, the probability of that outcome.

    The last qubits may be `ancillas` that gates borrowed. Those are in |0⟩, and callers leave them
    out of their questions.
    """

    ket: Ket
    phase: Phase
    executor: Executor = None
    is_projected: bool = False
    ancillas: int = 0
    rounded: PureState | None = None  # from the `rounded` form of its program

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"executor": None}  # an executor belongs to its process

    @property
    def width(self) -> int:
        """The number of qubits that are not ancillas."""
        return self.ket.num_qubits - self.ancillas

    @property
    def rounding(self) -> float:
        return self.phase.rounding

    @cached_property
    def weight(self) -> ExactComplex:
        if not self.is_projected:
            return ExactComplex(1)
        anything = Marginal(self.ket, np.empty(0, np.int32), np.empty(0, np.uint8))
        with left_to_the_planner():
            return real_part(self.ask(anything))

    @property
    def factor(self) -> ExactComplex:
        """What turns the ket's amplitudes into the state's."""
        phase = polar(0, 0, self.phase)
        return phase / square_root(self.weight) if self.is_projected else phase

    def padded(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Add a zero for each ancilla."""
        return np.pad(rows, ((0, 0), (0, self.ancillas))) if self.ancillas else rows

    def ask(self, question: Question) -> Any:
        return users_planner().answer(question, self.executor)

    @with_fallback
    def amplitude(self, outcome: Bits) -> ExactComplex:
        value = self.ask(Amplitudes(self.ket, self.padded(outcome[None])))[0]
        return value * self.factor if value and (self.phase or self.is_projected) else value

    @with_fallback
    def amplitudes(self, outcomes: Bits) -> Values:
        return self.ask(Amplitudes(self.ket, self.padded(outcomes)))._times(self.factor)

    @with_fallback
    def probability(self, outcome: Bits, qubits: Indices | None) -> ExactComplex:
        if qubits is None:
            amplitude = self.ask(Amplitudes(self.ket, self.padded(outcome[None])))[0]
            return self._per_weight(amplitude * amplitude.conjugate())
        value = self._per_weight(self.ask(Marginal(self.ket, qubits, outcome)))
        return value if value.is_exact or value >= 0 else ExactComplex(0.0)

    def expectations_question(self, terms: Bytes) -> Expectations:
        if terms.shape[1] != self.width:
            widths = f"{terms.shape[1]} qubits, but the state has {self.width}"
            raise ValueError(f"The observable acts on {widths}.")
        return Expectations(self.ket, self.padded(terms))

    @with_fallback
    def expectations(self, terms: Bytes) -> ExactValues:
        """The mean of each row of letters."""
        means = self.ask(self.expectations_question(terms))
        return ExactValues([*map(self._per_weight, means._table)], means._choices)

    @with_fallback
    def inner(self, other: PureState) -> ExactComplex:
        if other.width != self.width:
            widths = f"{self.width} and {other.width}"
            raise ValueError(f"inner needs states of one width, not of {widths} qubits.")
        overlap = self._overlap(other)
        if overlap and (self.is_projected or other.is_projected):
            return overlap / square_root(self.weight * other.weight)
        return overlap

    @with_fallback
    @left_to_the_planner()
    def equals(self, other: PureState) -> bool:
        """Whether `inner` is one, decided without its square root."""
        overlap = self._overlap(other)
        square, weights = overlap * overlap, self.weight * other.weight
        is_equal = square == weights if (square * weights).is_exact else is_one(square / weights)
        return is_equal and abs(overlap.phase) < 1

    @with_fallback
    def sample(self, count: int, rng: np.random.Generator, qubits: Indices | None = None) -> Bits:
        return Sampling(self.measured(qubits), count, rng, self.executor).samples().bits()

    @with_fallback
    def counts(
        self, count: int, rng: np.random.Generator, qubits: Indices, bytes_per_outcome: int
    ) -> tuple[Bits, NDArray[np.int64]]:
        """The distinct outcomes of the shots that `sample` gives, and how often each comes."""
        if not count:
            return np.empty((0, len(qubits)), np.uint8), np.empty(0, np.int64)
        sampling = Sampling(self.measured(qubits), count, rng, self.executor)
        rows, counts = sampling.counts(len(qubits), bytes_per_outcome)
        return unpack(rows, len(qubits)), counts

    def measured(self, qubits: Indices | None = None) -> ir.Program:
        """The program that makes the state, and measures some qubits, or else all."""
        ket, chosen = self.ket, np.arange(self.width) if qubits is None else qubits
        gates, bits = ket.folded if ket.is_stabilizer else ket.ops, np.arange(len(chosen))
        steps = [ir.Block(gates), ir.Block(ir.layer(ir.MEASURE, chosen, bits))]
        return ir.Program(ket.num_qubits, len(bits), steps, ir.NoiseTable())

    def evolved(self, ops: ir.Ops, phase: Phase) -> PureState:
        """The state after more gates. Any of their wires past `width` are borrowed ancillas."""
        ket = self.ket.evolved(ops, max(self.ket.num_qubits, ir.width_of(ops)))
        phase = ir.settled(self.phase + phase, is_exact=ir.is_exact(ops))
        ancillas = ket.num_qubits - self.width
        return replace(self, ket=ket, phase=phase, ancillas=ancillas, rounded=None)

    def relabelled(self, places: Indices) -> PureState:
        """The same state, with each qubit q moved to places[q]."""
        count, rounded = self.ket.num_qubits, self.rounded and self.rounded.relabelled(places)
        ket = Ket(count, ir.relabel(self.ket.ops, np.r_[places, self.width : count]))
        return replace(self, ket=ket, rounded=rounded)

    def _per_weight(self, value: ExactComplex) -> ExactComplex:
        return real_part(value / self.weight if value and self.is_projected else value)

    def _overlap(self, other: PureState) -> ExactComplex:
        """The inner product, before either state is normalised."""
        value, phase = self.ask(Overlap(other.ket, self.ket)), other.phase + -self.phase
        if not (value and phase):
            return value
        return value * polar(0, 0, ir.settled(phase, is_exact=value.is_exact))
