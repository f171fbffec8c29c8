"""From a QuantumCircuit to a program: its control flow, and the wording of its refusals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    BoxOp,
    BreakLoopOp,
    Clbit,
    ContinueLoopOp,
    ForLoopOp,
    IfElseOp,
    Operation,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr

from qiskit_z4backend.classical import Expressions
from qiskit_z4backend.operations import Operations, phase_of
from qiskit_z4backend.reader import read
from z4core.circuits.paths import require_room
from z4core.errors import UnsupportedOperationError
from z4core.f2.words import Indices
from z4core.simulation.program import Branch, Exit, Loop, Program, Scope
from z4core.translation.fragment import Fragment, Refusal, Site, in_sequence
from z4core.translation.listing import derive_kinds, expand
from z4core.translation.steps import Piece, as_steps


class _Context(NamedTuple):
    """Where a circuit's instructions act, and where the circuit is."""

    wires: Indices  # the program's qubit for each of its qubits, then likewise for its bits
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


class _Translator:
    def __init__(self, num_bits: int) -> None:
        self.operations, self.num_bits = Operations(), num_bits
        self._variables: dict[expr.Var, range] = {}

    def pieces(self, circuit: QuantumCircuit, context: _Context) -> list[Piece]:
        with self.operations.nesting.deeper():
            listing = read(circuit, context.wires, context.place)
            kinds = derive_kinds(listing, lambda k: self.operations.of_instruction(circuit.data[k]))
            pieces: list[Piece] = [phase_of(circuit, context.place)]
            for part in expand(listing, kinds):
                if isinstance(part, Fragment):
                    pieces.append(part)
                    continue
                operation = circuit.data[part].operation
                wires = np.array(
                    listing.operands_from(part)[: operation.num_qubits + operation.num_clbits],
                    np.int32,
                )
                site = Site(
                    operation.name, tuple(wires[: operation.num_qubits]), listing.locate(part)
                )
                expressions = Expressions(lambda held: self._bits_of(held, circuit, context), site)
                inner = _Context(
                    wires, f'{site.trail}, inside "{site.subject}" at ', context.in_loop
                )
                pieces += self._control(operation, expressions, inner, site)
            return pieces

    def _bits_of(self, holder: Any, circuit: QuantumCircuit, context: _Context) -> Sequence[int]:
        """The program's bits for a bit, a register or a variable, lowest first."""
        if isinstance(holder, expr.Var):
            if holder not in self._variables:
                start, self.num_bits = (
                    self.num_bits,
                    self.num_bits + getattr(holder.type, "width", 1),
                )
                self._variables[holder] = range(start, self.num_bits)
            return self._variables[holder]
        indices = [
            circuit.find_bit(bit).index
            for bit in ([holder] if isinstance(holder, Clbit) else holder)
        ]
        return context.wires[circuit.num_qubits :][indices].tolist()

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
            body = as_steps(self.pieces(operation.blocks[0], inner._replace(in_loop=True)))
            selector, name = (
                expressions.condition(operation.condition),
                f"The while_loop at {site.trail}",
            )
            return [Scope([Loop(selector, [Scope(body)], name)])]
        bodies = [as_steps(self.pieces(block, inner)) for block in operation.blocks]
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
            pieces, rounds = self.pieces(body, inner), []
            for value in values:
                expressions = Expressions(lambda held: self._bits_of(held, body, inner), site)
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
            return [Scope([Scope(as_steps(pieces)) for pieces in rounds])]
        return [piece for pieces in rounds for piece in pieces]


def translate(circuit: QuantumCircuit) -> Program:
    """The circuit's program. Its first bits are the circuit's own, and those of variables follow.

    Raises:
        UnsupportedOperationError: If it has an operation that cannot be simulated exactly.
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
    translator = _Translator(circuit.num_clbits)
    wires = np.concatenate([np.arange(circuit.num_qubits), np.arange(circuit.num_clbits)])
    try:
        steps = as_steps(translator.pieces(circuit, _Context(wires.astype(np.int32))))
    except Refusal as refusal:
        subject = refusal.site.describe(range(circuit.num_qubits), "qubit")
        raise UnsupportedOperationError(f"{subject} {refusal.reason}") from None
    return Program(circuit.num_qubits, translator.num_bits, steps, translator.operations.noise)
