"""What it costs to sample operations with T gates, and whether to use a register or to hop."""

from collections.abc import Sequence
from typing import NamedTuple

from z4core.circuits.cones import final_measurements
from z4core.circuits.ops import Ops, is_gate, is_t, is_unitary, join
from z4core.simulation.actions import Action, Basis, Collapse, Propagate, Rotate
from z4core.simulation.hopping import hopping_cost

_ENTRIES_PER_STEP = 64
_SHOTS_PER_STEP = 32
_STEPS_PER_ACTION = 200
_TABLEAU_ROWS_PER_STEP = 32
_WIDEST_PREFERRED = 26  # a fixed number, so that seeded shots do not depend on the machine
_WIDEST = 62
_WORTH_ANOTHER_ORDER = 10**6


class Hop(NamedTuple):
    """Draw every qubit's outcome after some gates, and then record some of them."""

    gates: Ops
    measurements: Ops


class Strategy(NamedTuple):
    actions: Sequence[Action | Hop]
    basis: Basis | None  # after them
    cost: int
    widest: int = 0  # the most active qubits


def on_register(ops: Ops, basis: Basis, vectors: int, shots: int, *, may_differ: bool) -> Strategy:
    """Move `basis` on through `ops`. The cost supposes that shots part wherever they can."""
    width = widest = len(basis.active)
    actions, entries = [], 0
    for action in basis.compile(ops):
        actions.append(action)
        if isinstance(action, Rotate):
            width += action.wakes
            vectors = min(shots, vectors << (may_differ and not action.wakes))
            entries, widest = entries + (vectors << width), max(widest, width)
            if width > _WIDEST:  # no memory holds this, so the rest need not be compiled
                break
        elif isinstance(action, Collapse):
            entries, width = entries + 3 * (vectors << width), width - 1
            vectors = min(shots, 2 * vectors) if width else 1
        elif isinstance(action, Propagate):
            may_differ = may_differ or not is_unitary(action.ops)
    per_action = (_STEPS_PER_ACTION + shots // _SHOTS_PER_STEP) * bool(widest)
    return Strategy(
        actions, basis, entries // _ENTRIES_PER_STEP + len(actions) * per_action, widest
    )


def cheapest_start(ops: Ops, num_qubits: int, shots: int, *, is_whole: bool) -> Strategy:
    """For a program's first operations. Hopping leaves no state, so nothing may follow it."""
    gates, final = ops[is_gate(ops)], ops[final_measurements(ops, num_qubits)]
    is_unitary, rivals = len(gates) + len(final) == len(ops), []
    cost = hopping_cost(int(is_t(gates).sum()), num_qubits, shots)
    if is_unitary and is_whole and cost is not None:
        rivals.append(Strategy([Hop(gates, final)], None, cost))
        if cost < len(final) * num_qubits // _TABLEAU_ROWS_PER_STEP:
            return rivals[0]
    rivals.append(on_register(ops, Basis(num_qubits), 1, shots, may_differ=False))
    if is_unitary and min(rival.cost for rival in rivals) > _WORTH_ANOTHER_ORDER:
        # Measuring last needs a wider register, but all shots then share it.
        ops = join([gates, final])
        rivals.append(on_register(ops, Basis(num_qubits), 1, shots, may_differ=False))
    return min(rivals, key=lambda rival: (rival.widest > _WIDEST_PREFERRED, rival.cost))
