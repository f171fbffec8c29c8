"""`translate`: walks a circuit's branches, loops and variables, and words its refusals."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    ForLoopOp,
    IfElseOp,
    Operation,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr

from qiskit_z4backend.reading import saves
from qiskit_z4backend.reading.descriptions import definition_of
from qiskit_z4backend.reading.expressions import Expressions, width_of_type
from qiskit_z4backend.reading.noise_model import NO_NOISE, Attached, Noise, confusion
from qiskit_z4backend.reading.operations import Operations, phase_of, site_of
from z4core import circuits as ir
from z4core.circuits import Branch, Exit, Loop, Program, Scope, blocks_of, is_exact, require_room
from z4core.errors import UnsupportedOperationError
from z4core.f2 import Indices
from z4core.translation import (
    NOTHING,
    Fragment,
    Listing,
    Piece,
    Refusal,
    Rules,
    Site,
    as_steps,
    confirm_zeros,
    derive_kinds,
    expand,
    faithful_program,
    in_sequence,
    placed,
)

_CLASSICAL = ControlFlowOp, BreakLoopOp, ContinueLoopOp, Store


class _Context(NamedTuple):
    """Where a circuit's instructions act, and where the circuit is."""

    wires: Indices  # the program's qubit for each of its qubits, then likewise for its bits
    variables: Mapping[expr.Var, range]  # the program's bits for each that is in scope
    place: str = ""
    in_loop: bool = False


def _has_jump(body: QuantumCircuit) -> bool:
    """Whether a loop's body has a break or a continue of its own."""
    for instruction in body.data:
        operation = None if instruction.is_standard_gate() else instruction.operation
        if isinstance(operation, BreakLoopOp | ContinueLoopOp):
            return True
        if isinstance(operation, IfElseOp | SwitchCaseOp | BoxOp) and any(
            map(_has_jump, operation.blocks)
        ):
            return True
    return False


def _bits_of(circuit: QuantumCircuit, context: _Context, site: Site, holder: Any) -> Sequence[int]:
    """The program's bits for a bit, a register or a variable, lowest first."""
    if isinstance(holder, expr.Var):
        if holder not in context.variables:
            raise Refusal(site, f"uses the variable {holder.name} out of scope. Declare it first.")
        return context.variables[holder]
    bits = [holder] if isinstance(holder, Clbit) else holder
    return [int(context.wires[circuit.num_qubits + circuit.find_bit(bit).index]) for bit in bits]


