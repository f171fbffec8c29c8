"""An operation's matrix and its definition. Where it has both, Qiskit goes by the matrix.

Qiskit remembers a definition once it has been asked for, even if the parameters then change. So
these functions ask a copy, and the user's own operation stays as it was.
"""

import copy
from collections.abc import Hashable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, ControlledGate, Gate, Operation
from qiskit.circuit.library import PauliEvolutionGate, UGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, PauliList, SparseObservable, SparsePauliOp

from z4core.translation import MAX_MATRIX_QUBITS, are_many_controls

_LONGEST_SPELLING = 64


def has_matrix_method(operation: Operation) -> bool:
    to_matrix = getattr(type(operation), "to_matrix", Gate.to_matrix)
    return hasattr(operation, "__array__") or to_matrix is not Gate.to_matrix


def fresh_copy(operation: Operation) -> Any:
    """A matrix follows the present parameters, so a gate that has one is defined afresh."""
    twin: Any = copy.copy(operation)
    if isinstance(twin, Gate) and twin.mutable and has_matrix_method(twin):
        twin.definition = None
    return twin


def definition_of(operation: Operation) -> Any:
    try:
        definition = getattr(twin := fresh_copy(operation), "definition", None)
    except TypeError:  # it is derived from a matrix, which a free parameter keeps it from having
        if not operation.is_parameterized():
            raise
        return None
    is_lost = definition is None and isinstance(twin, Gate) and has_matrix_method(twin)
    return getattr(copy.copy(operation), "definition", None) if is_lost else definition


def spelling_of(circuit: QuantumCircuit) -> Hashable:
    """All that there is to a short circuit of standard gates, or None for any other."""
    if len(circuit.data) > _LONGEST_SPELLING:
        return None
    steps = list(circuit.data)
    if not all(step.is_standard_gate() for step in steps):
        return None
    gates = ((step.name, step.qubits, *step.params) for step in steps)
    return tuple(circuit.qubits), circuit.global_phase, *gates


def holds_own_matrix(operation: Operation) -> bool:
    """Whether it is, or is made of, a gate that is not standard and has a matrix."""
    if has_matrix_method(operation):
        return not CircuitInstruction(operation).is_standard_gate()
    parts = getattr(definition_of(operation), "data", ())
    return any(not each.is_standard_gate() and holds_own_matrix(each.operation) for each in parts)


def is_plainly_controlled(gate: ControlledGate) -> bool:
    """Whether a gate has many controls, and is no more than its base gate under them.

    Some have ancillas or several targets, a CU gate has a phase that its base lacks, and binding
    parameters does not reach the definition of a base.
    """
    base, count = gate.base_gate, gate.num_ctrl_qubits
    if base is None or not gate.base_class.__module__.startswith("qiskit."):
        return False
    if not are_many_controls(count, gate.num_qubits) or count + base.num_qubits != gate.num_qubits:
        return False
    if isinstance(base, UGate):
        return len(base.params) == 3
    if isinstance(base, UnitaryGate) or CircuitInstruction(base).is_standard_gate():
        return True
    return not base.params and not holds_own_matrix(base)


def own_matrix(operation: Operation) -> Any:
    """The matrix that Qiskit's `Statevector` would use before it looks at a definition."""
    if isinstance(operation, AnnotatedOperation):
        operation = AnnotatedOperation(fresh_copy(operation.base_op), operation.modifiers)
    try:
        return operation.to_matrix() if hasattr(operation, "to_matrix") else None
    except (QiskitError, NotImplementedError, TypeError):  # it has none, or has a free parameter
        return None


def has_custom_matrix(operation: Operation) -> bool:
    """Whether a class from outside Qiskit gives the matrix. Nothing ties that to a definition."""
    methods = (getattr(operation, name, None) for name in ("to_matrix", "__array__"))
    return any(each and not str(each.__module__).startswith("qiskit.") for each in methods)


def whole_matrix(circuit: QuantumCircuit) -> Any:
    try:
        return Operator(circuit.copy()).data if circuit.num_qubits <= MAX_MATRIX_QUBITS else None
    except (QiskitError, TypeError):  # it is not unitary, or has a free parameter
        return None


