"""Qiskit's tableaus and lists of stabilizers, to and from the core's states."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Pauli, PauliList, StabilizerState, Statevector

from z4core.numbers import NO_PHASE
from z4core.paths import Ket
from z4core.runtime import Executor
from z4core.states import PureState, dense
from z4core.translation import preparation_of_group


def clifford_of(state: PureState) -> Clifford:
    return Clifford(np.column_stack(dense.tableau(state)), validate=False, copy=False)


class StabilizerWithVector(StabilizerState):
    """A saved stabilizer state that also reads as its vector, which is made when first wanted."""

    def __init__(self, state: PureState) -> None:
        super().__init__(clifford_of(state))
        self._state = state

    @cached_property
    def data(self) -> np.ndarray:
        return dense.vector(self._state, first_is_lowest=True)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.data, dtype, copy=copy)

    def __getitem__(self, key: int | str) -> Any:
        return Statevector(self.data)[key]

    def __eq__(self, other: Any) -> Any:
        is_vector = isinstance(other, Statevector)
        return Statevector(self.data) == other if is_vector else super().__eq__(other)

    def equiv(self, other: Any, *tolerances: Any, **named: Any) -> Any:
        if isinstance(other, Statevector | np.ndarray | list):
            return Statevector(self.data).equiv(other, *tolerances, **named)
        return super().equiv(other)

    def copy(self) -> StabilizerState:
        """Qiskit makes other states by changing a copy, so that has no vector."""
        return StabilizerState(self.clifford.copy())


def _stabilized(rows: np.ndarray, executor: Executor) -> PureState:
    width = rows.shape[1] // 2
    x, z, signs = rows[:, :width], rows[:, width:-1], rows[:, -1]
    return PureState(
        Ket(width, preparation_of_group(x, z, signs, first_is_lowest=True)), NO_PHASE, executor
    )


def state_of_tableau(given: Clifford | StabilizerState, executor: Executor) -> PureState:
    clifford = given.clifford if isinstance(given, StabilizerState) else given
    return _stabilized(clifford.stab, executor)


def state_of_stabilizers(stabilizers: Iterable[str | Pauli], executor: Executor) -> PureState:
    if isinstance(stabilizers, str | Pauli) or not isinstance(stabilizers, Iterable):
        raise TypeError(f"Expected a list of Pauli labels, not {type(stabilizers).__name__}.")
    try:
        paulis = [Pauli(each) for each in stabilizers]
    except QiskitError as error:
        raise ValueError(f"Each stabilizer must be a label such as '-XZ': {error}") from None
    if len(widths := {pauli.num_qubits for pauli in paulis}) != 1:
        raise ValueError(f"The stabilizers must have one width, but have {sorted(widths)}.")
    strings = PauliList(paulis)
    if len(imaginary := np.flatnonzero(strings.phase % 2)):
        raise ValueError(f"Stabilizer {imaginary[0]} has a factor of i, so it stabilizes nothing.")
    return _stabilized(np.column_stack([strings.x, strings.z, strings.phase == 2]), executor)
