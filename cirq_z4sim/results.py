"""What `simulate` and `simulate_moment_steps` return."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_z4sim.state import Z4State


def as_generator(seed: cirq.RANDOM_STATE_OR_SEED_LIKE) -> np.random.Generator:
    """A generator that draws its own seed from one of Cirq's, so that this advances as in Cirq."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(cirq.value.parse_random_state(seed).randint(2**31, size=4))


class Z4TrialResult(cirq.SimulationTrialResult[Z4State]):
    """One shot's measurements and final state."""

    @property
    def final_state(self) -> Z4State:
        """The exact state, normalised and with its phase."""
        return self._final_simulator_state

    @cached_property
    def final_state_vector(self) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats."""
        return self.final_state.state_vector()

    def __str__(self) -> str:
        return f"measurements: {super().__str__()}\noutput state: {self.final_state}"


class Z4StepResult(cirq.StepResult[Z4State]):
    """One shot after one moment. Its state is worked out only if it is asked for."""

    def __init__(self, state: Callable[[], Z4State], measurements: Mapping[str, list[int]]) -> None:
        self._make_state, self._measurements = state, dict(measurements)

    @cached_property
    def state(self) -> Z4State:
        """The exact state, normalised and with its phase."""
        return self._make_state()

    def state_vector(self, copy: bool = True) -> NDArray[np.complex128]:
        """All 2ⁿ amplitudes as floats, always in a new array."""
        return self.state.state_vector()

    def sample(
        self,
        qubits: Sequence[cirq.Qid],
        repetitions: int = 1,
        seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None,
    ) -> NDArray[np.uint8]:
        """Measure copies of the state. The result has shape (repetitions, qubits)."""
        positions = self.state._positions(qubits)
        return self.state._state.sample(repetitions, as_generator(seed))[:, positions]

    def _simulator_state(self) -> Any:
        return self.state

    def __str__(self) -> str:
        records = (
            f"{key}={''.join(map(str, bits))}" for key, bits in sorted(self.measurements.items())
        )
        return f"{' '.join(records)}\n{self.state}".removeprefix("\n")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text("Z4StepResult(...)" if cycle else str(self))
