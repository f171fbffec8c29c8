"""Forms held as a list of edges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import (
    BitMatrix,
    Bytes,
    Indices,
    Words,
    flip_bit,
    from_words,
    set_ones,
    storage_bytes,
    transpose,
    zero_rows,
)
from z4core.runtime import inline, kernel, require_memory, signed, tiered, unsigned

CONSTANT = -1
"""The variable that is always zero."""

_BLOCK = 512  # ends of edges that are checked and moved by vector instructions


class SparseForm(NamedTuple):
    """The function √2^halves · ω^eighths · i^f(y). An edge joins two different variables.

    Edges count mod 2, so one may be listed many times.
    """

    diagonal: Bytes  # each a_j, of which only the lowest two bits count
    edges: NDArray[np.int32]  # shape (count, 2)
    halves: int = 0
    eighths: int = 0


@inline
def _all_within(ends: Indices, variables: tuple[int, int]) -> bool:
    least = most = ends[0]
    for place in range(len(ends)):
        least, most = min(least, ends[place]), max(most, ends[place])
    return variables[0] <= least and most < variables[1]


@tiered(lambda diagonal, ends, *_: 6 * len(diagonal) + 4 * len(ends))
def _substitute(
    diagonal: Bytes,
    ends: Indices,
    targets: Indices,
    flips: Bytes,
    new_diagonal: Bytes,
    new_ends: Indices,
) -> tuple[int, int]:
    """Return the number of new ends, which are two for each edge, and the constant term.

    a(y ⊕ 1) = a − ay, and 2(y ⊕ f)(z ⊕ g) = 2yz + 2gy + 2fz + 2fg. Terms in CONSTANT land in a
    spare last entry of `new_diagonal`.
    """
    count, constant, shifted = 0, 0, 1
    for variable in range(len(diagonal)):
        a = signed(diagonal[variable])
        new_diagonal[targets[variable]] += -a if flips[variable] else a
        constant += a * flips[variable]
        shifted += variable == shifted == targets[variable] + 1 and not flips[variable]
    for start in range(0, len(ends), _BLOCK):
        block = ends[start : start + _BLOCK]
        # In a circuit's form, all variables before the first fixed one only move down by one.
        if _all_within(block, (1, shifted)):
            for place in range(len(block)):
                new_ends[np.uintp(count + place)] = block[place] - 1
            count += len(block)
            continue
        for edge in range(len(block) >> 1):
            y, z = unsigned(block[2 * edge]), unsigned(block[2 * edge + 1])
            f, g, new_y, new_z = flips[y], flips[z], targets[y], targets[z]
            if f | g:
                new_diagonal[new_y] += 2 * g
                new_diagonal[new_z] += 2 * f
                constant += 2 * (f & g)
            if new_y == new_z:
                new_diagonal[new_y] += 2
            elif new_y | new_z >= 0:  # neither is CONSTANT
                new_ends[np.uintp(count)], new_ends[np.uintp(count + 1)] = new_y, new_z
                count += 2
    return count, constant


def substitute(form: SparseForm, targets: Indices, flips: Bytes, *, consume: bool) -> SparseForm:
    """Replace each variable v by y[targets[v]] ⊕ flips[v]. This fixes, joins and renumbers them.

    With `consume`, the result takes over the storage of `form`, which is no longer valid.
    """
    diagonal, ends = np.zeros(int(targets.max(initial=CONSTANT)) + 2, np.uint8), form.edges.ravel()
    new_ends = ends if consume else np.empty_like(ends)
    count, constant = _substitute(form.diagonal, ends, targets, flips, diagonal, new_ends)
    edges = new_ends[:count].reshape(-1, 2)
    return SparseForm(diagonal[:-1], edges, form.halves, (form.eighths + 2 * constant) % 8)


@kernel
def _flip_entries(matrix: Words, ends: Indices) -> None:
    for edge in range(len(ends) >> 1):
        flip_bit(matrix, unsigned(ends[2 * edge]), unsigned(ends[2 * edge + 1]))


def as_matrix(form: SparseForm) -> BitMatrix:
    """The edges as a symmetric matrix, with each coefficient's parity on the diagonal."""
    size, odd = len(form.diagonal), np.flatnonzero(form.diagonal & 1)
    require_memory(3 * storage_bytes(size, size), f"A dense form in {size:,} variables")
    words = zero_rows(size, size)
    _flip_entries(words, form.edges.ravel())
    words ^= transpose(words, size, size)
    set_ones(words, odd, odd)
    return from_words(words, size, size)
