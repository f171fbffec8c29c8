"""The IR of one Qiskit operation, from its type, its matrix or its definition."""

import math
from collections.abc import Hashable
from functools import lru_cache, partial
from itertools import product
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
    ControlledGate,
    ControlModifier,
    Delay,
    Gate,
    Instruction,
    InverseModifier,
    Measure,
    Operation,
    Parameter,
    ParameterExpression,
    Reset,
    Store,
)
from qiskit.circuit.library import (
    DiagonalGate,
    Initialize,
    MultiplierGate,
    PauliEvolutionGate,
    PermutationGate,
    StatePreparation,
    UCGate,
    UCPauliRotGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Clifford

from qiskit_z4backend.reading.channels import error_in, identity_of, is_channel, parts_of
from qiskit_z4backend.reading.descriptions import (
    definition_of,
    fresh_copy,
    has_custom_matrix,
    holds_own_matrix,
    is_only_a_matrix,
    is_plainly_controlled,
    is_spelt_for_compilers,
    own_matrix,
    product_formula,
    spelling_of,
    whole_matrix,
)
from qiskit_z4backend.reading.free_parameters import ROTATIONS, as_angle, literal_rotation, template
from qiskit_z4backend.reading.instructions import read
from qiskit_z4backend.reading.measurements import measurement_or_reset
from qiskit_z4backend.reading.noise_model import NO_NOISE, Noise
from qiskit_z4backend.reading.saves import is_save_or_set
from qiskit_z4backend.reading.state_preparation import (
    after_the_resets,
    as_on_zeros,
    stabilizer_vector,
    wide_basis_state,
)
from z4core.circuits import (
    MEASURE,
    RESET,
    NoiseTable,
    Rows,
    X,
    as_ops,
    controlled_x,
    layer,
    permutation_swaps,
    require_room,
)
from z4core.f2 import Indices
from z4core.numbers import TOLERANCE, Phase
from z4core.translation import (
    MAX_MATRIX_QUBITS,
    MAX_PROBED_MATRIX_QUBITS,
    NOT_FINITE,
    NOTHING,
    Fragment,
    Listing,
    Nesting,
    Refusal,
    Rules,
    Site,
    are_many_controls,
    assuming_zeros,
    derive_kinds,
    expand,
    fit_phase,
    from_diagonal,
    from_matrix,
    from_parts_or_whole,
    in_sequence,
    lowered,
    phase_by,
    require_narrow_matrix,
    rounded_as_a_whole,
    with_controls,
    with_phase_of,
    with_unknown_phase,
)
from z4core.verification import are_proportional

_STANDARD_TYPES = {name: gate.base_class for name, gate in get_standard_gate_name_mapping().items()}
_MEASURE, _MEASUREMENT = Measure(), Fragment(as_ops([(MEASURE, 0, 1)]))  # a singleton never changes
_LARGEST_ADDED = 100  # a definition adds angles together, which loses the last digits of large ones


def site_of(operation: Operation | CircuitInstruction, width: int) -> Site:
    params = getattr(operation, "params", ())
    shown = [f"{p:.9g}" if isinstance(p, float) else p for p in params]
    is_short = 0 < len(shown) <= 4 and all(
        isinstance(p, str | int | ParameterExpression) for p in shown
    )
    arguments = f"({', '.join(map(str, shown))})" if is_short else ""
    return Site(operation.name + arguments, tuple(range(width)))


def _require_numbers(params: Any, site: Site, rules: Rules) -> None:
    for param in params:
        if isinstance(param, ParameterExpression) and param.parameters:
            if rules.is_literal:
                continue
            names = ", ".join(sorted(map(str, param.parameters)))
            raise Refusal(
                site, f"has unbound parameters: {names}. Bind them with assign_parameters."
            )
        if isinstance(param, ParameterExpression | float) and not np.isfinite(complex(param)):
            raise Refusal(site, NOT_FINITE)
        if isinstance(param, ParameterExpression) and complex(param).imag:
            raise Refusal(site, "has an angle that is not real. Give it a real value.")


def phase_of(circuit: QuantumCircuit, place: str, rules: Rules) -> Fragment:
    if isinstance(circuit.global_phase, float) and not circuit.global_phase:
        return NOTHING
    site = Site("The global phase", (), place.removesuffix(" at "))
    _require_numbers([circuit.global_phase], site, rules)
    if rules.is_literal:
        return phase_by(as_angle(circuit.global_phase))
    return rules.global_phase(float(circuit.global_phase), site)


@lru_cache(maxsize=4096)
def _standard_fragment(name: str, params: tuple[float, ...], rules: Rules) -> Fragment:
    gate = _STANDARD_TYPES[name](*params)
    parts = partial(Operations(rules).of_definition, gate) if gate.num_qubits > 2 else None
    matrix, width = gate.to_matrix(), gate.num_qubits
    return from_matrix(matrix, width, lambda: site_of(gate, 0).subject, rules, parts, params)


class Operations:
    """Derives the operations of one circuit, each of them once.

    With `reads_vectors`, a stabilizer state's vector is prepared by Clifford gates of our own.
    """

    def __init__(
        self, rules: Rules, noise: Noise = NO_NOISE, *, reads_vectors: bool = False
    ) -> None:
        self.rules = rules
        self.noise, self.channels, self.nesting = noise, NoiseTable(), Nesting()
        self._errors: dict[int, tuple[Any, Fragment]] = {}
        self._lowered: dict[Hashable, Fragment] = {}  # equal errors share one
        self._reads_vectors, self.has_read_vector = reads_vectors, False
        self._derived: dict[int, tuple[Operation, Fragment]] = {}  # held, so ids stay their own
        self._spelt: dict[Hashable, Fragment] = {}  # Qiskit copies a gate each time it is appended

    def listing(self, circuit: QuantumCircuit, wires: Indices, place: str) -> Listing:
        return read(circuit, wires, place, ROTATIONS if self.rules.is_literal else ())

    def of_listed(self, step: CircuitInstruction, listing: Listing, index: int) -> Fragment | None:
        return template(step.name) if listing.needs_template(index) else self.of_instruction(step)

    def of_instruction(self, instruction: CircuitInstruction) -> Fragment | None:
        """The instruction's fragment, or None if it must be translated where it stands."""
        if instruction.is_standard_gate() and instruction.name in _STANDARD_TYPES:
            name, params = instruction.name, instruction.params
            if not all(map(self._is_plain, params)):
                _require_numbers(params, site_of(instruction, len(instruction.qubits)), self.rules)
            if params and self.rules.is_literal:
                if rotation := literal_rotation(name, params, self.rules.terms):
                    return rotation
                if instruction.is_parameterized() or max(map(abs, params)) < _LARGEST_ADDED:
                    return self.of_definition(instruction.operation)
            return _standard_fragment(name, tuple(map(float, params)), self.rules)
        operation = instruction.operation
        if operation is _MEASURE and len(instruction.qubits) == len(instruction.clbits) == 1:
            return _MEASUREMENT
        if isinstance(operation, ControlFlowOp | BreakLoopOp | ContinueLoopOp | Store):
            return None
        if is_save_or_set(operation) or operation.name == "roerror":
            return None
        sizes = len(instruction.qubits), len(instruction.clbits)
        if sizes != (operation.num_qubits, operation.num_clbits):
            if not isinstance(operation, Measure | Reset):
                reason = "is on the wrong number of qubits or bits. Correct the circuit."
                raise Refusal(site_of(operation, sizes[0]), reason)
            operation = Instruction(
                "measure" if isinstance(operation, Measure) else "reset", *sizes, []
            )
        return self.of_operation(operation)

    def _is_plain(self, param: Any) -> bool:
        if isinstance(param, float):
            return math.isfinite(param)
        return self.rules.is_literal and isinstance(param, Parameter)

    def of_operation(self, operation: Operation) -> Fragment:
        if id(operation) not in self._derived:
            self._derived[id(operation)] = operation, self._derive(operation)
        return self._derived[id(operation)][1]

    def of_circuit(self, circuit: QuantumCircuit, name: str) -> Fragment:
        """The fragment of a definition."""
        place, wires = f'inside "{name}" at ', np.arange(circuit.width(), dtype=np.int32)
        with self.nesting.deeper():
            listing, parts = (
                self.listing(circuit, wires, place),
                [phase_of(circuit, place, self.rules)],
            )
            kinds = derive_kinds(listing, lambda k: self.of_listed(circuit.data[k], listing, k))
        for part in expand(listing, kinds):
            if isinstance(part, int):
                site = Site(circuit.data[part].name, (), listing.locate(part))
                kind = (
                    "one of Aer's instructions"
                    if circuit.data[part].is_directive() and site.subject != "store"
                    else "control flow"
                )
                raise Refusal(site, f"is {kind} in a definition. Add it with compose instead.")
            parts.append(part)
        return in_sequence(parts)

    def of_error(self, error: Any, site: Site) -> Fragment:
        """The fragment of one of Aer's errors, or of a Kraus instruction."""
        if id(error) not in self._errors:
            if (key := identity_of(error)) not in self._lowered:
                read_gate, twirl = self.of_instruction, self.noise.twirl
                parts = parts_of(error, read_gate, site, self.rules, twirl=twirl)
                self._lowered[key] = in_sequence([lowered(x, self.channels, site) for x in parts])
            self._errors[id(error)] = error, self._lowered[key]
        return self._errors[id(error)][1]

    def of_vector(self, operation: Initialize, site: Site) -> Fragment:
        """Gates that make an instruction's vector from |0…0⟩."""
        gate = after_the_resets(operation, site)
        return self.rules.accepted(stabilizer_vector(gate)) or self._preparing(gate)

    def of_definition(self, operation: Operation) -> Fragment:
        return self.of_circuit(_definition(operation, site_of(operation, 0)), operation.name)

    def _derive(self, operation: Operation) -> Fragment:
        if isinstance(operation, Barrier):
            return NOTHING
        site = site_of(operation, operation.num_qubits)
        _require_numbers(getattr(operation, "params", ()), site, self.rules)
        if isinstance(operation, Delay):
            return NOTHING
        if event := measurement_or_reset(operation, site):
            return event
        if is_channel(operation):
            return self.of_error(error_in(operation) or operation, site)
        if isinstance(operation, AnnotatedOperation):
            return self._annotated(operation, site)
        is_custom = has_custom_matrix(operation)
        if not is_custom and (known := self._of_known_type(operation, site)):
            return known
        if operation.num_qubits > MAX_MATRIX_QUBITS:
            if is_only_a_matrix(operation):
                return _by_matrix_alone(operation, site, self.rules)
            parts = self._of_parts(_definition(operation, site), operation.name)
            return _with_own_phase(operation, parts, site, self.rules) if is_custom else parts
        if (matrix := own_matrix(operation)) is None:
            return self._of_parts(_definition(operation, site), operation.name)
        is_derived = isinstance(operation, UnitaryGate | PauliEvolutionGate)  # from the matrix
        definition = None if is_derived else partial(self.of_definition, operation)
        return from_matrix(
            matrix, operation.num_qubits, lambda: site.subject, self.rules, definition
        )

    def _of_known_type(self, operation: Operation, site: Site) -> Fragment | None:
        """For those of Qiskit's types that say more than their matrices and definitions do."""
        if isinstance(operation, PermutationGate):
            return Fragment(permutation_swaps(operation.pattern.tolist()))
        if self.rules.is_literal and is_spelt_for_compilers(operation):
            if not isinstance(operation, ControlledGate):
                return self.of_circuit(definition_of(operation), operation.name)
            if self.rules.spells_controls:
                return self._spelt_controls(operation)
        if isinstance(operation, ControlledGate) and is_plainly_controlled(operation):
            count, value = operation.num_ctrl_qubits, operation.ctrl_state
            return self._controlled(operation.base_gate, count, value, site)
        if isinstance(operation, Clifford):
            return self.of_circuit(operation.to_circuit(), operation.name)
        if isinstance(operation, Initialize):
            gate, resets = after_the_resets(operation, site), layer(RESET, site.qubits)
            is_direct = self._reads_vectors or gate.num_qubits == 1
            direct = self.rules.accepted(stabilizer_vector(gate)) if is_direct else None
            self.has_read_vector |= direct is not None
            return in_sequence([Fragment(resets), direct or self._preparing(gate)])
        if isinstance(operation, StatePreparation):
            if self._reads_vectors and (fragment := self.rules.accepted(as_on_zeros(operation))):
                self.has_read_vector = True
                return assuming_zeros(fragment, operation.num_qubits)
            return wide_basis_state(operation, site)
        if isinstance(operation, DiagonalGate) and operation.num_qubits > MAX_MATRIX_QUBITS:
            return from_diagonal(operation.params, site, self.rules)
        if isinstance(operation, MultiplierGate) and not self.rules.is_literal:
            return _multiplier(operation.num_state_qubits, operation.num_qubits)
        if isinstance(operation, UCGate | UCPauliRotGate) and not self.rules.is_literal:
            definition = _definition(operation, site)
            return rounded_as_a_whole(
                lambda rules: Operations(rules)._of_parts(definition, operation.name),
                site,
                self.rules,
            )
        formula = product_formula(operation)
        return None if formula is None else self._of_parts(formula, operation.name)

    def _spelt_controls(self, gate: ControlledGate) -> Fragment:
        """A definition is long, so one serves for every pattern of open controls."""
        closed, count = fresh_copy(gate).to_mutable(), gate.num_ctrl_qubits
        closed.ctrl_state = 2**count - 1
        if (
            key := (gate.base_class, gate.base_gate.base_class, count, *gate.params)
        ) not in self._spelt:
            self._spelt[key] = self.of_circuit(definition_of(closed), gate.name)
        flips = Fragment(layer(X, [k for k in range(count) if not gate.ctrl_state >> k & 1]))
        return in_sequence([flips, self._spelt[key], flips])

    def _preparing(self, gate: StatePreparation) -> Fragment:
        """On one qubit, the definition can lose the vector's phase, which `initialize` keeps."""
        fragment = self.of_operation(gate)
        if gate.num_qubits > 1 or len(gate.params) != 2:
            return fragment
        fitted = fit_phase(fragment, np.array(gate.params, complex)[:, None])
        if not fitted or fitted.phase.rounding > TOLERANCE:
            return fragment
        drops = Phase(dropped=fragment.phase.dropped)
        return fitted._replace(phase=fitted.phase.settled(self.rules.run_tolerance) + drops)

    def _controlled(self, base: Operation, count: int, value: int, site: Site) -> Fragment:
        with self.nesting.deeper():
            fragment = self.of_operation(base)
        pattern = [value >> k & 1 for k in range(count)]
        return with_controls(fragment, count, [pattern], site, self.rules)

    def _of_parts(self, definition: QuantumCircuit, name: str) -> Fragment:
        if (key := spelling_of(definition)) in self._spelt:
            return self._spelt[key]
        fragment = from_parts_or_whole(
            partial(self.of_circuit, definition, name),
            partial(whole_matrix, definition),
            are_proportional,
            self.rules,
        )
        assert fragment
        if key:
            self._spelt[key] = fragment
        return fragment

    def _annotated(self, operation: AnnotatedOperation, site: Site) -> Fragment:
        powers = [float(getattr(each, "power", 1)) for each in operation.modifiers]
        _require_numbers(powers, site, self.rules)
        count = getattr(operation.modifiers[-1], "num_ctrl_qubits", 0) if operation.modifiers else 0
        width = operation.num_qubits
        is_free = any(getattr(each, "parameters", ()) for each in operation.params)
        if width > MAX_MATRIX_QUBITS or are_many_controls(count, width) or is_free:
            return self._modified(operation, site)
        if (matrix := own_matrix(operation)) is None:
            raise Refusal(site, "modifies an operation without a matrix. Define it.")
        parts = partial(self._modified, operation, site)
        return from_matrix(matrix, operation.num_qubits, lambda: site.subject, self.rules, parts)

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
        if not isinstance(last, ControlModifier):
            return _by_matrix_alone(operation, site, self.rules)
        count, value = last.num_ctrl_qubits, last.ctrl_state
        is_many = are_many_controls(count, operation.num_qubits) and not self.rules.is_literal
        if not is_many and isinstance(base, Gate) and not holds_own_matrix(base):
            return self.of_operation(fresh_copy(base).control(count, None, value, annotated=False))
        # Qiskit's `control` goes by definitions, whose phases may not be those of the matrices.
        return self._controlled(base, count, value, site)


def _multiplier(bits: int, width: int) -> Fragment:
    """Add a·b to the result, as the gate's definition does with Fourier transforms."""
    rows, result = Rows(), range(2 * bits, width)
    require_room(2 * (bits * len(result)) ** 2)
    for i, j in product(range(bits), repeat=2):
        for top in reversed(range(i + j, len(result))):
            rows += controlled_x([i, bits + j, *result[i + j : top]], result[top])
    return Fragment(as_ops(rows))


def _by_matrix_alone(operation: Operation, site: Site, rules: Rules) -> Fragment:
    if isinstance(operation, PauliEvolutionGate):
        require_narrow_matrix(
            site, "Its terms do not commute. Decompose it into the gates you mean."
        )
    require_narrow_matrix(site)
    if (matrix := own_matrix(operation)) is None:
        raise Refusal(site, "has neither a matrix nor a definition. Define it, or remove it.")
    return from_matrix(matrix, operation.num_qubits, lambda: site.subject, rules)


def _with_own_phase(operation: Operation, parts: Fragment, site: Site, rules: Rules) -> Fragment:
    if operation.num_qubits > MAX_PROBED_MATRIX_QUBITS:
        return with_unknown_phase(parts, site)
    matrix = own_matrix(operation)
    return parts if matrix is None else with_phase_of(partial(np.dot, matrix), parts, site, rules)


def _definition(operation: Operation, site: Site) -> QuantumCircuit:
    definition = definition_of(operation)
    if not isinstance(definition, QuantumCircuit):
        raise Refusal(site, "has neither a matrix nor a definition. Define it, or remove it.")
    if (definition.num_qubits, definition.num_clbits) != (
        operation.num_qubits,
        operation.num_clbits,
    ):
        raise Refusal(site, "has a definition of another width than its own. Correct the gate.")
    return definition
