"""Sums out a small form one pivot at a time.

It needs no order, panel or product. So it starts sooner than a moving front does, and a first
call on a small circuit has a tenth as much to compile.
"""

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Bytes, Words, first_common_bit, flip_bit, get_bit, put_bit, trailing_zeros
from z4core.forms.front import EIGHTHS, HALVES, Front, front_of_all
from z4core.forms.sparse import SparseForm
from z4core.runtime import helper, tiered


@helper
def _add_to_neighbours(matrix: Words, ones: Words, row: Words) -> None:
    """matrix += ones·rowᵀ."""
    for word in range(len(ones)):
        left = ones[word]
        while left:
            target = 64 * word + trailing_zeros(left)
            left &= left - np.uint64(1)
            for column in range(len(row)):
                matrix[target, column] ^= row[column]


@tiered(
    lambda front, edges, u, _: 5 * len(edges) + (60 + len(edges)) * len(front.obstructions) * len(u)
)
def _sum_out(front: Front, edges: NDArray[np.int32], u: Words, v: Words) -> None:
    """The rules are those of `pivots`. A pivot's row goes to u, and its partner's to v."""
    matrix, low, high, (live, ready, untried, _) = front.matrix, front.low, front.high, front.masks
    for edge in range(len(edges)):
        flip_bit(matrix, edges[edge, 0], edges[edge, 1])
        flip_bit(matrix, edges[edge, 1], edges[edge, 0])
    while True:
        pivot = first_common_bit(untried, ready, 0, len(u))
        if pivot < 0:
            return
        partner = (
            pivot if get_bit(low, pivot) else first_common_bit(matrix[pivot], ready, 0, len(u))
        )
        if partner < 0 and first_common_bit(matrix[pivot], live, 0, len(u)) >= 0:
            put_bit(0, untried, pivot)  # it waits, and no later pivot is its neighbour
            continue
        if partner < 0:
            partner = pivot
        elif get_bit(low, partner):
            pivot = partner
        b, c, is_odd = get_bit(high, pivot), get_bit(high, partner), get_bit(low, pivot)
        for word in range(len(u)):
            u[word], v[word] = matrix[pivot, word], matrix[partner, word]
            if is_odd:
                high[word] ^= u[word] & (low[word] if b else ~low[word])
                low[word] ^= u[word]
            else:
                high[word] ^= u[word] & v[word] ^ np.uint64(b) * v[word] ^ np.uint64(c) * u[word]
        _add_to_neighbours(matrix, u, v)
        if partner != pivot:
            _add_to_neighbours(matrix, v, u)
            front.tally[EIGHTHS] += 4 * b * c
        elif is_odd:
            front.tally[EIGHTHS] += 1 - 2 * b
        else:
            front.obstructions[pivot] = b
        front.tally[HALVES] += 2 - is_odd
        for gone in (pivot, partner):
            put_bit(0, live, gone)
            put_bit(0, ready, gone)


def unblocked_sum(form: SparseForm, is_ready: Bytes) -> Front:
    """The front that is left when all of the ready variables that can be summed out are."""
    front = front_of_all(form.diagonal, is_ready, -(-len(form.diagonal) // 64) * 64)
    odd = np.flatnonzero(form.diagonal & 1)
    front.matrix[odd, odd >> 6] = np.uint64(1) << (odd & 63).astype(np.uint64)
    _sum_out(front, form.edges, *np.empty((2, len(front.matrix) // 64), np.uint64))
    return front
