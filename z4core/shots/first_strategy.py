"""Chooses by cost how to start sampling: on a register, gate by gate, or from a state vector."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.circuits import Ops
from z4core.engines.frames.costs import FinalDraw, register_steps, widest
from z4core.engines.frames.dephasing import without_unseen_phases
from z4core.engines.frames.register_compiler import SharedClifford
from z4core.engines.gate_by_gate.restoring import gate_by_gate_cost, sample_gate_by_gate
from z4core.paths import FloatVector

_STEPS_PER_ROTATION = 200
_TABLEAU_ROWS_PER_STEP = 32
_WIDEST_PREFERRED = 26  # a fixed number, so that seeded shots do not depend on the machine
_WORTH_ANOTHER_ORDER = 10**6


class Strategy(NamedTuple):
    actions: Sequence[Any]
    basis: SharedClifford | None  # after the actions have run
    cost: int


def on_register(ops: Ops, basis: SharedClifford, shots: int) -> Strategy:
    """Compile `ops` for a register, which changes `basis`."""
    ops = without_unseen_phases(ops, basis.num_qubits)
    actions = list(basis.compile(ops))
    compiling = (
        _STEPS_PER_ROTATION * int(np.count_nonzero(ops[:, 0] >= ir.T)) * bool(widest(actions))
    )
    return Strategy(actions, basis, compiling + register_steps(actions, shots))


def _gates_and_readout(ops: Ops, num_qubits: int) -> tuple[Ops, Ops] | None:
    """The two parts of operations that are no more than gates and final measurements."""
    gates, final = ops[ir.is_gate(ops)], ops[ir.final_measurements(ops, num_qubits)]
    return (gates, final) if len(gates) + len(final) == len(ops) else None


@dataclass(eq=False)
class _VectorDraw:
    vector: FloatVector

    @cached_property
    def _bounds(self) -> NDArray[Any]:
        chances = abs(self.vector.values()._floats)
        chances **= 2
        return np.cumsum(chances, out=chances)

    def __call__(self, shots: int, rng: np.random.Generator, _: object) -> Bits:
        indices = self._bounds.searchsorted(self._bounds[-1] * (1 - rng.random(shots)))
        return CORE_ORDER.rows(indices, self.vector.width)


def _by_vector(ops: Ops, num_qubits: int, shots: int) -> Strategy | None:
    parts = _gates_and_readout(ops, num_qubits)
    if not (parts and (vector := FloatVector.of(parts[0], num_qubits))):
        return None
    draw = FinalDraw(_VectorDraw(vector), parts[1], vector.cost + shots // 2)
    return Strategy([draw], None, draw.cost)


def _without_vector(ops: Ops, num_qubits: int, shots: int, *, is_whole: bool) -> Strategy:
    parts, rivals = _gates_and_readout(ops, num_qubits), []
    cost = gate_by_gate_cost(int(ir.is_t(ops).sum()), num_qubits, shots)
    if parts and is_whole and cost is not None and not ir.has_phase_gates(ops):
        draw = FinalDraw(partial(sample_gate_by_gate, parts[0], num_qubits), parts[1], cost)
        rivals.append(Strategy([draw], None, cost))
        if cost < len(parts[1]) * num_qubits // _TABLEAU_ROWS_PER_STEP:
            return rivals[0]
    rivals.append(on_register(ops, SharedClifford(num_qubits), shots))
    if parts and min(rival.cost for rival in rivals) > _WORTH_ANOTHER_ORDER:
        # Measuring last needs a wider register, but all shots then share it.
        ops = ir.join(parts)
        rivals.append(on_register(ops, SharedClifford(num_qubits), shots))
    return min(rivals, key=lambda rival: (widest(rival.actions) > _WIDEST_PREFERRED, rival.cost))


def cheapest_start(
    ops: Ops,
    num_qubits: int,
    wires: int,
    shots: int,
    wanted: ArrayLike = (),
    rates: NDArray[np.float64] | None = None,
    *,
    is_whole: bool,
) -> tuple[Strategy, Ops]:
    """The method for a program's first operations, and those of them that can wait.

    The `wires` past the qubits are for gates with controls. A final draw leaves no state, so it is
    an option only if the operations are the whole program.
    """
    by_vector = _by_vector(ops, num_qubits, shots) if is_whole and ir.has_phase_gates(ops) else None
    if by_vector and by_vector.cost <= _STEPS_PER_ROTATION * np.count_nonzero(ops[:, 0] >= ir.T):
        return by_vector, ops[:0]
    ops = ir.fold(ir.without_controls(ops, num_qubits), wires)
    ops, rest = ir.split_by_need(ops, wires, wanted, rates, in_order=shots == 1)
    other = _without_vector(ops, wires, shots, is_whole=is_whole)
    return (by_vector, ops[:0]) if by_vector and by_vector.cost < other.cost else (other, rest)
