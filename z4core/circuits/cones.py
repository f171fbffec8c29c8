"""Which operations an outcome depends on, and the order that puts each off until it is needed."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.circuits.ops import CZ, MEASURE, NOISE, PROJECT, RESET, Ops
from z4core.f2.words import Indices
from z4core.jit import kernel

_NEVER = 2**31 - 1


@kernel
def _find_needs(ops: Ops, is_tied: NDArray[np.bool_], by_qubit: Indices, by_op: Indices) -> None:
    """For each operation, the position of the first outcome that depends on it."""
    for index in range(len(ops) - 1, -1, -1):
        code, a, b = ops[index, 0], ops[index, 1], ops[index, 2]
        if code in (MEASURE, RESET, PROJECT):
            by_qubit[a] = index
        elif CZ <= code < MEASURE:
            by_qubit[a] = by_qubit[b] = min(by_qubit[a], by_qubit[b])
        elif is_tied[index]:
            first, need = index, by_qubit[a]
            while is_tied[first]:
                first -= 1
                need = min(need, by_qubit[ops[first, 1]])
            for tied in range(first, index + 1):
                by_qubit[ops[tied, 1]] = need
        by_op[index] = by_qubit[a]


def split_by_need(
    ops: Ops, num_qubits: int, wanted: ArrayLike, rates: NDArray[np.float64] | None = None
) -> tuple[Ops, Ops]:
    """The operations that an outcome or a `wanted` qubit depends on, and then the others.

    The outcomes keep their order, and each comes as early as it can. That keeps few T gates open at
    once. `rates` are those of the noise columns, so that each channel stays in one piece.
    """
    by_qubit, by_op = np.full(num_qubits, _NEVER, np.int32), np.empty(len(ops), np.int32)
    qubits = np.asarray(wanted, np.intp)
    by_qubit[qubits] = len(ops) + np.arange(len(qubits))
    is_tied = ops[:, 0] == NOISE
    if rates is not None:
        is_tied[is_tied] = rates[ops[is_tied, 2]] < 0
    _find_needs(ops, is_tied, by_qubit, by_op)
    ordered, needed = ops[by_op.argsort(kind="stable")], np.count_nonzero(by_op != _NEVER)
    return ordered[:needed], ordered[needed:]


def final_measurements(ops: Ops, num_qubits: int) -> NDArray[np.intp]:
    """The positions of the measurements after which nothing else acts on their qubits."""
    measurements = np.flatnonzero(ops[:, 0] == MEASURE)
    if not len(measurements):
        return measurements
    others = measurements[0] + np.flatnonzero(ops[measurements[0] :, 0] != MEASURE)
    pairs = others[(ops[others, 0] >= CZ) & (ops[others, 0] < MEASURE)]
    last_use = np.full(num_qubits, -1)
    np.maximum.at(last_use, ops[others, 1], others)
    np.maximum.at(last_use, ops[pairs, 2], pairs)
    return measurements[measurements > last_use[ops[measurements, 1]]]
