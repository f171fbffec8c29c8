"""The inverse of a unit lower triangular matrix, by blocked forward substitution."""

import numpy as np

from z4core.f2.matrix import BitMatrix, from_words
from z4core.f2.product import DEPTH, add_panel_product
from z4core.f2.simd import VECTOR_WORDS, get_bit
from z4core.f2.words import Words, aligned_zeros, round_up, set_ones, zero_rows
from z4core.runtime import kernel


@kernel
def _invert_block(lower: Words, top: int, size: int, inverse: Words) -> None:
    """Invert the diagonal block at `top`: row i is e_i plus the rows that L[i] picks."""
    for row in range(size):
        inverse[row, row // 64] = np.uint64(1) << np.uint64(row % 64)
        for earlier in range(row):
            mask = np.uint64(-get_bit(lower, top + row, top + earlier))
            for word in range(DEPTH // 64):
                inverse[row, word] ^= inverse[earlier, word] & mask


def invert_lower(lower: BitMatrix) -> BitMatrix:
    size, words = lower.shape[0], lower._words
    inverse = zero_rows(size, size)
    set_ones(inverse, np.arange(size), np.arange(size))
    for top in range(0, size, DEPTH):
        panel = inverse[top : top + DEPTH]
        block, unsolved = aligned_zeros(len(panel), DEPTH // 64), panel.copy()
        _invert_block(words, top, min(DEPTH, size - top), block)
        span = range(round_up((top + DEPTH) // 64, VECTOR_WORDS))
        panel[:] = 0
        add_panel_product(panel, block, 0, unsolved, range(len(panel)), span)
        if top + DEPTH < size:
            add_panel_product(inverse, words, top, panel, range(top + DEPTH, len(inverse)), span)
    return from_words(inverse, size, size)
