"""The IR of one Qiskit operation, from its type, its matrix or its definition."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ControlFlowOp,
    ControlModifier,
    Delay,
    Gate,
    InverseModifier,
    Measure,
    Operation,
    ParameterExpression,
    Reset,
    Store,
)
from qiskit.circuit.library import (
    PauliEvolutionGate,
    PermutationGate,
    StatePreparation,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, SparseObservable, SparsePauliOp

from qiskit_z4backend.noise import channel_fragment, is_channel
from qiskit_z4backend.reader import read
from z4core.circuits.noise import NoiseTable
from z4core.circuits.ops import X, layer
from z4core.simulation.bits import CORE_ORDER
from z4core.translation.fragment import (
    MEASUREMENT,
    NOT_FINITE,
    NOTHING,
    QUBIT_RESET,
    Fragment,
    Refusal,
    Site,
    global_phase,
    in_sequence,
    permutation_swaps,
)
from z4core.translation.listing import Nesting, derive_kinds, expand
from z4core.translation.matrices import (
    MAX_MATRIX_QUBITS,
    TOO_WIDE,
    from_matrix,
    from_parts_or_whole,
)

_STANDARD_TYPES = {name: gate.base_class for name, gate in get_standard_gate_name_mapping().items()}


def site_of(operation: Operation | CircuitInstruction, width: int) -> Site:
    params = getattr(operation, "params", ())
    shown = [f"{p:.9g}" if isinstance(p, float) else p for p in params]
    is_short = 0 < len(shown) <= 4 and all(
        isinstance(p, str | int | ParameterExpression) for p in shown
    )
    arguments = f"({', '.join(map(str, shown))})" if is_short else ""
    return Site(operation.name + arguments, tuple(range(width)))


def _require_numbers(params: Any, site: Site) -> None:
    for param in params:
        if isinstance(param, ParameterExpression) and param.parameters:
            names = ", ".join(sorted(map(str, param.parameters)))
            raise Refusal(
                site, f"has unbound parameters: {names}. Bind them with assign_parameters."
            )
        if isinstance(param, ParameterExpression | float) and not np.isfinite(complex(param)):
            raise Refusal(site, NOT_FINITE)
        if isinstance(param, ParameterExpression) and complex(param).imag:
            raise Refusal(site, "has an angle that is not real. Give it a real value.")


def phase_of(circuit: QuantumCircuit, place: str) -> Fragment:
    site = Site("The global phase", (), place.removesuffix(" at "))
    _require_numbers([circuit.global_phase], site)
    return global_phase(float(circuit.global_phase), site)


@lru_cache(maxsize=4096)
def _standard_fragment(name: str, params: tuple[float, ...]) -> Fragment:
    gate = _STANDARD_TYPES[name](*params)
    parts = partial(Operations().of_definition, gate) if gate.num_qubits > 2 else None
    return from_matrix(gate.to_matrix(), gate.num_qubits, lambda: site_of(gate, 0).subject, parts)


def _own_matrix(operation: Operation) -> Any:
    """The matrix that Qiskit's `Statevector` would use before it looks at a definition."""
    if operation.num_qubits <= MAX_MATRIX_QUBITS and hasattr(operation, "to_matrix"):
        try:
            return operation.to_matrix()
        except QiskitError:
            return None
    return None


def _whole_matrix(circuit: QuantumCircuit) -> Any:
    try:
        return Operator(circuit).data if circuit.num_qubits <= MAX_MATRIX_QUBITS else None
    except (QiskitError, TypeError):  # it is not unitary, or has a free parameter
        return None


