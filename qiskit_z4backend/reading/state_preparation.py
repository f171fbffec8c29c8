"""`initialize` and `prepare_state`, where their definitions would lose what is exact."""

import numpy as np
from qiskit.circuit.library import Initialize, StatePreparation
from qiskit.quantum_info import Statevector

from qiskit_z4backend.reading.descriptions import definition_of
from z4core.arguments import CORE_ORDER
from z4core.circuits import X, layer
from z4core.numbers import TOLERANCE
from z4core.translation import Fragment, Refusal, Site, stabilizer_preparation

_FIRST_ROUNDED = 2**53


def _wide_integer(gate: StatePreparation, site: Site) -> int | None:
    """A basis index that the gate's parameter, which is a float, cannot hold exactly."""
    if len(gate.params) != 1 or isinstance(rounded := gate.params[0], str):
        return None
    if abs(rounded) < _FIRST_ROUNDED:
        return None
    given = getattr(gate, "_params_arg", None)
    if not isinstance(given, int) or complex(given) != rounded:
        raise Refusal(site, "has an integer that Qiskit has rounded. Give it as a bit string.")
    return given


def wide_basis_state(gate: StatePreparation, site: Site) -> Fragment | None:
    if (index := _wide_integer(gate, site)) is None:
        return None
    return Fragment(layer(X, np.flatnonzero(CORE_ORDER.bits(index, gate.num_qubits))))


def stabilizer_vector(gate: StatePreparation) -> Fragment | None:
    """Gates that make the gate's parameters from |0…0⟩, if those are a stabilizer state."""
    is_vector = len(gate.params) == 2**gate.num_qubits and not isinstance(gate.params[0], str)
    return stabilizer_preparation(gate.params) if is_vector else None


def as_on_zeros(gate: StatePreparation) -> Fragment | None:
    """Clifford gates that do to |0…0⟩ what `gate` does, if there are any."""
    if gate.name != "state_preparation" or not (fragment := stabilizer_vector(gate)):
        return None  # the inverse has another name
    # Qiskit goes by the definition. That may be from earlier parameters, and on one qubit it can
    # lose the vector's phase.
    known = definition_of(gate) if gate.num_qubits == 1 else getattr(gate, "_definition", None)
    return fragment if known is None else stabilizer_preparation(Statevector(known).data)


def after_the_resets(operation: Initialize, site: Site) -> StatePreparation:
    """The gate that prepares the state. `Statevector` goes by the present parameters alone."""
    params = operation.params
    if isinstance(params[0], str):
        return StatePreparation("".join(params))
    if len(params) > 1:
        return StatePreparation(params, normalize=abs(np.linalg.norm(params) - 1) <= TOLERANCE)
    index = _wide_integer(definition_of(operation).data[-1].operation, site)
    return StatePreparation(index or int(params[0].real), operation.num_qubits)
