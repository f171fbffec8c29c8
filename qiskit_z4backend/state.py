"""Z4State: a core state in Qiskit's bit order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp, Statevector

from qiskit_z4backend.translation import translate
from z4core.exact import ExactComplex
from z4core.simulation.bits import BitOrder
from z4core.simulation.collapse import common_state, without_final_measurements
from z4core.simulation.program import Program
from z4core.simulation.state import BasisState, State
from z4core.simulation.values import weighted_sum
from z4core.tasks import Executor, as_executor
from z4core.validation import as_distinct_qubits

QISKIT_ORDER = BitOrder(first_is_leftmost=False, first_is_lowest=True)


def state_of(program: Program, executor: Executor = None) -> State:
    advice = "For one shot's state, use Z4Backend().run(circuit, shots=1).result().get_state()."
    return common_state(without_final_measurements(program), advice, executor)


def as_pauli_sum(observable: Any) -> SparsePauliOp:
    if isinstance(observable, SparseObservable):
        return SparsePauliOp.from_sparse_observable(observable)
    if isinstance(observable, str):
        if not observable.lstrip("+-ij") or observable.lstrip("+-ij").strip("IXYZ"):
            raise ValueError(f"{observable!r} is not a Pauli label, such as 'XZ' or '-IY'.")
        observable = Pauli(observable)
    if not isinstance(observable, Pauli | SparsePauliOp):
        raise TypeError(f"Expected a Pauli or a SparsePauliOp, not {type(observable).__name__}.")
    terms = SparsePauliOp(observable)
    if terms.parameters:
        raise ValueError(f"The observable has unbound parameters: {list(terms.parameters)}.")
    return terms


class Z4State:
    """The state that a circuit makes from |0…0⟩, as `Statevector(circuit)` but at any size.

    In a bit string, qubit 0 is rightmost. An integer is a basis index, and in a list of bits entry
    q belongs to qubit q.

    Args:
        circuit: The circuit. The state is the one before its final measurements.
        executor: A `concurrent.futures.Executor` or a Dask `Client` for the branches of long sums.

    Raises:
        UnsupportedOperationError: If a gate is not supported, or the state depends on chance.
    """

    def __init__(self, circuit: QuantumCircuit, *, executor: Executor = None) -> None:
        self._state = state_of(translate(circuit), as_executor(executor))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._state.num_qubits

    def amplitude(self, bits: BasisState) -> ExactComplex:
        """⟨bits|state⟩, with its phase."""
        return self._state.amplitude(QISKIT_ORDER.bits(bits, self.num_qubits))

    def amplitudes(self, rows: Iterable[BasisState]) -> Sequence[ExactComplex]:
        """Many amplitudes from one factorisation. `np.asarray` turns them into complex128."""
        return self._state.amplitudes(QISKIT_ORDER.rows(rows, self.num_qubits))

    def probability(self, bits: BasisState, qargs: Sequence[int] | None = None) -> ExactComplex:
        """The probability of an outcome on all qubits, or on `qargs` with qargs[0] rightmost."""
        return self._state.probability(*self._outcome(bits, qargs))

    def expectation_value(
        self, oper: Pauli | SparsePauliOp | str, qargs: Sequence[int] | None = None
    ) -> ExactComplex:
        """⟨state|oper|state⟩, where `oper` acts on `qargs` or on all qubits.

        The result is exact if the coefficients are whole numbers, and otherwise their rounded sum.
        """
        terms = as_pauli_sum(oper)
        if qargs is not None:
            qubits = as_distinct_qubits(qargs, self.num_qubits, "qargs").tolist()
            if len(qubits) != terms.num_qubits:
                raise ValueError(
                    f"The observable acts on {terms.num_qubits} qubits; qargs has {len(qubits)}."
                )
            terms = terms.apply_layout(qubits, self.num_qubits)
        values = self._state._ket.expectations(terms.paulis.x, terms.paulis.z)
        weights = terms.coeffs.astype(complex) * np.array([1, -1j, -1, 1j])[terms.paulis.phase]
        return weighted_sum(weights, values)

    def inner(self, other: Z4State) -> ExactComplex:
        """⟨self|other⟩, with its phase."""
        if not isinstance(other, Z4State):
            raise TypeError(f"inner needs another Z4State, not {type(other).__name__}.")
        return self._state.inner(other._state)

    def to_statevector(self) -> Statevector:
        """All 2ⁿ amplitudes as floats.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return Statevector(self._state.to_vector())

    def cost(
        self,
        bits: BasisState | None = None,
        qargs: Sequence[int] | None = None,
        *,
        shots: int | None = None,
    ) -> int:
        """The estimated steps for `amplitude(bits)`, `probability(bits, qargs)` or some shots.

        This is what the budget limits. It is zero for a Clifford circuit.
        """
        return self._state.cost(*self._outcome(bits, qargs), shots=shots)

    def _outcome(self, bits: Any, qargs: Sequence[int] | None) -> tuple[Any, Any]:
        qubits = None if qargs is None else as_distinct_qubits(qargs, self.num_qubits, "qargs")
        width = self.num_qubits if qubits is None else len(qubits)
        return None if bits is None else QISKIT_ORDER.bits(bits, width), qubits

    def __repr__(self) -> str:
        return f"<Z4State of {self.num_qubits} qubits>"


def wrap(state: State) -> Z4State:
    wrapped = object.__new__(Z4State)
    wrapped._state = state
    return wrapped
