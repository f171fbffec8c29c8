"""A circuit as two-qubit *blocks*, with its routing undone.

Each maximal run of gates on one pair of wires is multiplied out. Where a block entangles less after
a swap, that swap becomes a renaming of the wires. A block that then does not entangle is dropped,
which may join the runs around it. Its first wire is the low bit of a block's index.
"""

from typing import NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.circuits import Matrix, Ops
from z4core.f2 import Indices
from z4core.runtime import helper, kernel, require_memory, signed
from z4core.verification.distance import Gate
from z4core.verification.local.factoring import factor_out

_ROUNDING_ERROR = 1e-12
_PURITY_OF_A_PRODUCT = 16


class Blocks(NamedTuple):
    """The circuit is its blocks in order, then `last`, and then wire holders[q] moves to q."""

    wires: Indices  # a pair for each block, or −1 where it was dropped
    matrices: Matrix
    last: Matrix  # a one-qubit gate for each wire
    holders: Indices


class _Stacks(NamedTuple):
    tops: Indices  # by wire: its latest block, or −1
    below: Indices  # by block: what was on top for each of its wires
    scratch: Matrix
    halves: Matrix


@helper
def _purity(matrix: Matrix, output: int) -> float:
    """The larger it is, the more of the first wire's input comes out on bit `output` alone."""
    total = 0.0
    for pair in range(16):
        overlap = 0j
        for rest in range(4):
            row, column = rest >> 1 << 1 - output, (rest & 1) << 1
            first = matrix[row | (pair & 1) << output, column | pair >> 1 & 1]
            second = matrix[row | (pair >> 2 & 1) << output, column | pair >> 3]
            overlap += first * second.conjugate()
        total += overlap.real**2 + overlap.imag**2
    return total


@kernel
def _collect(ops: Ops, blocks: Blocks, stacks: _Stacks) -> float:
    """Return a bound on what was rounded."""
    count, error, holders = 0, 0.0, blocks.holders
    for index in range(len(ops)):
        code, p, q = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
        if not ir.is_pair(code):
            ir.fuse_gate(blocks.last[holders[p]], code, q, 0)
            continue
        a, b = holders[p], holders[q]
        if code == ir.SWAP:
            holders[p], holders[q] = b, a
            continue
        block = signed(stacks.tops[a])
        is_new = block < 0 or block != stacks.tops[b]
        if is_new:
            block, count = count, count + 1
            blocks.wires[block, 0], blocks.wires[block, 1] = a, b
            stacks.below[block, 0], stacks.below[block, 1] = stacks.tops[a], stacks.tops[b]
            stacks.tops[a] = stacks.tops[b] = block
            ir.set_to_identity(blocks.matrices[block])
        matrix, wires = blocks.matrices[block], blocks.wires[block]
        ir.absorb_pending(matrix, blocks.last[wires[0]], blocks.last[wires[1]])
        ir.fuse_gate(matrix, code, q, signed(wires[0] != a))
        if is_new:  # one CX or CZ entangles, and no less after a swap
            continue
        kept, swapped = _purity(matrix, 0), _purity(matrix, 1)
        if swapped > kept + 1e-6:
            holders[p], holders[q] = b, a
            ir.fuse_gate(matrix, ir.SWAP, q, 0)
        if max(kept, swapped) < _PURITY_OF_A_PRODUCT - 1e-6:
            continue
        low, high = stacks.halves[0], stacks.halves[1]
        rounding = factor_out(matrix, 0, 0, low, high, stacks.scratch)
        if rounding < _ROUNDING_ERROR:
            error += rounding
            for k in range(2):
                ir.apply_one_qubit(blocks.last[wires[k]], stacks.halves[k], 0)
                stacks.tops[wires[k]], wires[k] = stacks.below[block, k], -1
    return error


def blocks_of(ops: Ops, width: int) -> tuple[Blocks, float]:
    """The blocks of gates without controls, and a bound on their distance from those."""
    most = int(np.count_nonzero(ir.is_pair(ops)))
    require_memory(1000 * (most + width), f"Comparing {most:,} two-qubit gates")
    wires, matrices = np.full((most, 2), -1, np.int32), np.zeros((most, 4, 4), complex)
    last, holders = (
        np.tile(np.eye(2, dtype=complex), (width, 1, 1)),
        np.arange(width, dtype=np.int32),
    )
    tops, below = np.full(width, -1, np.int32), np.empty_like(wires)
    stacks = _Stacks(tops, below, np.empty((4, 4), complex), np.empty((2, 2, 2), complex))
    error = _collect(ops, Blocks(wires, matrices, last, holders), stacks)
    kept = wires[:, 0] >= 0
    return Blocks(wires[kept], matrices[kept], last, holders), error


def undoing(ops: Ops, width: int) -> list[Gate]:
    """Gates for the input that some operations, without controls, turn into |0…0⟩."""
    (wires, matrices, last, _), _ = blocks_of(ops, width)
    steps = [*zip(wires.tolist(), matrices, strict=True), *(([q], x) for q, x in enumerate(last))]
    return [(pair, matrix.conj().T) for pair, matrix in reversed(steps)]
