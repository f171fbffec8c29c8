"""The Result that holds each experiment's counts and its state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit.result import Result

from qiskit_z4backend.state import Z4State, wrap
from z4core.errors import Z4Error
from z4core.simulation.state import State
from z4core.tasks import Executor


class LazyState:
    """An experiment's state, or the reason that it has none, worked out when first wanted."""

    def __init__(self, source: Callable[[Executor], State] | State | Z4Error) -> None:
        self._source = source
        self.executor: Executor = None

    def get(self) -> State:
        source = self._source
        if isinstance(source, Z4Error):
            raise source
        self._source = state = source if isinstance(source, State) else source(self.executor)
        state._ket.executor = self.executor
        return state

    def __reduce__(self) -> tuple[Any, ...]:
        try:  # a program's classical functions cannot be pickled
            return LazyState, (self.get(),)
        except Z4Error as error:
            return LazyState, (error,)


class Z4Result(Result):
    """A Qiskit `Result` that also gives each experiment's exact state."""

    def __init__(self, *, states: list[LazyState] | None = None, **fields: Any) -> None:
        super().__init__(**fields)
        self._states = states or []

    def get_state(self, experiment: QuantumCircuit | str | int | None = None) -> Z4State:
        """The state before the final measurements. After a run of one shot, it is that shot's.

        Args:
            experiment: A circuit, its name or its index. It may be left out if there is only one.

        Raises:
            UnsupportedOperationError: If there were several shots and their states may differ.
        """
        found = self._get_experiment(experiment)
        for each, state in zip(self.results, self._states, strict=False):
            if each is found:
                return wrap(state.get())
        raise ValueError("This result has no states: to_dict and from_dict do not carry them.")

    def get_statevector(
        self, experiment: QuantumCircuit | str | int | None = None, decimals: int | None = None
    ) -> Statevector:
        """`get_state` as a dense vector, rounded to `decimals` if that is given."""
        vector = self.get_state(experiment).to_statevector()
        return vector if decimals is None else Statevector(vector.data.round(decimals))