def is_only_a_matrix(operation: Operation) -> bool:
    """Whether it has no definition, or one that is derived from its matrix or approximates that."""
    if isinstance(operation, UnitaryGate | PauliEvolutionGate):
        return True
    return has_custom_matrix(operation) and definition_of(operation) is None


def is_spelt_for_compilers(operation: Operation) -> bool:
    """Whether an assertion should read a gate by its definition, to keep in step with a compiler.

    An evolution that has no matrix, for its width or its free time, then means its product formula.
    """
    if isinstance(operation, PauliEvolutionGate):
        return operation.num_qubits > MAX_MATRIX_QUBITS or operation.is_parameterized()
    if not isinstance(operation, ControlledGate) or not is_plainly_controlled(operation):
        return False
    return CircuitInstruction(operation.base_gate).is_standard_gate()


def _clashing_groups(paulis: PauliList) -> NDArray[np.int32]:
    """A label for each Pauli, such that those with different labels commute."""
    from scipy.sparse import csgraph, csr_array  # slow to import

    clashes = csr_array(paulis.x, dtype=np.int32) @ csr_array(paulis.z, dtype=np.int32).T
    clashes += clashes.T
    clashes.data %= 2
    clashes.eliminate_zeros()
    return csgraph.connected_components(clashes)[1]


def _with_commuting_projectors(parts: list[Any]) -> SparseObservable | None:
    """The sum of some operators, if it has projectors and its terms plainly commute.

    A controlled evolution is such a sum. In Paulis alone, each projector would double its terms.
    """
    if not any(isinstance(part, SparseObservable) for part in parts):
        return None
    total = reduce(SparseObservable.__add__, map(SparseObservable, parts)).simplify(0.0)
    codes, qubits = np.array(total.bit_terms), np.array(total.indices)
    terms = np.repeat(np.arange(len(total)), np.diff(total.boundaries).astype(int))
    bases = np.zeros((len(total), total.num_qubits), np.uint8)
    bases[terms, qubits] = codes & 3  # the bits above say which eigenstate it projects on
    projected = bases[:, np.unique(qubits[codes > 3])]
    if not projected.size or ((projected != projected.max(axis=0)) & (projected > 0)).any():
        return None
    labels = _clashing_groups(PauliList.from_symplectic(bases & 1 > 0, bases & 2 > 0))
    return total if len(set(labels)) == len(total) else None


def product_formula(operation: Operation) -> QuantumCircuit | None:
    """A Pauli evolution as an exact product of smaller ones, if it has commuting parts."""
    if not isinstance(operation, PauliEvolutionGate):
        return None
    parts = operation.operator if isinstance(operation.operator, list) else [operation.operator]
    if terms := _with_commuting_projectors(parts):
        return PauliEvolutionGate(terms, operation.time).definition
    if any(np.count_nonzero(np.array(getattr(part, "bit_terms", [])) > 3) for part in parts):
        return None
    total = SparsePauliOp.sum(
        [SparsePauliOp.from_sparse_observable(SparseObservable(part)) for part in parts]
    )
    total = total.simplify(0, 0) if len(total) > 1 else total
    if len(total) == 1:
        return PauliEvolutionGate(total, operation.time).definition
    labels, circuit = _clashing_groups(total.paulis), QuantumCircuit(operation.num_qubits)
    is_alone = np.bincount(labels)[labels] == 1
    if is_alone.any():
        circuit = PauliEvolutionGate(total[is_alone], operation.time).definition
    for label in np.unique(labels[~is_alone]):
        group = total[labels == label]
        support = np.flatnonzero((group.paulis.x | group.paulis.z).any(axis=0))
        if len(support) == operation.num_qubits and len(group) == len(total):
            return None
        paulis = PauliList.from_symplectic(group.paulis.z[:, support], group.paulis.x[:, support])
        gate = PauliEvolutionGate(SparsePauliOp(paulis, group.coeffs), operation.time)
        circuit.append(gate, support.tolist())
    return circuit
