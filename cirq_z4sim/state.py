"""A core state on named qubits, in Cirq's bit order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_z4sim.reading import Contents, translate
from cirq_z4sim.seeds import as_source, stream_from
from z4core.arguments import BasisState, BitOrder, as_shots
from z4core.circuits import ONLY_GATES, pauli_rows
from z4core.errors import UnsupportedOperationError
from z4core.f2 import Bytes, Indices
from z4core.numbers import ExactComplex, weighted_sum
from z4core.planner import Explanation
from z4core.states import PureState, StateBase, dense

Terms = Sequence[cirq.PauliString]

CIRQ_ORDER = BitOrder(first_is_leftmost=True, first_is_lowest=False)

_MOST_PRINTED_QUBITS = 10
_PAULI_NUMBERS = {cirq.X: 1, cirq.Z: 2, cirq.Y: 3}


class Z4State(StateBase):
    """An exact state. Bit strings, lists of bits and integers are big-endian in `qubits`."""

    _order = CIRQ_ORDER

    def __init__(self, state: PureState, qubits: Sequence[cirq.Qid]) -> None:
        self._pure, self._qubits = state, tuple(qubits)

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The qubits, in the order that was simulated."""
        return self._qubits

    @cached_property
    def qubit_map(self) -> dict[cirq.Qid, int]:
        """Each qubit's position."""
        return {qubit: k for k, qubit in enumerate(self._qubits)}

    def probability(
        self, bits: BasisState, qubits: Sequence[cirq.Qid] | None = None
    ) -> ExactComplex:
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

    def probabilities(self, qubits: Sequence[cirq.Qid] | None = None) -> NDArray[np.float64]:
        """The probability of every outcome of some qubits, as floats.

        Args:
            qubits: The measured qubits. The default is all of them.

        Returns:
            A vector whose index is big-endian in those qubits.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._probabilities(qubits)

    def probabilities_dict(self, qubits: Sequence[cirq.Qid] | None = None) -> dict[int, float]:
        """The probabilities that are not zero. A stabilizer state may have any width.

        Args:
            qubits: The measured qubits. The default is all of them.

        Returns:
            A dict whose keys are big-endian integers, as in `cirq.Result.histogram`.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        rows, chances = self._possible_outcomes(qubits)
        return dict(zip(CIRQ_ORDER.indices(rows), chances.tolist(), strict=True))

    def sample(
        self,
        qubits: Sequence[cirq.Qid] | None = None,
        repetitions: int = 1,
        seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None,
    ) -> NDArray[np.uint8]:
        """Measure copies of the state. A few qubits cost only their light cone.

        Args:
            qubits: The qubits to measure. The default is all of them.
            repetitions: The number of shots.
            seed: As for `Z4Simulator`.

        Returns:
            Zeros and ones, of shape (repetitions, qubits).

        Raises:
            ValueError: If a qubit is unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        numbers = numbers_of(self._qubits if qubits is None else qubits, self.qubit_map)
        distinct, columns = np.unique(np.array(numbers, np.int32), return_inverse=True)
        count, rng = as_shots(repetitions, "repetitions"), stream_from(as_source(seed))
        return self._pure.sample(count, rng, distinct)[:, columns]

    def inner(self, other: Z4State) -> ExactComplex:
        """The overlap with another state, with its phase. Qubits are matched by identity.

        Args:
            other: A state of the same kind, on the same qubits.

        Returns:
            ⟨self|other⟩.

        Raises:
            ValueError: If the qubits differ.
            TypeError: If `other` is not such a state.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        if not isinstance(other, Z4State):
            raise TypeError(
                f"inner needs another state of Z4Simulator, not {type(other).__name__}."
            )
        return self._pure.inner(other._in_order(self._qubits))

    def evolve(self, operations: cirq.OP_TREE | cirq.AbstractCircuit) -> Z4State:
        """The state after more gates. A deep Clifford circuit is factored once, and then reused.

        Args:
            operations: A circuit, or any tree of operations, on the state's qubits.

        Returns:
            A new state. This one does not change.

        Raises:
            UnsupportedOperationError: If an operation is not supported, or not unitary.
            ValueError: If it is on another qubit.
            TypeError: If something is not an operation.
        """
        if isinstance(operations, cirq.PauliSum | cirq.LinearCombinationOfOperations):
            raise TypeError(
                "evolve applies operations one after another, and takes no sum of them."
            )
        contents = Contents([[*cirq.flatten_to_ops(operations)]])
        numbers_of(contents.qubits, self.qubit_map)
        try:
            rounding = self._pure.rounding
            program, _ = translate(
                [contents], self._qubits, cirq.ParamResolver(), rounding=rounding
            )
        except ValueError:  # a state keeps no records for a condition to read
            if any(map(cirq.control_keys, contents.operations)):
                raise UnsupportedOperationError(ONLY_GATES) from None
            raise
        return self._evolved(program)

    def cost(
        self,
        bits: BasisState | None = None,
        qubits: Sequence[cirq.Qid] | None = None,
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
        qubits: Sequence[cirq.Qid] | None = None,
        *,
        shots: int | None = None,
        observable: cirq.PauliSumLike | None = None,
    ) -> Explanation:
        """Plan a question without answering it, even if it is past the budget.

        Args:
            bits: The outcome of an amplitude or a marginal.
            qubits: The qubits of the marginal.
            shots: A number of shots of all qubits, in place of `bits`.
            observable: A sum of Pauli strings, in place of `bits`.

        Returns:
            The chosen `engine`, with its `steps` and `memory`. Print it to see every engine.
        """
        terms = (
            None
            if observable is None
            else letters_of([*cirq.PauliSum.wrap(observable)], self._qubits)
        )
        return self._explain(bits, qubits, shots, terms)

    def state_vector(self) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats. `to_numpy` is another name for it.

        Returns:
            A vector whose index is big-endian in `qubits`.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return dense.vector(self._pure, first_is_lowest=False)

    to_numpy = state_vector

    def density_matrix_of(self, qubits: Sequence[cirq.Qid] | None = None) -> NDArray[np.complex128]:
        """The reduced state of some qubits, at any width. `to_density_matrix` is another name.

        Args:
            qubits: The qubits. The default is all of them.

        Returns:
            A matrix whose indices are big-endian in those qubits.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return dense.density_matrix(self._pure, self._some_or_all(qubits))

    to_density_matrix = density_matrix_of

    def entropy(self, qubits: Sequence[cirq.Qid] | None = None) -> float:
        """The entanglement between some qubits and the others.

        A stabilizer state may be cut anywhere. Any other needs the smaller side's density matrix.

        Args:
            qubits: The qubits on one side. The default is all of them, which gives zero.

        Returns:
            The von Neumann entropy of their reduced state, in bits.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return dense.entropy(self._pure, self._some_or_all(qubits))

    def to_tableau(self) -> cirq.CliffordTableau:
        """The state as a tableau, which has no global phase.

        Returns:
            A tableau whose qubits are in the order of `qubits`.

        Raises:
            UnsupportedOperationError: If the circuit does not simplify to Clifford gates.
        """
        x, z, signs = dense.tableau(self._pure)
        return cirq.CliffordTableau(len(self._qubits), rs=signs, xs=x, zs=z)

    def copy(self) -> Z4State:
        """Do nothing, since a state never changes.

        Returns:
            The state itself.
        """
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Z4State):
            return NotImplemented
        return self._qubits == other._qubits and self._pure.equals(other._pure)

    def __str__(self) -> str:
        if len(self._qubits) > _MOST_PRINTED_QUBITS:
            return repr(self)
        return cirq.dirac_notation(self.state_vector())

    def __repr__(self) -> str:
        return f"<Z4State of {len(self._qubits)} qubits>"

    def _in_order(self, order: Sequence[cirq.Qid]) -> PureState:
        return self._pure.relabelled(places_in(self._qubits, order))

    def _positions(self, qubits: Iterable[cirq.Qid]) -> Indices:
        return super()._positions(numbers_of(qubits, self.qubit_map))

    def _expectations(self, observables: Sequence[Terms]) -> list[complex]:
        return expectations(observables, self._qubits, self._pure.expectations)


