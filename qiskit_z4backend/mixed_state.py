"""Z4MixedState: a noisy or dynamic circuit's state, in Qiskit's bit order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, DensityMatrix, StabilizerState, Statevector

from qiskit_z4backend.observables import terms_on
from qiskit_z4backend.options import noise_of
from qiskit_z4backend.reading import translate
from qiskit_z4backend.state import QISKIT_ORDER, Z4State
from z4core.arguments import as_distinct_qubits
from z4core.f2 import Bytes, Indices
from z4core.runtime import Executor, as_executor
from z4core.states import MixedState, MixedStateBase


class Z4MixedState(MixedStateBase):
    """The average over all of a circuit's noise, measurements and resets. It takes no shots.

    In a bit string, qubit 0 is rightmost. Its answers are floats, and nothing is truncated.

    Args:
        circuit: The circuit. Its final measurements count too.
        noise_model: An Aer `NoiseModel`, whose errors attach as they do on `Z4Backend`.
        twirl: Replace each channel by its Pauli twirl, which is cheap but approximate.
        executor: A `concurrent.futures.Executor` or a Dask `Client` for the slices of long sums.

    Raises:
        UnsupportedOperationError: If an operation cannot be simulated.
    """

    _order = QISKIT_ORDER

    def __init__(
        self,
        circuit: QuantumCircuit,
        noise_model: Any = None,
        twirl: bool = False,
        *,
        executor: Executor = None,
    ) -> None:
        program = translate(circuit, noise_of(noise_model, twirl))
        self._mixed = MixedState(program, circuit.num_qubits, as_executor(executor))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._mixed.width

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
        return DensityMatrix(self._matrix(qargs))

    def fidelity(
        self, pure_state: Z4State | QuantumCircuit | Clifford | StabilizerState | Statevector
    ) -> float:
        """The fidelity to a pure state, as `state_fidelity` defines it.

        Args:
            pure_state: A `Z4State`, anything that one is made from, or a `Statevector`.

        Returns:
            ⟨ψ|ρ|ψ⟩.

        Raises:
            ValueError: If the widths differ.
            TypeError: If it is no such state.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        if isinstance(pure_state, Statevector):
            return self._fidelity(pure_state.data)
        if isinstance(pure_state, QuantumCircuit | Clifford | StabilizerState):
            pure_state = Z4State(pure_state)
        if not isinstance(pure_state, Z4State):
            raise TypeError(f"fidelity needs a pure state, not {type(pure_state).__name__}.")
        return self._fidelity(pure_state._pure)

    def _positions(self, qubits: Any) -> Indices:
        return as_distinct_qubits(qubits, self.num_qubits, "qargs")

    def _terms(self, observable: Any, qargs: Any) -> tuple[Bytes, NDArray[np.complex128]]:
        return terms_on(observable, qargs, self.num_qubits)
