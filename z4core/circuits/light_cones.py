"""Light cones: which operations an outcome depends on, and an order that delays the others."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.circuits.ops import MEASURE, NOISE, PROJECT, RESET, Ops, is_event, is_pair
from z4core.f2 import Indices
from z4core.runtime import tiered

_NEVER = 2**31 - 1


@tiered(lambda ops, *_: 6 * len(ops))
def _find_needs(ops: Ops, is_tied: NDArray[np.bool_], by_qubit: Indices, by_op: Indices) -> None:
    """For each operation, the position of the first outcome that depends on it."""
    for index in range(len(ops) - 1, -1, -1):
        code, a, b = ops[index, 0], ops[index, 1], ops[index, 2]
        if is_event(code) or code == PROJECT:
            by_qubit[a] = index
        elif is_pair(code):
            by_qubit[a] = by_qubit[b] = min(by_qubit[a], by_qubit[b])
        elif is_tied[index]:
            first, need = index, by_qubit[a]
            while is_tied[first]:
                first -= 1
                need = min(need, by_qubit[ops[first, 1]])
            for tied in range(first, index + 1):
                by_qubit[ops[tied, 1]] = need
        by_op[index] = by_qubit[a]


def _hasten(ops: Ops, is_tied: NDArray[np.bool_], needs: Indices) -> NDArray[Any]:
    """Move each outcome, and the one-qubit steps before it, up to its qubit's latest contact."""
    pairs, rows = is_pair(ops), np.arange(len(ops))
    is_contact = pairs | is_tied | np.append(is_tied[1:], False)
    rows, qubits = np.r_[rows, rows[pairs]], np.r_[ops[:, 1], ops[pairs, 2]]
    order = np.lexsort((rows, qubits))
    rows, qubits, places = rows[order], qubits[order], np.arange(len(order))
    is_first = np.diff(qubits, prepend=-1) != 0
    starts = np.maximum.accumulate(np.where(is_contact[rows] | is_first, places, 0))
    last_events = np.zeros(len(rows), np.intp)  # by the place of a contact
    np.maximum.at(last_events, starts, places * is_event(ops[rows, 0]))
    moved = (starts < places) & (places <= last_events[starts])
    hastened = 2 * needs.astype(np.int64)
    hastened[rows[moved]] = np.minimum(hastened[rows[moved]], hastened[rows[starts[moved]]] + 1)
    return hastened


def split_by_need(
    ops: Ops,
    num_qubits: int,
    wanted: ArrayLike,
    rates: NDArray[np.float64] | None = None,
    *,
    in_order: bool = True,
) -> tuple[Ops, Ops]:
    """The operations that an outcome or a `wanted` qubit depends on, and then the others.

    Each outcome comes as early as it can, which keeps few T gates open at once. Unless they must be
    `in_order`, one may pass others. `rates` are those of the noise columns, so that each channel
    stays in one piece.
    """
    by_qubit, by_op = np.full(num_qubits, _NEVER, np.int32), np.empty(len(ops), np.int32)
    qubits = np.asarray(wanted, np.intp)
    by_qubit[qubits] = len(ops) + np.arange(len(qubits))
    is_tied = ops[:, 0] == NOISE
    if rates is not None:
        is_tied[is_tied] = rates[ops[is_tied, 2]] < 0
    _find_needs(ops, is_tied, by_qubit, by_op)
    needed, bits = np.count_nonzero(by_op != _NEVER), ops[ops[:, 0] == MEASURE, 2]
    # A measurement must not pass a projection, which conditions it, or a write to its own bit.
    if not in_order and PROJECT not in ops[:, 0] and np.bincount(bits).max(initial=0) == 1:
        by_op = _hasten(ops, is_tied, by_op)
    ordered = ops[by_op.argsort(kind="stable")]
    return ordered[:needed], ordered[needed:]


def _last_on_their_qubits(ops: Ops, code: int, num_qubits: int) -> NDArray[np.intp]:
    """Where the operations with `code` are that no other kind follows on their qubits."""
    chosen = np.flatnonzero(ops[:, 0] == code)
    if not len(chosen):
        return chosen
    others = chosen[0] + np.flatnonzero(ops[chosen[0] :, 0] != code)
    pairs, last_use = others[is_pair(ops[others])], np.full(num_qubits, -1)
    np.maximum.at(last_use, ops[others, 1], others)
    np.maximum.at(last_use, ops[pairs, 2], pairs)
    return chosen[chosen > last_use[ops[chosen, 1]]]


def leading_resets(ops: Ops, num_qubits: int) -> NDArray[np.intp]:
    return len(ops) - 1 - _last_on_their_qubits(ops[::-1], RESET, num_qubits)


def final_measurements(ops: Ops, num_qubits: int) -> NDArray[np.intp]:
    return _last_on_their_qubits(ops, MEASURE, num_qubits)
