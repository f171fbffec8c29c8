"""Computes marginals, overlaps, expectations and amplitudes. Each is a circuit's sum over paths."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.engines.pull_back.paulis import pulled_back_means
from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.f2 import Bytes, Indices, distinct_patterns, pack, row_reduce, unpack
from z4core.forms import VANISHES
from z4core.magic import Plan, evaluate
from z4core.numbers import (
    NO_PHASE,
    ExactComplex,
    ExactValues,
    FloatValues,
    Phase,
    RingValues,
    Values,
    polar,
    real_part,
    square_root,
    squared_size,
)
from z4core.paths import (
    GraphState,
    OpenSum,
    StabilizerForm,
    batched_powers,
    has_room_for_graph,
    is_deep,
    is_worth_sharing,
    one_by_one,
    path_sum,
    plan_amplitude,
    steps_to_plan,
)
from z4core.runtime import Executor, memory_limit, require_memory, tracked
from z4core.shots import sample, sampling_cost
from z4core.translation import tableau_bits

_ROWS_PER_CALL = 2**18
_ALWAYS_LISTED_QUBITS, _MOST_LISTED_QUBITS = 12, 24
_FLOATS_PER_STEP = 16
_ROUNDING_ERROR = 1e-12
_QUESTIONS_PER_PASS = 1024  # on a stabilizer state, without its dense form
_QUBITS_FACTORED_IN_A_PASS = 8000  # about; the time grows as the cube
_MOST_PIECES = 64
_QUBITS_PER_EXPECTATION = 10  # one costs about as much as the vector of this many qubits


Method = TypeVar("Method", bound=Callable[..., Any])


class _Arguments(tuple[Any, ...]):
    """Those of one question, which may be about two states."""

    @property
    def states(self) -> list[Evaluator]:
        return [each for each in self if isinstance(each, Evaluator)]

    @property
    def rounded(self) -> _Arguments | None:
        if not any(state.rounded for state in self.states):
            return None
        return _Arguments(getattr(each, "rounded", None) or each for each in self)

    @property
    def rounding(self) -> float:
        return sum(state.rounding for state in self.states)


def question(method: Method) -> Method:
    """Past a limit, answer for the rounded states. Failing that, name the costly gates."""

    @wraps(method)
    def guarded(*given: Any, **options: Any) -> Any:
        arguments = _Arguments(given)
        with ir.naming_costly_gates(lambda: ir.join(state.ops for state in arguments.states)):
            return ir.or_rounded(lambda each: method(*each, **options), arguments)

    return cast(Method, guarded)


def is_one(x: ExactComplex) -> bool:
    """Exactly or, for a float, but for rounding."""
    return x == 1 if x.is_exact else (x - 1).log2_abs <= np.log2(_ROUNDING_ERROR)


def pauli_rows(count: int, num_qubits: int) -> Bytes:
    """Room for Pauli strings, one to a row."""
    require_memory(6 * count * num_qubits, f"Evaluating {count:,} Pauli strings")
    return np.zeros((count, num_qubits), np.uint8)


def _multiples(halves: int, eighths: int, phase: Phase, powers: Bytes) -> ExactValues:
    """A scalar times each power of i, or times zero where the power is VANISHES."""
    table = [polar(halves, eighths + 2 * power, phase) for power in range(VANISHES)]
    return ExactValues([*table, ExactComplex(0)], powers)


def _ops_to_prepare(num_qubits: int) -> int:
    """The most that a graph state takes."""
    return num_qubits * (num_qubits // 2 + 8)


@dataclass(eq=False)
class Evaluator:
    """A phase times some operations on |0…0⟩, normalised. Its methods trust their arguments.

    After a measurement, a non-Clifford state keeps the projection among its operations. Its answers
    are then divided by its *weight*, the probability of that outcome.

    The last qubits may be `ancillas` that gates borrowed. Those are in |0⟩, and callers leave them
    out of their questions.
    """

    num_qubits: int
    ops: ir.Ops
    phase: Phase
    executor: Executor = None
    is_projected: bool = False
    ancillas: int = 0
    rounded: Evaluator | None = None  # from the `rounded` form of its program
    _factored: StabilizerForm | None = None  # only for a stabilizer state
    _opened: OpenSum | None = None
    _weight: ExactComplex | None = None
    _batches: int = 0

    def __post_init__(self) -> None:
        ir.require_room(len(self.ops) + self.num_qubits)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"executor": None}  # an executor belongs to its process

    @property
    def width(self) -> int:
        """The number of qubits that are not ancillas."""
        return self.num_qubits - self.ancillas

    @property
    def rounding(self) -> float:
        return self.phase.rounding

    @question
    def amplitude(self, outcome: Bits) -> ExactComplex:
        if self._factored:
            return self.amplitudes(outcome[None])[0]
        if graph := self._known_graph():
            value = graph.amplitude(self._padded(outcome))
            return value * polar(0, 0, self.phase) if value else value
        return self._normalised(self._sum(self.ops, self._padded(outcome), self.phase))

    @question
    def amplitudes(self, outcomes: Bits) -> Values:
        values: Values
        outcomes = self._padded(outcomes)
        if len(outcomes) > 1 and self._is_stabilizer and self._takes_as_batch(len(outcomes)):
            return self._batched(outcomes)
        if not len(outcomes) or not self._is_worth_factoring(len(outcomes)):
            values = one_by_one(self.ops, self.num_qubits, outcomes, self.executor)
        elif self._is_stabilizer:
            return self._from_powers(self._stabilizer_form().powers(outcomes))
        else:
            values = self._open_sum().amplitudes(outcomes, self.executor)
        return values._times(self._normalised(polar(0, 0, self.phase)))

    @question
    def vector(self, *, first_is_lowest: bool) -> NDArray[np.complex128]:
        require_memory(20 << self.width, f"A vector of 2^{self.width} amplitudes")
        if not self._is_stabilizer:
            self._open_sum().tabulate(self.executor)
        elif not self.ancillas:
            values = np.asarray(self._from_powers(np.arange(4, dtype=np.uint8)))
            places = np.arange(self.width)[:: 1 if first_is_lowest else -1]
            return self._stabilizer_form().vector(values, places)
        vector, step = np.empty(1 << self.width, np.complex128), 1 if first_is_lowest else -1
        for start in tracked(range(0, len(vector), _ROWS_PER_CALL), "Listing", "amplitudes"):
            indices = np.arange(start, min(start + _ROWS_PER_CALL, len(vector)))
            vector[indices] = self.amplitudes(CORE_ORDER.rows(indices, self.width)[:, ::step])
        return vector

    @question
    def probability(self, outcome: Bits, qubits: Indices | None) -> ExactComplex:
        if qubits is not None:
            plan = self._plan_sandwich(ir.layer(ir.PROJECT, qubits, outcome))
            [value] = self._mean_values([plan], "This marginal")
            return value if value.is_exact or value >= 0 else ExactComplex(0.0)
        if (self._factored or self._known_graph()) and not self.phase.doubt:
            return squared_size(self.amplitude(outcome))
        amplitude = self._sum(self.ops, self._padded(outcome))
        return self._per_weight(amplitude * amplitude.conjugate())

    @question
    def expectations(self, x: NDArray[np.bool_], z: NDArray[np.bool_]) -> ExactValues:
        """⟨P⟩ for each Pauli string with these rows of X and Z bits."""
        if x.shape[1] != self.width:
            raise ValueError(
                f"The observable acts on {x.shape[1]} qubits, but the state has {self.width}."
            )
        x, z = self._padded(x), self._padded(z)
        if self._is_stabilizer:
            return _multiples(
                0, 0, NO_PHASE, self._pauli_powers(x.view(np.uint8), z.view(np.uint8))
            )
        strings, which = distinct_patterns(np.hstack([x, z]).view(np.uint8).T)
        if self._is_worth_listing(strings):
            return ExactValues(self._means_from_table(strings), which)
        return ExactValues(
            self._mean_values(map(self._plan_mean, strings), "This observable"), which
        )

    @question
    def density_matrix(self, kept: Indices) -> NDArray[np.complex128]:
        """The state of some qubits as floats. The first of them is an index's highest bit."""
        count = len(kept)
        require_memory(48 << 2 * count, f"A density matrix of {count} qubits")
        if self.width <= 2 * count + _QUBITS_PER_EXPECTATION:
            tensor = self.vector(first_is_lowest=False).reshape([2] * self.width)
            rows = np.moveaxis(tensor, kept, range(count)).reshape(2**count, -1)
            return rows @ rows.conj().T
        paulis = pauli_rows(4**count, self.width)  # ρ = Σ ⟨P⟩·P / 2^count
        paulis[:, kept] = np.indices([4] * count).reshape(count, len(paulis)).T
        matrix = np.asarray(self.expectations(paulis & 1 != 0, paulis & 2 != 0)).reshape(
            [4] * count
        )
        for _ in kept:
            matrix = np.tensordot(matrix, ir.MATRICES[ir.PAULI_CODES] / 2, (0, 0))
        return matrix.transpose([*range(0, 2 * count, 2), *range(1, 2 * count, 2)]).reshape(
            2**count, -1
        )

    @question
    def inner(self, other: Evaluator) -> ExactComplex:
        if other.width != self.width:
            widths = f"{self.width} and {other.width}"
            raise ValueError(f"inner needs states of one width, not of {widths} qubits.")
        overlap = self._overlap(other)
        if overlap and (self.is_projected or other.is_projected):
            return overlap / square_root(self.weight() * other.weight())
        return overlap

    @question
    def tableau(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_]]:
        """The X bits, Z bits and signs of the destabilizers, and then of the stabilizers.

        Raises:
            UnsupportedOperationError: If the state's circuit does not simplify to Clifford gates.
        """
        if not self._is_stabilizer:
            raise UnsupportedOperationError(
                "The state has no tableau, since its circuit has gates that are not Clifford and "
                "do not cancel. Ask for its amplitudes or its vector instead."
            )
        ops = self._folded
        if self.ancillas:  # they are known to be zero, so the state's own gates leave them out
            ends = ir.layer(ir.MEASURE, np.arange(self.width, self.num_qubits))
            zeros = np.zeros(self.ancillas, np.uint8)
            ops = StabilizerForm.of(ir.join([ops, ends]), self.num_qubits, zeros).preparation()
        return tableau_bits(ops, self.width)

    @question
    def distribution(self, qubits: Indices) -> tuple[Bits, NDArray[np.floating]]:
        """Rows that include every possible outcome of some qubits, and their chances."""
        count = len(qubits)
        if self._is_stabilizer:  # it is uniform on a coset of the stabilizers' X parts
            flips = pack(self.tableau()[0][self.width :, qubits])
            basis = unpack(flips[: len(row_reduce(flips, count, fully=False))], count)
            require_memory(3 * count + 16 << len(basis), f"Listing 2^{len(basis)} outcomes")
            rows = self.sample(1, np.random.default_rng(0))[:, qubits]
            for shift in basis:
                rows = np.concatenate([rows, rows ^ shift])
            return rows, np.full(len(rows), 1 / len(rows))
        require_memory(count + 32 << count, f"Listing 2^{count} outcomes")
        rows = CORE_ORDER.rows(np.arange(1 << count), count)
        if self.width > count + _QUBITS_PER_EXPECTATION:
            return rows, np.array([float(self.probability(row, qubits)) for row in rows])
        chances = abs(self.vector(first_is_lowest=False).reshape([2] * self.width)) ** 2
        return rows, np.moveaxis(chances, qubits[::-1], range(count)).reshape(len(rows), -1).sum(1)

    def evolved(self, ops: ir.Ops, phase: Phase) -> Evaluator:
        """The state after more gates. Any of their wires past `width` are borrowed ancillas."""
        more, phase = (
            max(0, ir.width_of(ops) - self.num_qubits),
            ir.settled(self.phase + phase, ops),
        )
        if not more and ir.is_clifford(ops) and self._graph:
            return _FromGraph(self, self._graph.evolved(ops), ops, phase)
        return self._with(ir.join([self.ops, ops]), phase, more)

    def relabelled(self, places: Indices) -> Evaluator:
        """The same state, with each qubit q moved to places[q]."""
        ops = ir.relabel(self.ops, np.r_[places, self.width : self.num_qubits])
        moved = self._with(ops, self.phase)
        moved.rounded = self.rounded and self.rounded.relabelled(places)
        return moved

    @question
    def equals(self, other: Evaluator) -> bool:
        """Whether `inner` is one, decided without its square root."""
        overlap = self._overlap(other)
        square, weights = overlap * overlap, self.weight() * other.weight()
        is_equal = square == weights if (square * weights).is_exact else is_one(square / weights)
        return is_equal and abs(overlap.phase) < 1

    @question
    def sample(self, count: int, rng: np.random.Generator) -> Bits:
        return sample(self._program(), count, rng, self.executor).bits()[:, : self.width]

    @question
    def cost(self, outcome: Bits, qubits: Indices | None) -> int:
        if self._is_stabilizer:
            return 0
        if qubits is None:
            return plan_amplitude(self.ops, self.num_qubits, self._padded(outcome)).cost
        return self._plan_sandwich(ir.layer(ir.PROJECT, qubits, outcome)).cost

    @question
    def sampling_cost(self, count: int) -> int:
        return sampling_cost(self._program(), count) if count and not self._is_stabilizer else 0

    @question
    def weight(self) -> ExactComplex:
        if self._weight is None and self.is_projected:
            plan = self._plan_sandwich(ir.layer(ir.PROJECT, []))
            [weight] = evaluate([plan], self.executor, "Normalising a measured state")
            self._weight = real_part(weight)
        return self._weight or ExactComplex(1)

    @cached_property
    def _folded(self) -> ir.Ops:
        return self.ops if ir.is_clifford(self.ops) else ir.fold(self.ops, self.num_qubits)

    @cached_property
    def _is_stabilizer(self) -> bool:
        return ir.is_clifford(self._folded)

    @cached_property
    def _graph(self) -> GraphState | None:
        """That of a deep stabilizer state, from which later states start."""
        size = self.num_qubits
        if not (has_room_for_graph(size) and self._is_stabilizer):
            return None
        if len(self._folded) <= _ops_to_prepare(size) and not is_deep(self._folded, size):
            return None
        return GraphState.of_basis_state(np.zeros(size, np.uint8)).evolved(self._folded)

    def _known_graph(self) -> GraphState | None:
        return vars(self).get("_graph")

    def _parts(self) -> list[ir.Ops] | None:
        """Its operations in pieces, unless a graph state would take fewer."""
        return [self.ops] if len(self.ops) <= _ops_to_prepare(self.num_qubits) else None

    def _with(self, ops: ir.Ops, phase: Phase, more_ancillas: int = 0) -> Evaluator:
        num_qubits, ancillas = self.num_qubits + more_ancillas, self.ancillas + more_ancillas
        return Evaluator(num_qubits, ops, phase, self.executor, self.is_projected, ancillas)

    def _padded(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Add a zero for each ancilla."""
        ends = [(0, 0)] * (rows.ndim - 1) + [(0, self.ancillas)]
        return np.pad(rows, ends) if self.ancillas else rows

    def _program(self) -> ir.Program:
        """Make the state and measure it."""
        every = np.arange(self.num_qubits)
        gates = self._folded if self._is_stabilizer else self.ops
        steps = [ir.Block(gates), ir.Block(ir.layer(ir.MEASURE, every, every))]
        return ir.Program(self.num_qubits, self.num_qubits, steps, ir.NoiseTable())

    def _normalised(self, value: ExactComplex) -> ExactComplex:
        return value / square_root(self.weight()) if value and self.is_projected else value

    def _per_weight(self, value: ExactComplex) -> ExactComplex:
        return real_part(value / self.weight() if value and self.is_projected else value)

    def _sum(self, ops: ir.Ops, ends: Bits, phase: Phase = NO_PHASE) -> ExactComplex:
        return path_sum(ops, len(ends), ends, phase, self.executor)

    def _overlap(self, other: Evaluator) -> ExactComplex:
        """The inner product, before either state is normalised."""
        ops = ir.join([other.ops, ir.inverse(self.ops)])
        zeros = np.zeros(max(self.num_qubits, other.num_qubits), np.uint8)
        return self._sum(ops, zeros, ir.settled(other.phase + -self.phase, ops))

    def _is_worth_factoring(self, questions: int) -> bool:
        passes = questions // _QUESTIONS_PER_PASS if self._is_stabilizer else questions
        return self._factored is not None or is_worth_sharing(self.num_qubits, passes)

    def _takes_as_batch(self, questions: int) -> bool:
        """Until the batches have cost as much as factoring would. That is then tried, once."""
        if self._is_worth_factoring(questions):
            return False
        self._batches += 1
        if self._batches == 1 + int((self.num_qubits / _QUBITS_FACTORED_IN_A_PASS) ** 3):
            with suppress(ResourceLimitError):
                self._stabilizer_form()
        return self._factored is None

    def _batched(self, outcomes: Bits) -> ExactValues:
        table, which = list[ExactComplex](), []
        for halves, eighths, powers in batched_powers(self._folded, self.num_qubits, outcomes):
            which.append(len(table) + powers.astype(np.intp))
            table += _multiples(
                halves, eighths, self.phase, np.arange(VANISHES + 1, dtype=np.uint8)
            )
        return ExactValues(table, np.concatenate(which))

    def _pauli_powers(self, x: Bits, z: Bits) -> Bytes:
        if self._factored or (len(x) > _QUESTIONS_PER_PASS and self._is_worth_factoring(len(x))):
            return self._stabilizer_form().expectations(x, z)
        means = pulled_back_means(self._folded, ir.NoiseTable().columns(), x + 2 * z)
        return np.where(means, 1 - means, VANISHES).astype(np.uint8)

    def _stabilizer_form(self) -> StabilizerForm:
        if self._factored is None:
            self._factored = StabilizerForm.of(self._folded, self.num_qubits)
        return self._factored

    def _open_sum(self) -> OpenSum:
        if self._opened is None:
            self._opened = OpenSum(self.ops, self.num_qubits)
        return self._opened

    def _from_powers(self, powers: Bytes) -> ExactValues:
        form = self._stabilizer_form().form
        return _multiples(form.halves, form.eighths, self.phase, powers)

    def _plan_sandwich(self, middle: ir.Ops) -> Plan:
        """Plan ⟨0|C† M C|0⟩, where C makes the state and M is `middle`."""
        ops, middle, width = ir.observable_cone(self._folded, self.num_qubits, middle)
        whole = ir.join([ops, middle, ir.inverse(ops)])
        return plan_amplitude(whole, width, np.zeros(width, np.uint8))

    def _plan_mean(self, string: Bits) -> Plan:
        row = string[: self.num_qubits] + 2 * string[self.num_qubits :]
        return self._plan_sandwich(ir.layer(ir.PAULI_CODES[row[row > 0]], np.flatnonzero(row)))

    def _is_worth_listing(self, strings: Bits) -> bool:
        """Whether all amplitudes cost less than a sum for each Pauli string."""
        if len(strings) < 2 or self.num_qubits > _MOST_LISTED_QUBITS:
            return False
        if self.num_qubits <= _ALWAYS_LISTED_QUBITS:
            return True
        if (self.num_qubits + 400 << self.num_qubits) > memory_limit():
            return False
        reading = (len(strings) + self.num_qubits << self.num_qubits) // _FLOATS_PER_STEP
        listing = reading + self._open_sum().table_cost()
        planning = 2 * steps_to_plan(self._folded)
        if listing < len(strings) * planning:
            return True
        return listing < len(strings) * self._plan_mean(strings[len(strings) // 2]).cost

    def _means_from_table(self, strings: Bits) -> list[ExactComplex]:
        """A narrow state lists its amplitudes once, for all strings."""
        rows = CORE_ORDER.rows(np.arange(1 << self.num_qubits), self.num_qubits)
        self._open_sum().tabulate(self.executor)
        values = self._open_sum().amplitudes(rows, self.executor)
        assert isinstance(values, RingValues | FloatValues)
        masks = strings.reshape(len(strings), 2, -1) @ (1 << np.arange(self.num_qubits))
        steps = tracked(range(len(masks)), "Evaluating", "Pauli strings")
        return [self._per_weight(values._pauli_mean(*masks[k].tolist())) for k in steps]

    def _mean_values(self, plans: Iterable[Plan], job: str) -> list[ExactComplex]:
        return [self._per_weight(x) for x in evaluate(plans, self.executor, job)]


class _FromGraph(Evaluator):
    """A state that `evolved` made. Its operations are written out only if a question needs them."""

    _graph: GraphState
    _is_stabilizer = True

    def __init__(self, parent: Evaluator, graph: GraphState, added: ir.Ops, phase: Phase) -> None:
        self.num_qubits, self.ancillas = parent.num_qubits, parent.ancillas
        self.phase, self.executor, self._graph = phase, parent.executor, graph
        parts = parent._parts()
        is_short = parts and sum(map(len, parts)) + len(added) <= _ops_to_prepare(self.num_qubits)
        if parts and len(parts) >= _MOST_PIECES:
            parts = [ir.join(parts)]
        self._pieces = [*parts, added] if parts and is_short else None

    @cached_property
    def ops(self) -> ir.Ops:  # type: ignore[override]
        return ir.join(self._pieces) if self._pieces else self._graph.preparation()

    def _parts(self) -> list[ir.Ops] | None:
        return self._pieces
