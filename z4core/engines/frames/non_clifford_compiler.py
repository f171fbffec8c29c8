"""Compiles a program with phase gates, for Pauli frames with a dense register or a final draw.

Operations wait until an outcome depends on them, so the register stays as small as it can.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from z4core import circuits as ir
from z4core.engines.frames.register_compiler import SharedClifford
from z4core.engines.frames.stages import SPARE_ROWS
from z4core.engines.frames.stretch import Record, Stretch
from z4core.shots.first_strategy import cheapest_start, on_register


class _State(NamedTuple):
    waiting: tuple[ir.Ops, ...] = ()
    basis: SharedClifford | None = None  # groups share it, so copy it before changing it


class NonCliffordCompiler:
    spare_rows, start = SPARE_ROWS, _State()

    def __init__(self, program: ir.Program, count: int) -> None:
        """Gates with controls borrow wires past the program's own."""
        every = [block.ops for block in ir.blocks_of(program.walk()) if ir.has_controls(block.ops)]
        self.num_qubits = program.num_qubits + max(map(ir.spare_wires, every), default=0)
        self._first_spare, self._count = program.num_qubits, count
        self._rates = program.noise.columns().rates

    def compile(self, state: _State, steps: Sequence[ir.Step], *, is_last: bool) -> Stretch:
        quantum = [k for k, step in enumerate(steps) if isinstance(step, ir.Block | ir.Branch)]
        state, actions = state._replace(basis=copy.deepcopy(state.basis)), list[Any]()
        for position, step in enumerate(steps):
            if isinstance(step, ir.Block):
                state = state._replace(waiting=(*state.waiting, step.ops))
                if ir.is_event(step.ops).any():
                    state = self._catch_up(state, [], actions, is_last and quantum[-1] == position)
            elif isinstance(step, ir.Branch):
                paulis = ir.join(block.ops for body in step.bodies for block in ir.blocks_of(body))
                state = self._catch_up(state, np.unique(paulis[:, 1]), actions, False)
            actions.append(Record(step) if isinstance(step, ir.Block) else step)
            if state.basis and state.basis.is_hopeless:
                break
        return Stretch(actions, None if is_last else state)

    def _catch_up(
        self, state: _State, wanted: ArrayLike, actions: list[Any], is_last: bool
    ) -> _State:
        """Compile the waiting operations that an outcome or a wanted qubit depends on."""
        ops, sizes = ir.join(state.waiting), (self._first_spare, self.num_qubits)
        if state.basis:
            ops = ir.without_controls(ops, self._first_spare)
            in_order = self._count == 1  # a history lists the outcomes
            ops, rest = ir.split_by_need(
                ops, self.num_qubits, wanted, self._rates, in_order=in_order
            )
            strategy = on_register(ops, state.basis, self._count)
        else:
            strategy, rest = cheapest_start(
                ops, *sizes, self._count, wanted, self._rates, is_whole=is_last
            )
        actions += strategy.actions
        return _State((rest,), strategy.basis)