class _Translator:
    def __init__(self, operations: Operations, circuit: QuantumCircuit, with_saves: bool) -> None:
        self.operations, self._noise, self._with_saves = operations, operations.noise, with_saves
        self._circuit, self._rules, self.num_bits = circuit, operations.rules, circuit.num_clbits

    def _declare(self, variables: Iterable[expr.Var], context: _Context) -> _Context:
        """Give each variable bits of its own. They hide those that it has in an outer scope."""
        scope = dict(context.variables)
        for variable in variables:
            scope[variable] = range(self.num_bits, self.num_bits + width_of_type(variable.type))
            self.num_bits = scope[variable].stop
        return context._replace(variables=scope)

    def pieces(self, circuit: QuantumCircuit, context: _Context) -> list[Piece]:
        context = self._declare(circuit.iter_declared_vars(), context)
        with self.operations.nesting.deeper():
            listing = self.operations.listing(circuit, context.wires, context.place)
            listing = self._noise.refined(listing, circuit) if self._noise.has_errors else listing
            kinds = derive_kinds(listing, lambda k: self._fragment(circuit.data[k], listing, k))
            pieces: list[Piece] = [phase_of(circuit, context.place, self._rules)]
            for part in expand(listing, kinds):
                if isinstance(part, Fragment):
                    pieces += [part, *self._noise.misreadings(part.ops)]
                    continue
                step = circuit.data[part]
                count = len(step.qubits) + len(step.clbits)
                wires = np.array(listing.operands_from(part)[:count], np.int32)
                site = Site(
                    step.name, tuple(wires[: len(step.qubits)].tolist()), listing.locate(part)
                )
                expressions = Expressions(partial(_bits_of, circuit, context, site), site)
                place = f'{site.trail}, inside "{site.subject}" at '
                inner = context._replace(wires=wires, place=place)
                if isinstance(step.operation, _CLASSICAL):
                    pieces += self._control(step.operation, expressions, inner, site)
                else:
                    pieces += self._in_place(step, inner, site)
            return pieces

    def _fragment(self, step: CircuitInstruction, listing: Listing, index: int) -> Fragment | None:
        """An instruction with its errors, or None if it must be translated where it stands."""
        if not self._with_saves and step.name in saves.SAVES and step.is_directive():
            return NOTHING
        if not self._noise.has_errors:
            return self.operations.of_listed(step, listing, index)
        qubits = tuple(map(int, listing.operands_from(index)[: len(step.qubits)]))
        site = site_of(step, len(qubits))
        if self._noise.reaches_inside(step, qubits):
            return None
        if self._noise.joint_readout(step, qubits, site) is not None:
            return None
        return self._with_errors(step, qubits, site)

    def _with_errors(
        self, step: CircuitInstruction, qubits: tuple[int, ...], site: Site
    ) -> Fragment | None:
        around = self._noise.around(step, qubits, site)
        if (own := self.operations.of_instruction(step)) is None or around == [None]:
            return own
        return in_sequence([own if x is None else self._attached(x, site) for x in around])

    def _attached(self, attached: Attached, site: Site) -> Fragment:
        noise, places = attached
        site = site._replace(subject=f"The error of {site.subject}")
        if isinstance(noise, QuantumCircuit):
            fragment = self.operations.of_circuit(noise, noise.name)
        elif isinstance(noise, Operation) and not hasattr(noise, "to_instruction"):
            fragment = self.operations.of_operation(noise)
        else:
            fragment = self.operations.of_error(noise, site)
        if noise.num_qubits != len(places) or ir.MEASURE in fragment.ops[:, 0]:
            raise Refusal(
                site, "has another width, or has classical bits. Correct the noise model."
            )
        return fragment if places[0] == 0 else placed(fragment, [*places], 0)

    def _in_place(self, step: CircuitInstruction, inner: _Context, site: Site) -> list[Piece]:
        """An instruction that is not control flow, and yet is more than a fragment."""
        operation, bits = step.operation, inner.wires[len(step.qubits) :].tolist()
        if operation.name == "roerror":
            return [confusion(bits, operation.params)]
        if saves.is_save_or_set(operation):
            saves.require_supported(operation, site)
            if operation.name in saves.SAVES:
                return [saves.mark_for(operation, site, self._circuit.num_clbits)]
            return self._set_state(operation, site)
        if (matrix := self._noise.joint_readout(step, site.qubits, site)) is not None:
            fragment = self._with_errors(step, site.qubits, site_of(step, len(site.qubits)))
            assert fragment
            ops = ir.relabel(fragment.ops, inner.wires)
            is_measurement = ops[:, 0] == ir.MEASURE
            ops[is_measurement, 2] = inner.wires[ops[is_measurement, 2]]
            return [fragment._replace(ops=ops), confusion(bits, matrix)]
        return self.pieces(definition_of(operation), inner._replace(variables={}, in_loop=False))

    def _set_state(self, operation: Operation, site: Site) -> list[Piece]:
        if operation.name == "set_stabilizer":
            fragment = self.operations.of_operation(saves.as_clifford(operation))
        elif operation.name == "set_density_matrix":
            preparation = saves.as_preparation(operation, site)
            fragment = Fragment(self.operations.channels.add_kraus(preparation))
        else:
            fragment = self.operations.of_vector(saves.as_initialize(operation), site)
        own = {self._circuit.qubits[qubit] for qubit in site.qubits}
        is_whole = len(own) == self._circuit.num_qubits or all(
            own.issuperset(x.qubits) for x in self._circuit.data if x.name != "barrier"
        )
        restart = [ir.Restart()] * is_whole
        resets = Fragment(ir.layer(ir.RESET, site.qubits))
        return [resets, *restart, placed(fragment, [*site.qubits], 0)]

    def _control(
        self, operation: Operation, expressions: Expressions, inner: _Context, site: Site
    ) -> Sequence[Piece]:
        # A loop that has jumps is one scope, and each of its rounds is another inside it.
        if isinstance(operation, BreakLoopOp | ContinueLoopOp):
            if not inner.in_loop:
                raise Refusal(site, "is outside any loop. Remove it.")
            return [Exit(2 if isinstance(operation, BreakLoopOp) else 1)]
        if isinstance(operation, Store):
            return [expressions.store(operation)]
        if isinstance(operation, BoxOp):
            return self.pieces(operation.blocks[0], inner)
        if isinstance(operation, ForLoopOp):
            return self._for_loop(operation, inner, site)
        if isinstance(operation, WhileLoopOp):
            body = as_steps(
                self.pieces(operation.blocks[0], inner._replace(in_loop=True)), self._rules
            )
            selector = expressions.condition(operation.condition)
            name = f"The while_loop at {site.trail}"
            return [Scope([Loop(selector, [Scope(body)], name)])]
        bodies = [as_steps(self.pieces(block, inner), self._rules) for block in operation.blocks]
        if isinstance(operation, IfElseOp):
            otherwise = bodies[1] if len(bodies) > 1 else []
            return [Branch(expressions.condition(operation.condition), [otherwise, bodies[0]])]
        if isinstance(operation, SwitchCaseOp):
            cases = [values for values, _ in operation.cases_specifier()]
            return [Branch(expressions.switch(operation.target, cases), [*bodies, []])]
        raise Refusal(site, "is control flow of an unknown kind. Use if_test, switch or a loop.")

    def _for_loop(self, loop: ForLoopOp, inner: _Context, site: Site) -> Sequence[Piece]:
        (values, counter, body), inner = loop.params, inner._replace(in_loop=True)
        if not isinstance(values, range | tuple):
            raise Refusal(site, "has bounds that are known only at run time. Use a while_loop.")
        require_room(len(values))
        rounds: list[list[Piece]]
        if isinstance(counter, expr.Var):
            inner = self._declare([counter], inner)
            pieces, rounds = self.pieces(body, inner), []
            for value in values:
                expressions = Expressions(partial(_bits_of, body, inner, site), site)
                store = Store(counter, expr.lift(int(value), counter.type))
                rounds.append([expressions.store(store), *pieces])
        elif counter is not None and counter in body.parameters:
            rounds = [self.pieces(body.assign_parameters({counter: k}), inner) for k in values]
        else:
            pieces = self.pieces(body, inner)
            fragments = [piece for piece in pieces if isinstance(piece, Fragment)]
            if len(fragments) == len(pieces):
                return [in_sequence(fragments).repeated(len(values))]
            rounds = [pieces] * len(values)
        if _has_jump(body):
            return [Scope([Scope(as_steps(pieces, self._rules)) for pieces in rounds])]
        return [piece for pieces in rounds for piece in pieces]


