"""Aer's `save_*` instructions as marks, and the states that its `set_*` instructions give."""

from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Operation
from qiskit.circuit.library import Initialize
from qiskit.quantum_info import Clifford, PauliList

from z4core.circuits import Mark, Matrix, Paulis
from z4core.f2 import Bytes, Indices
from z4core.translation import MAX_KRAUS_QUBITS, Refusal, Site

OF_WHOLE_STATES = (
    *("save_state", "save_statevector", "save_statevector_dict", "save_stabilizer"),
    *("save_clifford", "save_amplitudes", "save_amplitudes_sq"),
)
OF_PROBABILITIES = "save_probabilities", "save_probabilities_dict"
OF_MEANS = "save_expval", "save_expval_var"
SAVES = (*OF_WHOLE_STATES, *OF_PROBABILITIES, *OF_MEANS, "save_density_matrix")
SETS = "set_statevector", "set_stabilizer", "set_density_matrix"

_MOST_QUBITS_BY_MEANS = 8  # up to here, probabilities come from the means of all strings of Zs
_ROUNDING_ERROR = 1e-15


class Save(NamedTuple):
    name: str
    key: str
    subtype: str  # single, list, average or accum, after c_ if it is for each value of the bits
    qubits: Indices
    params: list[Any]
    trail: str


def is_save_or_set(operation: Operation) -> bool:
    is_directive = getattr(operation, "_directive", False)
    return is_directive and operation.name.startswith(("save_", "set_"))


def require_supported(operation: Operation, site: Site) -> None:
    if operation.name not in SAVES + SETS:
        raise Refusal(site, f"is for another method than z4sim's. Use {', '.join(SAVES + SETS)}.")


def as_initialize(operation: Operation) -> Initialize:
    return Initialize(np.asarray(operation.params[0], complex).tolist(), normalize=True)


def as_clifford(operation: Operation) -> Clifford:
    return Clifford.from_dict(operation.params[0])


def as_preparation(operation: Operation, site: Site) -> Matrix:
    """Kraus operators that take |0…0⟩ to a density matrix's eigenvectors, with their weights."""
    if operation.num_qubits > MAX_KRAUS_QUBITS:
        raise Refusal(site, f"is on more than {MAX_KRAUS_QUBITS} qubits. Prepare it with channels.")
    weights, vectors = np.linalg.eigh(operation.params[0])
    kept = np.flatnonzero(weights > _ROUNDING_ERROR)
    operators = [
        np.roll(vectors, -k, axis=1) * (weights[k] / weights[kept].sum()) ** 0.5 for k in kept
    ]
    return np.array(operators, complex)


def strings_of(save: Save) -> Bytes:
    """Those of a save of means, as rows of Pauli numbers."""
    strings = PauliList([label for label, _ in save.params])
    return np.ascontiguousarray(strings.x + 2 * strings.z, np.uint8)


def _paulis(save: Save) -> Paulis | None:
    count = len(save.qubits)
    if save.name in OF_MEANS:
        return Paulis(save.qubits, strings_of(save))
    if save.name in OF_PROBABILITIES and count <= _MOST_QUBITS_BY_MEANS:
        has_z = np.arange(1 << count)[:, None] >> np.arange(count) & 1
        return Paulis(save.qubits, 2 * has_z.astype(np.uint8))
    return None


def mark_for(operation: Any, site: Site, num_clbits: int) -> Mark:
    qubits, subtype = np.array(site.qubits, np.int32), operation._subtype
    save = Save(operation.name, operation.label, subtype, qubits, [*operation.params], site.trail)
    return Mark(save, range(num_clbits * subtype.startswith("c_")), True, _paulis(save))
