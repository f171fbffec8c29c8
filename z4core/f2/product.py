"""Matrix products over F2, on the path that the CPU's features choose.

The left factor is given as *selectors*: bit t of selectors[g, i] is its entry (i, 8g + t). The
right factor is given as *picks*: a multiple of `DEPTH_GROUP` row numbers of a packed matrix.
"""

import numpy as np

from z4core.f2 import four_russians, gfni
from z4core.f2.simd import HAS_GFNI, VECTOR_WORDS, any_bit, load
from z4core.f2.words import (
    ROW_GROUP,
    Bytes,
    Indices,
    Words,
    aligned_zeros,
    round_up,
    row_words,
    zero_rows,
)
from z4core.runtime import inline, kernel, share_range, tracked

PATH = "gfni" if HAS_GFNI else "portable"
DEPTH_GROUP = 16
DEPTH = 256
"""The picks in one pass over a large target."""

THREADED_WORK = 2**33 if HAS_GFNI else 2**31
"""The bit operations from which a product repays waking other threads: about a millisecond's."""

_path = gfni if HAS_GFNI else four_russians
_add_strip, _STRIP_WORDS = _path.add_strip, _path.STRIP_WORDS
_BLOCK_ROWS = _path.BLOCK_ROWS  # their selectors and their strip of the target stay in the L2 cache


def new_scratch(depth: int) -> Words:
    """One thread's working space for products with at most `depth` picks."""
    return aligned_zeros(_path.scratch_vectors(depth), VECTOR_WORDS, cleared=False)


def new_selectors(depth: int, rows: int) -> Bytes:
    # The extra cache line keeps a column of selectors from landing in one cache set.
    return aligned_zeros(depth // 8, 8 * row_words(rows) + 8).view(np.uint8)


@inline
def _strip_is_zero(source: Words, picks: Indices, left: int, width: int) -> bool:
    for word in range(left, left + width, VECTOR_WORDS):
        for pick in picks:
            if any_bit(load(source, pick, word)):
                return False
    return True


@kernel
def add_product(
    target: Words,
    selectors: Bytes,
    source: Words,
    picks: Indices,
    start: int,
    stop: int,
    left: int,
    right: int,
    scratch: Words,
) -> None:
    """target += selectors · source[picks], in rows start..stop and words left..right."""
    blocks = max(1, (stop - start + _BLOCK_ROWS // 2) // _BLOCK_ROWS)
    height = ((stop - start) // (blocks * ROW_GROUP) + 1) * ROW_GROUP
    for top in range(start, stop, height):
        bottom = min(top + height, stop)
        for word in range(left, right, _STRIP_WORDS):
            width = min(_STRIP_WORDS, right - word)
            if not _strip_is_zero(source, picks, word, width):
                _add_strip(target, selectors, source, picks, top, bottom, word, width, scratch)


@kernel
def _gather_selectors(factor: Bytes, first: int, selectors: Bytes, start: int, stop: int) -> None:
    """Copy the bytes of rows start..stop of a packed matrix, from byte `first` on."""
    for top in range(start, stop, ROW_GROUP):
        for group in range(len(selectors)):
            for row in range(ROW_GROUP):
                selectors[group, np.uintp(top + row)] = factor[
                    np.uintp(top + row), np.uintp(first + group)
                ]


def add_panel_product(
    target: Words, factor: Words, column: int, source: Words, rows: range, words: range
) -> None:
    """target += factor[:, column : column + len(source)] · source, in some rows and words.

    `factor` may be `target` itself: each row's selectors are read before it changes.
    """
    depth = len(source)
    picks = np.arange(depth, dtype=np.int32)

    def work(start: int, stop: int) -> None:
        count, scratch = stop - start, new_scratch(depth)
        selectors = new_selectors(depth, count)
        _gather_selectors(factor[start:].view(np.uint8), column // 8, selectors, 0, count)
        add_product(
            target[start:], selectors, source, picks, 0, count, words.start, words.stop, scratch
        )

    if len(rows) * len(words) * 64 * depth < THREADED_WORK:
        work(rows.start, rows.stop)
    else:
        share_range(work, rows.start, rows.stop, ROW_GROUP)


def multiply(left: Words, right: Words, columns: int) -> Words:
    """The product of two packed matrices, of which the right one has `columns` columns."""
    product = zero_rows(len(left), columns)
    rows, words = range(len(left)), range(round_up(-(-columns // 64), VECTOR_WORDS))
    for first in tracked(range(0, len(right), DEPTH), "Multiplying", "rows"):
        add_panel_product(product, left, first, right[first : first + DEPTH], rows, words)
    return product
