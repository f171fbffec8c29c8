"""Row reduction, a panel of columns at a time, so that nearly all the work is in products."""

import numpy as np

from z4core.f2.product import DEPTH, add_panel_product
from z4core.f2.simd import VECTOR_WORDS, fill, flip_bit, get_bit, load, store, trailing_zeros
from z4core.f2.words import ROW_GROUP, Indices, Words, aligned_zeros, round_up
from z4core.runtime import inline, kernel, tracked

_PANEL_WORDS = DEPTH // 64
_SPARE = DEPTH  # the row of the basis in which a candidate is reduced


@inline
def _add_row_if(basis: Words, target: int, source: int, condition: int) -> None:
    for word in range(0, 2 * _PANEL_WORDS, VECTOR_WORDS):
        change = load(basis, source, word) & fill(condition)
        store(load(basis, target, word) ^ change, basis, target, word)


@inline
def _reduce_candidate(matrix: Words, row: int, left: int, basis: Words, pivots: Words) -> int:
    """Reduce a row's panel by the basis, into the spare row. Return its first column, or -1."""
    for word in range(_PANEL_WORDS):
        basis[_SPARE, word], basis[_SPARE, _PANEL_WORDS + word] = matrix[row, left + word], 0
    for word in range(_PANEL_WORDS):
        hits = matrix[row, left + word] & pivots[word]
        while hits:
            _add_row_if(basis, _SPARE, 64 * word + trailing_zeros(hits), 1)
            hits &= hits - np.uint64(1)
    for word in range(_PANEL_WORDS):
        if basis[_SPARE, word]:
            return 64 * word + trailing_zeros(basis[_SPARE, word])
    return -1


@kernel
def _find_basis(matrix: Words, top: int, left: int, basis: Words, pivots: Words) -> int:
    """Move rows that span the panel at word `left` up to `top`, and return their number.

    basis[c] becomes the reduced row whose pivot is column c of the panel, followed by the mask of
    the moved rows that sum to it. `pivots` becomes the mask of those columns.
    """
    found = 0
    for row in range(top, len(matrix)):
        column = _reduce_candidate(matrix, row, left, basis, pivots)
        if column < 0:
            continue
        flip_bit(basis, _SPARE, DEPTH + found)
        for other in range(DEPTH):
            _add_row_if(basis, other, _SPARE, get_bit(basis, other, column) | (other == column))
        flip_bit(pivots, column)
        for word in range(left - left % VECTOR_WORDS, matrix.shape[1], VECTOR_WORDS):
            moved = load(matrix, row, word)
            store(load(matrix, top + found, word), matrix, row, word)
            store(moved, matrix, top + found, word)
        found += 1
        if found == DEPTH:
            break
    return found


def row_reduce(matrix: Words, columns: int, *, fully: bool) -> Indices:
    """Bring a packed matrix to echelon form in place, and return its pivot columns.

    With `fully`, each pivot column is also cleared above its pivot.
    """
    found: list[Indices] = [np.empty(0, np.int32)]
    top, right = 0, round_up(-(-columns // 64), VECTOR_WORDS)
    spanning, reduced = aligned_zeros(2, DEPTH, matrix.shape[1])
    for column in tracked(range(0, columns, DEPTH), "Reducing", "columns"):
        basis, mask = aligned_zeros(DEPTH + 1, 2 * _PANEL_WORDS), np.zeros(_PANEL_WORDS, np.uint64)
        count = _find_basis(matrix, top, column // 64, basis, mask)
        if not count:
            continue
        pivots = np.flatnonzero(np.unpackbits(mask.view(np.uint8), bitorder="little"))
        words = range(column // 64 // VECTOR_WORDS * VECTOR_WORDS, right)
        spanning[:count], reduced[:] = matrix[top : top + count], 0
        add_panel_product(reduced, basis, DEPTH, spanning, range(DEPTH), words)
        # A row's entries in the pivot columns say which reduced rows cancel its whole panel.
        rows = range(0 if fully else (top + count) // ROW_GROUP * ROW_GROUP, len(matrix))
        add_panel_product(matrix, matrix, column, reduced, rows, words)
        matrix[top : top + count] = reduced[pivots]
        found.append((column + pivots).astype(np.int32))
        top += count
    return np.concatenate(found)