def _program(circuit: QuantumCircuit, operations: Operations, with_saves: bool) -> Program:
    translator = _Translator(operations, circuit, with_saves)
    wires = np.arange(circuit.width(), dtype=np.int32)
    wires[circuit.num_qubits :] -= circuit.num_qubits
    steps = as_steps(translator.pieces(circuit, _Context(wires, {})), operations.rules)
    return Program(circuit.num_qubits, translator.num_bits, steps, operations.channels)


def _is_exact(program: Program) -> bool:
    return all(is_exact(block.ops) for block in blocks_of(program.walk()))


def _most_exact_program(
    circuit: QuantumCircuit, noise: Noise, from_zero: bool, with_saves: bool, rules: Rules
) -> Program:
    """Our own gates for a state's vector are right only on |0…0⟩. Its definition always is."""
    program = _program(
        circuit, operations := Operations(rules, noise, reads_vectors=True), with_saves
    )
    if not operations.has_read_vector:
        return program
    confirmed = confirm_zeros(program, from_zero=from_zero)
    if confirmed and _is_exact(confirmed):
        return confirmed
    defined = _program(circuit, Operations(rules, noise), with_saves)  # its parts may cancel gates
    return confirmed if confirmed and not _is_exact(defined) else defined


def translate(
    circuit: QuantumCircuit,
    noise: Noise = NO_NOISE,
    *,
    from_zero: bool = True,
    with_saves: bool = False,
    rules: Rules | None = None,
    rounding: float = 0.0,
) -> Program:
    """The circuit's program. Its first bits are the circuit's own, and those of variables follow.

    Without `from_zero`, the program is right for every input, and not only for |0…0⟩.
    `with_saves` turns Aer's save instructions into marks. They do nothing to the state. Without
    `rules` the reading is faithful, after the `rounding` that a state has had already.

    Raises:
        UnsupportedOperationError: If it has an operation that cannot be simulated.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"Expected a QuantumCircuit, not {type(circuit).__name__}.")
    if circuit.num_input_vars or circuit.num_captured_vars:
        names = ", ".join(
            v.name for v in [*circuit.iter_input_vars(), *circuit.iter_captured_vars()]
        )
        raise UnsupportedOperationError(
            f"The variables {names} have no value. Declare them with add_var."
        )

    def read_by(rules: Rules) -> Program:
        program = _most_exact_program(circuit, noise, from_zero, with_saves, rules)
        return ir.from_last_restart(program) if from_zero else program

    try:
        return read_by(rules) if rules else faithful_program(read_by, rounding)
    except Refusal as refusal:
        subject = refusal.site.describe(range(circuit.num_qubits), "qubit")
        raise UnsupportedOperationError(f"{subject} {refusal.reason}") from None
