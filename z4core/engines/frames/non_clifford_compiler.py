"""Compiles a program with phase gates, for Pauli frames with a dense register.

Operations wait until an outcome depends on them, so the register stays as small as it can.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from z4core import circuits as ir
from z4core.engines.frames.costs import RegisterCost, widest
from z4core.engines.frames.dephasing import without_unseen_phases
from z4core.engines.frames.register_compiler import SharedClifford
from z4core.engines.frames.stages import SPARE_ROWS
from z4core.engines.frames.stretch import Record, Stretch

_WIDEST_PREFERRED = 26  # a fixed number, so that seeded shots do not depend on the machine
_WORTH_ANOTHER_ORDER = 10**6


class _Compiled(NamedTuple):
    actions: Sequence[Any]
    basis: SharedClifford  # after the actions have run
    cost: int


class _State(NamedTuple):
    waiting: tuple[ir.Ops, ...] = ()
    basis: SharedClifford | None = None  # groups share it, so copy it before changing it


class NonCliffordCompiler:
    spare_rows, start = SPARE_ROWS, _State()

    def __init__(self, program: ir.Program, count: int) -> None:
        """Gates with controls borrow wires past the program's own."""
        every = [block.ops for block in ir.blocks_of(program.walk())]
        self.num_qubits = program.num_qubits + max(map(ir.spare_wires, every), default=0)
        self._first_spare, self._count = program.num_qubits, count
        self._rates = program.noise.columns().rates

    def compile(self, state: _State, steps: Sequence[ir.Step], *, is_last: bool) -> Stretch:
        state, actions = state._replace(basis=state.basis and state.basis.copy()), list[Any]()
        for step in steps:
            if isinstance(step, ir.Block):
                state = state._replace(waiting=(*state.waiting, step.ops))
                if ir.is_event(step.ops).any():
                    state = self._catch_up(state, [], actions)
            elif isinstance(step, ir.Branch):
                paulis = ir.join(block.ops for body in step.bodies for block in ir.blocks_of(body))
                state = self._catch_up(state, np.unique(paulis[:, 1]), actions)
            actions.append(Record(step) if isinstance(step, ir.Block) else step)
            if state.basis and state.basis.is_hopeless:
                break
        return Stretch(actions, None if is_last else state)

    def _catch_up(self, state: _State, wanted: ArrayLike, actions: list[Any]) -> _State:
        """Compile the waiting operations that an outcome or a wanted qubit depends on."""
        ops, width = ir.without_controls(ir.join(state.waiting), self._first_spare), self.num_qubits
        ops = ops if state.basis else ir.fold(ops, width)
        in_order = self._count == 1  # a history lists the outcomes
        ops, rest = ir.split_by_need(ops, width, wanted, self._rates, in_order=in_order)
        best = self._compiled(ops, state.basis or SharedClifford.start(width))
        if not state.basis and best.cost > _WORTH_ANOTHER_ORDER:
            gates, final = ops[ir.is_gate(ops)], ops[ir.final_measurements(ops, width)]
            if len(gates) + len(final) == len(ops):
                # Measuring last needs a wider register, but all shots then share it.
                other = self._compiled(ir.join([gates, final]), SharedClifford.start(width))
                best = min(
                    best, other, key=lambda x: (widest(x.actions) > _WIDEST_PREFERRED, x.cost)
                )
        actions += best.actions
        return _State((rest,), best.basis)

    def _compiled(self, ops: ir.Ops, basis: SharedClifford) -> _Compiled:
        actions = basis.compile(without_unseen_phases(ops, self.num_qubits))
        return _Compiled(actions, basis, RegisterCost(actions).steps(self._count))
