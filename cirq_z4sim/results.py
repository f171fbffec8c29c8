"""What `simulate` and `simulate_moment_steps` return."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_z4sim.state import Z4State


class _Views:
    """What the results and steps of `cirq.Simulator` tell about their state."""

    def _viewed(self) -> Z4State:
        raise NotImplementedError

    @property
    def qubit_map(self) -> Mapping[cirq.Qid, int]:
        """Each qubit's position."""
        return self._viewed().qubit_map

    def state_vector(self, copy: bool = True) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats.

        Args:
            copy: Has no effect, since the array is always new.

        Returns:
            A vector whose index is big-endian in the qubits.

        Raises:
            ResourceLimitError: If they cannot fit in memory.
        """
        return self._viewed().state_vector()

    def dirac_notation(self, decimals: int = 2) -> str:
        """Write the state as a sum of kets.

        Args:
            decimals: The places to round to.

        Returns:
            Text such as `0.71|00⟩ + 0.71|11⟩`.

        Raises:
            ResourceLimitError: If the amplitudes cannot fit in memory.
        """
        return cirq.dirac_notation(self.state_vector(), decimals)

    def density_matrix_of(self, qubits: Sequence[cirq.Qid] | None = None) -> NDArray[np.complex128]:
        """The reduced state of some qubits. A few of them work at any width.

        Args:
            qubits: The qubits, in order. The default is all of them.

        Returns:
            The density matrix, as floats.

        Raises:
            ValueError: If a qubit is repeated or unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self._viewed().density_matrix_of(qubits)

    def bloch_vector_of(self, qubit: cirq.Qid) -> NDArray[np.float64]:
        """The Bloch vector of one qubit.

        Args:
            qubit: The qubit.

        Returns:
            ⟨X⟩, ⟨Y⟩ and ⟨Z⟩, as floats.

        Raises:
            ValueError: If the qubit is unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        terms: Any = [[cirq.PauliString({qubit: pauli})] for pauli in (cirq.X, cirq.Y, cirq.Z)]
        return np.real(self._viewed()._expectations(terms))

    def _qid_shape_(self) -> tuple[int, ...]:
        return (2,) * len(self.qubit_map)


class Z4TrialResult(_Views, cirq.SimulationTrialResult[Z4State]):
    """One shot's final state, and in `measurements` the latest record of each key."""

    def __init__(
        self,
        params: cirq.ParamResolver,
        measurements: Mapping[str, np.ndarray],
        final_simulator_state: Z4State,
    ) -> None:
        super().__init__(params, measurements, final_simulator_state)
        self._state = final_simulator_state

    @property
    def final_state(self) -> Z4State:
        """The exact state, normalised and with its phase."""
        return self._state

    @cached_property
    def final_state_vector(self) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats."""
        return self.state_vector()

    def _viewed(self) -> Z4State:
        return self._state

    def __str__(self) -> str:
        return f"measurements: {super().__str__()}\noutput state: {self.final_state}"


class Z4StepResult(_Views, cirq.StepResult[Z4State]):
    """One shot after one moment. Its state is worked out only if it is asked for."""

    def __init__(self, state: Callable[[], Z4State], measurements: Mapping[str, list[int]]) -> None:
        self._make_state, self._latest = state, dict(measurements)

    @property
    def measurements(self) -> Mapping[str, Sequence[int]]:
        """Each key's latest record."""
        return self._latest

    @cached_property
    def state(self) -> Z4State:
        """The exact state, normalised and with its phase."""
        return self._make_state()

    def sample(
        self,
        qubits: Sequence[cirq.Qid],
        repetitions: int = 1,
        seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None,
    ) -> NDArray[np.uint8]:
        """Measure copies of the state.

        Args:
            qubits: The qubits to measure.
            repetitions: The number of shots.
            seed: As for `Z4Simulator`.

        Returns:
            Zeros and ones, of shape (repetitions, qubits).

        Raises:
            ValueError: If a qubit is unknown.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return self.state.sample(qubits, repetitions, seed)

    def _viewed(self) -> Z4State:
        return self.state

    _simulator_state = _viewed

    def __str__(self) -> str:
        records = (
            f"{key}={''.join(map(str, bits))}" for key, bits in sorted(self.measurements.items())
        )
        return f"{' '.join(records)}\n{self.state}".removeprefix("\n")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text("Z4StepResult(...)" if cycle else str(self))
