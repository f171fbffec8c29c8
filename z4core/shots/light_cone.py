"""Which operations the outcomes depend on, found by pulling Paulis back from the measurements.

There may be thousands of such Paulis, so 64 random products of them stand for them all. One that
anticommutes with an operation goes unnoticed with a chance of 2⁻⁶⁴.
"""

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.f2 import Words
from z4core.runtime import kernel, signed
from z4core.shots.split_mix import random_word

Flags = NDArray[np.bool_]


@kernel
def _pull_back(
    ops: ir.Ops, rates: NDArray, x: Words, z: Words, stream: Words, sees_all: bool, is_seen: Flags
) -> None:
    """The Paulis are the Z of each measurement and, with `sees_all`, of each reset and each qubit.

    Without it, they are those of the measurements and of the rotations that are seen.
    """
    is_tied = False  # to a later row of its channel, which is seen and needs the first one's draw
    for qubit in range(len(z) if sees_all else 0):
        z[qubit] = random_word(stream)
    for index in range(len(ops) - 1, -1, -1):
        code, a, b = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
        other = b if ir.is_pair(code) else a
        is_seen[index] = x[a] | z[a] | x[other] | z[other] != 0
        if ir.is_clifford_gate(code):
            ir.pull_back_word(x, z, code, a, b)
        elif ir.has_angle(code):
            is_seen[index] = x[a] != 0
            if x[a] and not sees_all:
                z[a] ^= random_word(stream)
        elif code == ir.MEASURE:
            x[a], z[a], is_seen[index] = 0, random_word(stream), True
        elif code == ir.RESET:
            x[a], z[a] = 0, random_word(stream) if sees_all else np.uint64(0)
        elif code == ir.NOISE:
            is_seen[index] |= is_tied and rates[b] >= 0
            is_tied = (is_tied or is_seen[index]) and rates[b] < 0
        else:
            ir.unknown_operation()


def _seen(ops: ir.Ops, num_qubits: int, rates: NDArray[np.float64], *, sees_all: bool) -> Flags:
    (x, z), is_seen = np.zeros((2, num_qubits), np.uint64), np.empty(len(ops), np.bool_)
    _pull_back(ops, rates, x, z, np.zeros(1, np.uint64), sees_all, is_seen)
    return is_seen


def needed_rows(ops: ir.Ops, num_qubits: int, rates: NDArray[np.float64]) -> Flags:
    """Without the others, the measurements have the same distribution."""
    return _seen(ops, num_qubits, rates, sees_all=False)


def flips_an_outcome(ops: ir.Ops, num_qubits: int) -> Flags:
    """By rotation: whether a Z in its place flips an event or a qubit of the skeleton."""
    return _seen(ops, num_qubits, np.empty(0), sees_all=True)[ir.has_angle(ops)]