def numbers_of(qubits: Iterable[cirq.Qid], qubit_map: Mapping[cirq.Qid, int]) -> list[int]:
    if not isinstance(qubits, Iterable):
        raise TypeError(f"Expected a list of qubits, not {qubits!r}.")
    try:
        return [qubit_map[qubit] for qubit in qubits]
    except KeyError as error:
        raise ValueError(f"{error.args[0]!r} is not one of the simulated qubits.") from None


def letters_of(terms: Terms, qubits: Sequence[cirq.Qid]) -> Bytes:
    paulis, qubit_map = pauli_rows(len(terms), len(qubits)), {q: k for k, q in enumerate(qubits)}
    for row, term in zip(paulis, terms, strict=True):
        if cirq.is_parameterized(term):
            raise ValueError(f"The observable {term} has unresolved symbols.")
        row[numbers_of(term.keys(), qubit_map)] = [_PAULI_NUMBERS[gate] for gate in term.values()]
    return paulis


def expectations(
    observables: Sequence[Terms], qubits: Sequence[cirq.Qid], means: Callable[[Bytes], Any]
) -> list[complex]:
    """All terms of all observables go to `means` together, so that they share its work."""
    terms = [term for observable in observables for term in observable]
    values = means(letters_of(terms, qubits))
    weights = np.array([term.coefficient for term in terms], complex)
    spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, observables)]))]
    if isinstance(values, np.ndarray):
        return [complex(weights[span] @ values[span]) for span in spans]
    return [complex(weighted_sum(weights[span], values._part(span))) for span in spans]


def places_in(own: Sequence[cirq.Qid], order: Sequence[cirq.Qid]) -> NDArray[np.int32]:
    """The place of each of some qubits in another order of the same ones."""
    if strays := set(own) ^ set(order):
        raise ValueError(f"The two sets of qubits differ: only one has {min(strays)!r}.")
    numbers = {qubit: k for k, qubit in enumerate(order)}
    return np.array([numbers[qubit] for qubit in own], np.int32)
