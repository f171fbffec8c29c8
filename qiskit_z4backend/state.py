"""Z4State: a core state in Qiskit's bit order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Operation
from qiskit.quantum_info import (
    Clifford,
    DensityMatrix,
    Operator,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    StabilizerState,
    Statevector,
)
from qiskit.result import Counts

from qiskit_z4backend.observables import terms_on
from qiskit_z4backend.reading import translate
from qiskit_z4backend.stabilizers import clifford_of, state_of_stabilizers, state_of_tableau
from z4core.arguments import BasisState, BitOrder, as_distinct_qubits, as_shots
from z4core.circuits import Program, without_final_measurements
from z4core.errors import UnsupportedOperationError
from z4core.f2 import Indices
from z4core.numbers import ExactComplex, weighted_sum
from z4core.planner import Explanation
from z4core.runtime import Executor, as_executor, own_stream, require_memory
from z4core.states import PureState, StateBase, bytes_in_a_dict, common_state, dense

QISKIT_ORDER = BitOrder(first_is_leftmost=False, first_is_lowest=True)


def state_of(program: Program, executor: Executor = None) -> PureState:
    advice = "For one shot's state, use Z4Backend().run(circuit, shots=1).result().get_state()."
    return common_state(without_final_measurements(program), advice, executor)


def _as_circuit(gates: Any) -> QuantumCircuit:
    if isinstance(gates, QuantumCircuit):
        return gates
    if isinstance(gates, np.ndarray):
        gates = Operator(gates)
    if isinstance(gates, Operator) and (gates.num_qubits is None or not gates.is_unitary()):
        raise UnsupportedOperationError("evolve takes a matrix only if it is a unitary on qubits.")
    if not (isinstance(gates, Operation) or hasattr(gates, "to_instruction")):
        raise TypeError(f"evolve needs a circuit or a gate, not {type(gates).__name__}.")
    circuit = QuantumCircuit(gates.num_qubits, getattr(gates, "num_clbits", 0))
    circuit.append(gates, circuit.qubits, circuit.clbits)
    return circuit


class Z4State(StateBase):
    """The state that a circuit makes from |0…0⟩, as `Statevector(circuit)` but at any size.

    In a bit string, qubit 0 is rightmost. An integer is a basis index, and in a list of bits entry
    q belongs to qubit q.

    Args:
        circuit: The circuit. The state is the one before its final measurements. Or else a
            `Clifford` or a `StabilizerState`. Those fix no phase, so the first amplitude that is
            not zero is made positive.
        executor: A `concurrent.futures.Executor` or a Dask `Client` for the branches of long sums.

    Raises:
        UnsupportedOperationError: If a gate is not supported, or the state depends on chance.
    """

    _order = QISKIT_ORDER
    _seeded: np.random.Generator | None = None

    def __init__(
        self, circuit: QuantumCircuit | Clifford | StabilizerState, *, executor: Executor = None
    ) -> None:
        if isinstance(circuit, Clifford | StabilizerState):
            self._pure = state_of_tableau(circuit, as_executor(executor))
        else:
            self._pure = state_of(translate(circuit), as_executor(executor))

    @staticmethod
    def from_stabilizers(
        stabilizers: Iterable[str | Pauli], *, executor: Executor = None
    ) -> Z4State:
        """The state that some Paulis stabilize. Its first amplitude that is not zero is positive.

        Args:
            stabilizers: Labels such as "+XX" and "-ZZ", with qubit 0 rightmost. Some may be
                products of others.
            executor: As for the constructor.

        Returns:
            The state.

        Raises:
            ValueError: If they are malformed, or stabilize no state or more than one.
        """
        return wrap(state_of_stabilizers(stabilizers, as_executor(executor)))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._pure.width

    def probability(self, bits: BasisState, qargs: Sequence[int] | None = None) -> ExactComplex:
        """The probability of an outcome on all qubits, or its marginal on some.

        Args:
            bits: The outcome. A bit string, an integer or a list of bits.
            qargs: The measured qubits, of which the first is rightmost in a bit string. The default
                is all of them.

        Returns:
            The exact probability.

        Raises:
            ValueError: If `bits` does not fit the qubits, or a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._pure.probability(*self._outcome(bits, qargs))

    def probabilities(
        self, qargs: Sequence[int] | None = None, decimals: int | None = None
    ) -> NDArray[np.float64]:
        """The probability of every outcome of some qubits, as floats.

        Args:
            qargs: The qubits, of which the first is an index's lowest bit. The default is all.
            decimals: The places to round to, if any.

        Returns:
            An entry for each outcome.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        chances = self._probabilities(qargs)
        return chances if decimals is None else chances.round(decimals)

    def probabilities_dict(
        self, qargs: Sequence[int] | None = None, decimals: int | None = None
    ) -> dict[str, float]:
        """The probabilities that are not zero. A stabilizer state may have any width.

        Args:
            qargs: The qubits, of which the first is rightmost in a key. The default is all.
            decimals: The places to round to, if any.

        Returns:
            A dict from bit strings to floats.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        rows, chances = self._possible_outcomes(qargs)
        chances = chances if decimals is None else chances.round(decimals)
        labels = QISKIT_ORDER.labels(rows[chances != 0])
        return dict(zip(labels.tolist(), chances[chances != 0].tolist(), strict=True))

    def seed(self, value: Any = None) -> None:
        """Seed `sample_counts` and `sample_memory`. States evolved from this one share its stream.

        Args:
            value: Anything that `np.random.default_rng` takes, or None for fresh shots each time.
        """
        self._seeded = None if value is None else np.random.default_rng(value)

    def sample_memory(self, shots: int, qargs: Sequence[int] | None = None) -> NDArray[np.str_]:
        """Measure copies of the state. A few qubits cost only their light cone.

        Args:
            shots: The number of shots.
            qargs: The qubits, of which the first is rightmost in a string. The default is all.

        Returns:
            A bit string for each shot.

        Raises:
            ValueError: If a qubit is repeated or unknown, or `shots` is negative.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        count, qubits = as_shots(shots, "shots"), self._some_or_all(qargs)
        require_memory(6 * count * len(qubits), f"Taking {count:,} shots", shots=count)
        return QISKIT_ORDER.labels(self._pure.sample(count, self._stream(), qubits))

    def sample_counts(self, shots: int, qargs: Sequence[int] | None = None) -> Counts:
        """Measure copies of the state, and count the outcomes.

        Args:
            shots: The number of shots.
            qargs: The qubits, of which the first is rightmost in a key. The default is all.

        Returns:
            Qiskit's `Counts`.

        Raises:
            ValueError: If a qubit is repeated or unknown, or `shots` is negative.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        count, qubits = as_shots(shots, "shots"), self._some_or_all(qargs)
        size = bytes_in_a_dict(len(qubits))
        rows, counts = self._pure.counts(count, self._stream(), qubits, size)
        counted = dict(zip(QISKIT_ORDER.labels(rows).tolist(), counts.tolist(), strict=True))
        return Counts(counted)

    def expectation_value(
        self,
        oper: Pauli | SparsePauliOp | SparseObservable | str,
        qargs: Sequence[int] | None = None,
    ) -> ExactComplex:
        """The expectation value of an observable.

        Args:
            oper: A `Pauli`, a `SparsePauliOp`, a `SparseObservable` or a Pauli label. A term with
                projectors costs about as much as a marginal.
            qargs: The qubits that it acts on. The default is all of them.

        Returns:
            ⟨state|oper|state⟩. It is exact if the coefficients are whole numbers, and otherwise
            their rounded sum.

        Raises:
            ValueError: If the observable has the wrong width or unbound parameters.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        terms, weights = terms_on(oper, qargs, self.num_qubits)
        return weighted_sum(weights, self._pure.expectations(terms))

    def inner(self, other: Z4State) -> ExactComplex:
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
        if not isinstance(other, Z4State):
            raise TypeError(f"inner needs another Z4State, not {type(other).__name__}.")
        return self._pure.inner(other._pure)

    def evolve(self, other: Any, qargs: Sequence[int] | None = None) -> Z4State:
        """The state after more gates. A deep Clifford circuit is factored once, and then reused.

        Args:
            other: A circuit, a gate, a matrix, or an operator that `QuantumCircuit.append` takes.
            qargs: The qubits that it acts on. The default is the operator's own, or else all.

        Returns:
            A new state. This one does not change.

        Raises:
            UnsupportedOperationError: If it is not supported, or not unitary.
            ValueError: If it does not fit the qubits.
            TypeError: If it is no circuit or operation.
        """
        circuit = _as_circuit(other)
        if qargs is None:
            qargs = getattr(other, "qargs", None)
        qubits = self._some_or_all(qargs)
        if len(qubits) != circuit.num_qubits:
            raise ValueError(f"The gates act on {circuit.num_qubits} qubits, not on {len(qubits)}.")
        program = translate(circuit, from_zero=False, rounding=self._pure.rounding)
        return self._evolved(program, qubits)

    def to_statevector(self) -> Statevector:
        """All 2ⁿ amplitudes as floats.

        Returns:
            The dense state, with its phase.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return Statevector(dense.vector(self._pure, first_is_lowest=True))

    def to_density_matrix(self, qargs: Sequence[int] | None = None) -> DensityMatrix:
        """The reduced state of some qubits. A few of them work at any width.

        Args:
            qargs: The qubits, of which the first becomes qubit 0. The default is all of them.

        Returns:
            Qiskit's `DensityMatrix`.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return DensityMatrix(dense.density_matrix(self._pure, self._some_or_all(qargs)[::-1]))

    def entropy(self, qargs: Sequence[int] | None = None) -> float:
        """The entanglement between some qubits and the others.

        A stabilizer state may be cut anywhere. Any other needs the smaller side's density matrix.

        Args:
            qargs: The qubits on one side. The default is all of them, which gives zero.

        Returns:
            The von Neumann entropy of their reduced state, in bits.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return dense.entropy(self._pure, self._some_or_all(qargs))

    def to_stabilizer_state(self) -> StabilizerState:
        """The state as a tableau, which has no global phase.

        Returns:
            Qiskit's `StabilizerState`.

        Raises:
            UnsupportedOperationError: If the circuit does not simplify to Clifford gates.
        """
        return StabilizerState(clifford_of(self._pure))

    def cost(
        self,
        bits: BasisState | None = None,
        qargs: Sequence[int] | None = None,
        *,
        shots: int | None = None,
    ) -> int:
        """Estimate the work of an amplitude, a marginal or some shots, without doing it.

        This is what the budget limits. It counts the work that non-Clifford gates cause.

        Args:
            bits: The outcome of the amplitude or the marginal.
            qargs: The qubits of the marginal.
            shots: A number of shots of all qubits, in place of `bits`.

        Returns:
            The steps, of which one core takes about three million a second. They are zero for a
            Clifford circuit.

        Raises:
            TypeError: Unless just one of `bits` and `shots` is given.
        """
        return self._cost(bits, qargs, shots)

    def explain(
        self,
        bits: BasisState | None = None,
        qargs: Sequence[int] | None = None,
        *,
        shots: int | None = None,
        observable: Any = None,
    ) -> Explanation:
        """Plan a question without answering it, even if it is past the budget.

        Args:
            bits: The outcome of an amplitude or a marginal.
            qargs: The qubits of the marginal.
            shots: A number of shots of all qubits, in place of `bits`.
            observable: An observable, on `qargs` or on all qubits, in place of `bits`.

        Returns:
            The chosen `engine`, with its `steps` and `memory`. Print it to see every engine.
        """
        terms = None if observable is None else terms_on(observable, qargs, self.num_qubits)[0]
        return self._explain(bits, qargs if terms is None else None, shots, terms)

    def _stream(self) -> np.random.Generator:
        return own_stream(self._seeded) if self._seeded else np.random.default_rng()

    def _positions(self, qubits: Any) -> Indices:
        return as_distinct_qubits(qubits, self.num_qubits, "qargs")

    def __repr__(self) -> str:
        return f"<Z4State of {self.num_qubits} qubits>"


def wrap(state: PureState) -> Z4State:
    wrapped = object.__new__(Z4State)
    wrapped._pure = state
    return wrapped
