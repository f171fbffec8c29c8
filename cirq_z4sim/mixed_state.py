"""Z4MixedState: a noisy or dynamic circuit's state, in Cirq's bit order."""

from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_z4sim.job import DEFAULT_ORDER, Job
from cirq_z4sim.noise import noise_of
from cirq_z4sim.state import CIRQ_ORDER, Z4State, letters_of, numbers_of
from z4core.arguments import as_distinct_qubits
from z4core.f2 import Bytes, Indices
from z4core.runtime import Executor, as_executor
from z4core.states import MixedState, MixedStateBase, common_state


class Z4MixedState(MixedStateBase):
    """The average over all of a circuit's noise, measurements and resets. It takes no shots.

    Bit strings and indices are big-endian, and `qargs` is a list of Cirq's qubits. Its answers are
    floats, and nothing is truncated.

    Args:
        circuit: The circuit. Its final measurements count too.
        noise: A noise model, or a channel to put on every qubit after every moment.
        twirl: Replace each channel by its Pauli twirl, which is cheap but approximate.
        qubit_order: The order of the qubits, of which the first is an index's highest bit.
        executor: A `concurrent.futures.Executor` or a Dask `Client` for the slices of long sums.

    Raises:
        UnsupportedOperationError: If an operation cannot be simulated.
    """

    _order = CIRQ_ORDER

    def __init__(
        self,
        circuit: cirq.AbstractCircuit,
        noise: cirq.NOISE_MODEL_LIKE = None,
        twirl: bool = False,
        *,
        qubit_order: cirq.QubitOrderOrList = DEFAULT_ORDER,
        executor: Executor = None,
    ) -> None:
        job = Job(circuit, noise_of(noise, twirl), qubit_order)
        self._qubits, (program, _) = tuple(job.qubits), job.translate(cirq.ParamResolver())
        self._qubit_map = {qubit: k for k, qubit in enumerate(self._qubits)}
        self._mixed = MixedState(program, len(self._qubits), as_executor(executor))

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The qubits, in their order."""
        return self._qubits

    def to_density_matrix(self, qargs: Sequence[cirq.Qid] | None = None) -> NDArray[np.complex128]:
        """The reduced state of some qubits. A few of them work at any width.

        Args:
            qargs: The qubits. The default is all of them.

        Returns:
            A matrix whose indices are big-endian in those qubits.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._matrix(qargs)

    def fidelity(self, pure_state: Z4State | cirq.AbstractCircuit | NDArray[Any]) -> float:
        """The fidelity to a pure state, as `cirq.fidelity` defines it.

        Args:
            pure_state: A `final_state` of `Z4Simulator` on the same qubits, a circuit that makes
                one, or a vector of amplitudes.

        Returns:
            ⟨ψ|ρ|ψ⟩.

        Raises:
            ValueError: If the qubits differ.
            TypeError: If it is no such state.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        if isinstance(pure_state, np.ndarray):
            return self._fidelity(pure_state)
        if isinstance(pure_state, cirq.AbstractCircuit):
            numbers_of(pure_state.all_qubits(), self._qubit_map)
            program, _ = Job(pure_state, noise_of(None, False), self._qubits).translate(
                cirq.ParamResolver()
            )
            return self._fidelity(common_state(program, "fidelity needs a pure state."))
        if not isinstance(pure_state, Z4State):
            raise TypeError(f"fidelity needs a pure state, not {type(pure_state).__name__}.")
        return self._fidelity(pure_state._in_order(self._qubits))

    def _positions(self, qubits: Any) -> Indices:
        return as_distinct_qubits(numbers_of(qubits, self._qubit_map), len(self._qubits), "qargs")

    def _terms(self, observable: Any, qargs: Any) -> tuple[Bytes, NDArray[np.complex128]]:
        if qargs is not None:
            raise TypeError("A Pauli string names its own qubits, so it takes no qargs.")
        terms = [*cirq.PauliSum.wrap(observable)]
        letters = letters_of(terms, self._qubits)
        return letters, np.array([term.coefficient for term in terms], complex)
