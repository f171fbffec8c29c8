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
from z4core.runtime import kernel, require_memory, signed, tiered, unsigned

CONSTANT = -1
"""The variable that is always zero."""


class SparseForm(NamedTuple):
    """The function √2^halves · ω^eighths · i^f(y). An edge joins two different variables.

    Edges count mod 2, so one may be listed many times.
    """

    diagonal: Bytes  # each a_j, of which only the lowest two bits count
    edges: NDArray[np.int32]  # shape (count, 2)
    halves: int = 0
    eighths: int = 0


@tiered(lambda diagonal, edges, *_: 6 * (len(diagonal) + len(edges)))
def _substitute(
    diagonal: Bytes,
    edges: NDArray[np.int32],
    targets: Indices,
    flips: Bytes,
    new_diagonal: Bytes,
    new_edges: NDArray[np.int32],
) -> tuple[int, int]:
    """Return the number of new edges and the constant term.

    a(y ⊕ 1) = a − ay, and 2(y ⊕ f)(z ⊕ g) = 2yz + 2gy + 2fz + 2fg. Terms in CONSTANT land in a
    spare last entry of `new_diagonal`.
    """
    count, constant = 0, 0
    for variable in range(len(diagonal)):
        a = signed(diagonal[variable])
        new_diagonal[targets[variable]] += -a if flips[variable] else a
        constant += a * flips[variable]
    for edge in range(len(edges)):
        y, z = unsigned(edges[edge, 0]), unsigned(edges[edge, 1])
        f, g, new_y, new_z = flips[y], flips[z], targets[y], targets[z]
        if f | g:
            new_diagonal[new_y] += 2 * g
            new_diagonal[new_z] += 2 * f
            constant += 2 * (f & g)
        if new_y == new_z:
            new_diagonal[new_y] += 2
        elif new_y | new_z >= 0:  # neither is CONSTANT
            new_edges[np.uintp(count), 0], new_edges[np.uintp(count), 1] = new_y, new_z
            count += 1
    return count, constant


def substitute(form: SparseForm, targets: Indices, flips: Bytes, *, consume: bool) -> SparseForm:
    """Replace each variable v by y[targets[v]] ⊕ flips[v]. This fixes, joins and renumbers them.

    With `consume`, the result takes over the storage of `form`, which is no longer valid.
    """
    diagonal = np.zeros(int(targets.max(initial=CONSTANT)) + 2, np.uint8)
    edges = form.edges if consume else np.empty_like(form.edges)
    count, constant = _substitute(form.diagonal, form.edges, targets, flips, diagonal, edges)
    return SparseForm(diagonal[:-1], edges[:count], form.halves, (form.eighths + 2 * constant) % 8)


@kernel
def _flip_entries(matrix: Words, edges: NDArray[np.int32]) -> None:
    for edge in range(len(edges)):
        flip_bit(matrix, unsigned(edges[edge, 0]), unsigned(edges[edge, 1]))


def as_matrix(form: SparseForm) -> BitMatrix:
    """The edges as a symmetric matrix, with each coefficient's parity on the diagonal."""
    size, odd = len(form.diagonal), np.flatnonzero(form.diagonal & 1)
    require_memory(3 * storage_bytes(size, size), f"A dense form in {size:,} variables")
    words = zero_rows(size, size)
    _flip_entries(words, form.edges)
    words ^= transpose(words, size, size)
    set_ones(words, odd, odd)
    return from_words(words, size, size)
