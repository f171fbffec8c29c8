"""The Result that holds each experiment's counts and its state."""

from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit.result import Result
from qiskit.result.models import ExperimentResult, ExperimentResultData

from qiskit_z4backend.state import Z4State, state_of, wrap
from z4core.circuits import Program, without_final_measurements
from z4core.runtime import Executor, require_memory
from z4core.shots import History
from z4core.states import PureState, state_before_readout

_BYTES_PER_DIGIT = 260  # Qiskit spells a vector's outcomes in arrays, with a string for each digit


class LazyState:
    """An experiment's state, worked out when first wanted. A history makes it one shot's."""

    def __init__(self, program: Program, history: History | None, executor: Executor) -> None:
        self._program, self._history, self._executor = program, history, executor

    @cached_property
    def state(self) -> PureState:
        if self._history is None or without_final_measurements(self._program).is_unitary():
            return state_of(self._program, self._executor)
        return state_before_readout(self._history, self._program, self._executor)

    def __reduce__(self) -> tuple[Any, ...]:
        return LazyState, (self._program, self._history, None)  # an executor belongs to its process


class Z4Result(Result):
    """A Qiskit `Result` that also gives each experiment's exact state."""

    def __init__(self, *, states: list[LazyState] | None = None, **fields: Any) -> None:
        super().__init__(**fields)
        self._states = states or []

    def get_state(self, experiment: QuantumCircuit | str | int | None = None) -> Z4State:
        """The state before the final measurements. After a run of one shot, it is that shot's.

        Args:
            experiment: A circuit, its name or its index. It may be left out if there is only one.

        Returns:
            The exact state.

        Raises:
            UnsupportedOperationError: If there were several shots and their states may differ.
            QiskitError: If there is no such experiment.
        """
        index = self._numbered.data(experiment)["index"]
        if not self._states:
            raise ValueError("This result has no states: to_dict and from_dict do not carry them.")
        return wrap(self._states[index].state)

    @cached_property
    def _numbered(self) -> Result:
        """A result whose data are the indices, so that Qiskit's own rules choose the experiment."""
        results = [
            ExperimentResult(1, True, ExperimentResultData(index=k), header=each.header)
            for k, each in enumerate(self.results)
        ]
        return Result(backend_name="", backend_version="", job_id="", success=True, results=results)

    def get_counts(self, experiment: QuantumCircuit | str | int | None = None) -> Any:
        """The counts. Without any, Qiskit gives the probabilities of a saved vector.

        Args:
            experiment: A circuit, its name or its index. Without one, all experiments are given.

        Returns:
            A dict from each outcome to its count, or a list of such dicts.

        Raises:
            QiskitError: If the experiment has neither.
            ResourceLimitError: If a vector's probabilities cannot fit in memory.
        """
        size = 0
        for each in range(len(self.results)) if experiment is None else [experiment]:
            data = self.data(each)
            if "counts" not in data and isinstance(vector := data.get("statevector"), Statevector):
                size += np.count_nonzero(vector.data) * _BYTES_PER_DIGIT * vector.num_qubits
        require_memory(int(size), "Listing a saved vector's probabilities")
        return super().get_counts(experiment)

    def get_statevector(
        self, experiment: QuantumCircuit | str | int | None = None, decimals: int | None = None
    ) -> Statevector:
        """The vector that the circuit saved under Aer's default label, or else `get_state` as one.

        Args:
            experiment: A circuit, its name or its index. It may be left out if there is only one.
            decimals: The places to round to, if any.

        Returns:
            All 2ⁿ amplitudes as floats.

        Raises:
            UnsupportedOperationError: If there were several shots and their states may differ.
            ResourceLimitError: If they cannot fit in memory.
        """
        if "statevector" in self.data(experiment):
            return super().get_statevector(experiment, decimals)
        vector = self.get_state(experiment).to_statevector()
        return vector if decimals is None else Statevector(vector.data.round(decimals))