class Operations:
    """Derives the operations of one circuit, each of them once."""

    def __init__(self) -> None:
        self.noise, self.nesting = NoiseTable(), Nesting()
        self._derived: dict[int, tuple[Operation, Fragment]] = {}

    def of_instruction(self, instruction: CircuitInstruction) -> Fragment | None:
        """The instruction's fragment, or None if it is control flow or a store."""
        if instruction.is_standard_gate() and instruction.name in _STANDARD_TYPES:
            if params := instruction.params:
                _require_numbers(params, site_of(instruction, len(instruction.qubits)))
            return _standard_fragment(instruction.name, tuple(map(float, params)))
        operation = instruction.operation
        if isinstance(operation, ControlFlowOp | BreakLoopOp | ContinueLoopOp | Store):
            return None
        return self.of_operation(operation)

    def of_operation(self, operation: Operation) -> Fragment:
        if id(operation) not in self._derived:
            self._derived[id(operation)] = operation, self._derive(operation)
        return self._derived[id(operation)][1]

    def of_circuit(self, circuit: QuantumCircuit, name: str) -> Fragment:
        """The fragment of a definition."""
        place, wires = f'inside "{name}" at ', np.arange(circuit.width(), dtype=np.int32)
        with self.nesting.deeper():
            listing, parts = read(circuit, wires, place), [phase_of(circuit, place)]
            kinds = derive_kinds(listing, lambda k: self.of_instruction(circuit.data[k]))
        for part in expand(listing, kinds):
            if isinstance(part, int):
                site = Site(circuit.data[part].name, (), listing.locate(part))
                raise Refusal(site, "is control flow in a definition. Add it with compose instead.")
            parts.append(part)
        return in_sequence(parts)

    def of_definition(self, operation: Operation) -> Fragment:
        return self.of_circuit(_definition(operation, site_of(operation, 0)), operation.name)

    def _derive(self, operation: Operation) -> Fragment:
        if isinstance(operation, Barrier):
            return NOTHING
        site = site_of(operation, operation.num_qubits)
        _require_numbers(getattr(operation, "params", ()), site)
        if isinstance(operation, Delay):
            return NOTHING
        if isinstance(operation, Measure | Reset):
            return MEASUREMENT if isinstance(operation, Measure) else QUBIT_RESET
        if isinstance(operation, PermutationGate):
            return Fragment(permutation_swaps(operation.pattern.tolist()))
        if isinstance(operation, StatePreparation) and operation._from_int:
            # Its definition rounds the integer to a float's 53 bits.
            bits = CORE_ORDER.bits(operation._params_arg, operation.num_qubits)
            return Fragment(layer(X, np.flatnonzero(bits)))
        if isinstance(operation, Clifford):
            return self.of_circuit(operation.to_circuit(), operation.name)
        if is_channel(operation):
            return channel_fragment(operation, site, self.noise, self.of_circuit)
        if isinstance(operation, AnnotatedOperation):
            return self._annotated(operation, site)
        formula = _product_formula(operation)
        if formula is None and (matrix := _own_matrix(operation)) is not None:
            is_derived = isinstance(operation, UnitaryGate | PauliEvolutionGate)  # from the matrix
            parts = None if is_derived else partial(self.of_definition, operation)
            return from_matrix(matrix, operation.num_qubits, lambda: site.subject, parts)
        definition = _definition(operation, site) if formula is None else formula
        fragment = from_parts_or_whole(
            lambda: self.of_circuit(definition, operation.name), lambda: _whole_matrix(definition)
        )
        assert fragment
        return fragment

    def _annotated(self, operation: AnnotatedOperation, site: Site) -> Fragment:
        _require_numbers([float(getattr(each, "power", 1)) for each in operation.modifiers], site)
        if operation.num_qubits <= MAX_MATRIX_QUBITS:
            try:
                matrix = operation.to_matrix()
            except (QiskitError, TypeError):
                raise Refusal(site, "modifies an operation without a matrix. Define it.") from None
            parts = partial(self._modified, operation, site)
            return from_matrix(matrix, operation.num_qubits, lambda: site.subject, parts)
        return self._modified(operation, site)

    def _modified(self, operation: AnnotatedOperation, site: Site) -> Fragment:
        if not operation.modifiers:
            return self.of_operation(operation.base_op)
        *inner, last = operation.modifiers
        base = AnnotatedOperation(operation.base_op, inner) if inner else operation.base_op
        power = -1 if isinstance(last, InverseModifier) else getattr(last, "power", None)
        if power is not None and float(power).is_integer():
            with self.nesting.deeper():
                fragment = self.of_operation(base)
            return (fragment.inverse(site) if power < 0 else fragment).repeated(abs(int(power)))
        if isinstance(last, ControlModifier) and isinstance(base, Gate):
            controlled = base.control(last.num_ctrl_qubits, None, last.ctrl_state, annotated=False)
            return self.of_operation(controlled)
        raise Refusal(site, TOO_WIDE)


def _definition(operation: Operation, site: Site) -> QuantumCircuit:
    if isinstance(operation, UnitaryGate):
        raise Refusal(site, TOO_WIDE)
    if isinstance(operation, PauliEvolutionGate):
        raise Refusal(site, "has terms that do not commute. Decompose it into the gates you mean.")
    definition = getattr(operation, "definition", None)
    if not isinstance(definition, QuantumCircuit):
        raise Refusal(site, "has neither a matrix nor a definition. Define it, or remove it.")
    if (definition.num_qubits, definition.num_clbits) != (
        operation.num_qubits,
        operation.num_clbits,
    ):
        raise Refusal(site, "has a definition of another width than its own. Correct the gate.")
    return definition


def _product_formula(operation: Operation) -> QuantumCircuit | None:
    """The rotations of a Pauli evolution, if its terms commute so that their product is exact."""
    if not isinstance(operation, PauliEvolutionGate):
        return None
    parts = operation.operator if isinstance(operation.operator, list) else [operation.operator]
    total = SparsePauliOp.sum(
        [SparsePauliOp.from_sparse_observable(SparseObservable(part)) for part in parts]
    )
    if not all(total.paulis.commutes(pauli).all() for pauli in total.paulis):
        return None
    return PauliEvolutionGate(total, operation.time).definition
