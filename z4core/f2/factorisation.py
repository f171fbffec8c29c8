"""The symmetric factorisation P L D Lᵀ Pᵀ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from z4core.f2.matrix import BitMatrix, from_words, working_copy
from z4core.f2.symmetric import (
    Masks,
    Panel,
    Update,
    apply_update,
    fill_panel,
    new_panel,
    panel_depth,
    prepare_update,
)
from z4core.f2.words import Words, pack, set_ones, storage_bytes, unpack, zero_rows
from z4core.runtime import kernel, progress, require_memory


@dataclass(frozen=True, eq=False)
class LDL:
    """The factors of a symmetric m, with `m[permutation][:, permutation] == L @ D @ L.T`.

    Attributes:
        permutation: The order in which the rows were eliminated.
        L: Lower triangular, with ones on its diagonal.
        D: Blocks [1] and [[0, 1], [1, 0]] in its first `rank` rows, and zeros after them.
        rank: The rank of m.
    """

    permutation: NDArray[np.intp]
    L: BitMatrix
    D: BitMatrix
    rank: int


def _require_symmetric(matrix: BitMatrix) -> None:
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"ldl needs a square matrix, not one of shape {matrix.shape}.")
    difference = matrix._words ^ matrix.T._words
    if difference.any():
        row = difference.any(axis=1).argmax()
        column = unpack(difference[row], matrix.shape[1]).argmax()
        raise ValueError(
            f"ldl needs a symmetric matrix, but entries ({row}, {column}) and ({column}, {row}) "
            "differ."
        )


@kernel
def _next_panel(matrix: Words, masks: Masks, panel: Panel) -> tuple[int, int, int, Update]:
    count, left, right = fill_panel(matrix, masks, panel)
    return count, left, right, prepare_update(panel, count, left, right)


def ldl(matrix: BitMatrix) -> LDL:
    """Factor a symmetric matrix over F2, with 1×1 and 2×2 pivots.

    Args:
        matrix: A symmetric matrix.

    Returns:
        The factors and the permutation.

    Raises:
        ValueError: If the matrix is not square or not symmetric.
        ResourceLimitError: If the work is past the memory limit.
    """
    words, size = working_copy(matrix), matrix.shape[0]
    require_memory(5 * storage_bytes(*matrix.shape), f"Factoring {matrix!r}")
    _require_symmetric(matrix)
    masks = Masks(*pack(np.outer([True, True, True, False], np.ones(size, bool)))[:4])
    panel = new_panel(words, panel_depth(size))
    columns_of_l = zero_rows(size, size)
    permutation, mates, rank = np.empty(size, np.intp), np.empty(size, np.intp), 0
    with progress(size, "Factoring", "rows") as report:
        while masks.untried.any():
            count, left, right, update = _next_panel(words, masks, panel)
            new = slice(rank, rank + count)
            permutation[new], mates[new] = panel.pivots[:count], rank + panel.mates[:count]
            columns_of_l[new, left:right] = panel.rows[panel.mates[:count], left:right]
            apply_update(words, panel, update)
            rank += count
            report(rank)
    permutation[rank:] = np.flatnonzero(unpack(masks.null, size))
    set_ones(columns_of_l, np.arange(rank, size), permutation[rank:])
    blocks = zero_rows(size, size)
    set_ones(blocks, np.arange(rank), mates[:rank])
    lower = from_words(columns_of_l, size, size).T[permutation]
    return LDL(permutation, lower, from_words(blocks, size, size), rank)
