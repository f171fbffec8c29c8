"""Products on any CPU: tabulate the 16 sums of four rows, then add one entry per half byte.

Tables of 256 sums would need half the look-ups, but would not fit the L1 cache. An entry is a whole
cache line, so that two short vectors share the work of finding it.
"""

import numpy as np

from z4core.f2.simd import VECTOR_WORDS, fill, load, store
from z4core.f2.words import LINE_WORDS, Bytes, Indices, Words
from z4core.runtime import helper, inline

STRIP_WORDS = LINE_WORDS

_GROUPS = 8  # the bytes of selectors that are looked up in one pass over the target
_TABLE_WORDS = 16 * LINE_WORDS


def scratch_vectors(depth: int) -> int:
    return 2 * _GROUPS * _TABLE_WORDS // VECTOR_WORDS


@inline
def _tabulate(source: Words, picks: Indices, word: int, tables: Words, offset: int) -> None:
    """Fill one table for each four picks: entry b is the sum of the rows that b's bits select."""
    for table in range(len(picks) >> 2):
        base = _TABLE_WORDS * table + offset
        store(fill(0), tables, 0, base)
        for bit in range(4):
            row = load(source, picks[4 * table + bit], word + offset)
            for entry in range(1 << bit):
                place = base + LINE_WORDS * entry
                store(load(tables, 0, place) ^ row, tables, 0, place + (LINE_WORDS << bit))


@inline
def _add_entries(
    target: Words, selectors: Bytes, tables: Words, groups: int, row: int, word: int, both: bool
) -> None:
    """Add to one vector of a row, or to both vectors of its line."""
    first = load(target, row, word)
    second = load(target, row, word + VECTOR_WORDS) if both else first
    for pair in range(groups >> 1):
        for nibble in range(4):
            byte = selectors[np.uintp(2 * pair + (nibble >> 1)), np.uintp(row)]
            entry = byte >> 4 * (nibble & 1) & 15
            place = _TABLE_WORDS * (4 * pair + nibble) + LINE_WORDS * entry
            first ^= load(tables, 0, place)
            second ^= load(tables, 0, place + VECTOR_WORDS) if both else first
    store(first, target, row, word)
    if both:
        store(second, target, row, word + VECTOR_WORDS)


@helper
def add_strip(
    target: Words,
    selectors: Bytes,
    source: Words,
    picks: Indices,
    start: int,
    stop: int,
    word: int,
    width: int,
    scratch: Words,
) -> None:
    """Up to `STRIP_WORDS` of the width of `product.add_product`."""
    for first in range(0, len(picks) >> 3, _GROUPS):
        own, chosen = picks[8 * first : 8 * (first + _GROUPS)], selectors[first:]
        for offset in range(0, width, VECTOR_WORDS):
            _tabulate(source, own, word, scratch, offset)
        groups, both = len(own) >> 3, VECTOR_WORDS < LINE_WORDS and width > VECTOR_WORDS
        if both and groups == _GROUPS:  # constants let LLVM unroll the look-ups
            for row in range(start, stop):
                _add_entries(target, chosen, scratch, _GROUPS, row, word, both)
        else:
            for row in range(start, stop):
                _add_entries(target, chosen, scratch, groups, row, word, both)
