"""Products on any CPU: tabulate the sums of four or eight rows, then add one entry from each table.

Tables of 16 sums fit the L1 cache. Those of 256 need half the look-ups, but come from the L2 cache
and take longer to fill, so they suit only tall targets. An entry is a whole cache line, so that two
short vectors share the work of finding it.
"""

import numpy as np

from z4core.f2.simd import VECTOR_WORDS, fill, load, prefetch, store
from z4core.f2.words import LINE_WORDS, Bytes, Indices, Words
from z4core.runtime import helper, inline

STRIP_WORDS = LINE_WORDS
BLOCK_ROWS = 4096

_GROUPS = 8  # the bytes of selectors that are looked up in one pass over the target
_NIBBLE, _BYTE = 4, 8  # the picks in one table
_FEWEST_ROWS_FOR_BYTES = 2560
_ROWS_AHEAD = 16  # rows lie too far apart for the CPU to foresee them


def scratch_vectors(depth: int) -> int:
    return _GROUPS * (LINE_WORDS << _BYTE) // VECTOR_WORDS


@inline
def _tabulate(
    source: Words, picks: Indices, bits: int, word: int, tables: Words, offset: int
) -> None:
    """Fill one table for each `bits` picks: entry b is the sum of the rows that b's bits select."""
    for table in range(len(picks) // bits):
        base = (LINE_WORDS << bits) * table + offset
        store(fill(0), tables, 0, base)
        for bit in range(bits):
            row = load(source, picks[bits * table + bit], word + offset)
            for entry in range(1 << bit):
                place = base + LINE_WORDS * entry
                store(load(tables, 0, place) ^ row, tables, 0, place + (LINE_WORDS << bit))


@inline
def _add_entries(
    target: Words,
    selectors: Bytes,
    tables: Words,
    groups: int,
    bits: int,
    row: int,
    word: int,
    both: bool,
) -> None:
    """Add to one vector of a row, or to both vectors of its line."""
    prefetch(target, row + _ROWS_AHEAD, word)
    first, per_pair = load(target, row, word), 16 // bits
    second = load(target, row, word + VECTOR_WORDS) if both else first
    for pair in range(groups >> 1):
        for table in range(per_pair):
            byte = selectors[np.uintp(2 * pair + (bits * table >> 3)), np.uintp(row)]
            entry = byte >> (bits * table & 7) & (1 << bits) - 1
            place = LINE_WORDS * ((per_pair * pair + table << bits) + entry)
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
        groups, both = len(own) >> 3, VECTOR_WORDS < LINE_WORDS and width > VECTOR_WORDS
        is_full = groups == _GROUPS and width > LINE_WORDS - VECTOR_WORDS
        if is_full and stop - start >= _FEWEST_ROWS_FOR_BYTES:
            for offset in range(0, LINE_WORDS, VECTOR_WORDS):
                _tabulate(source, own, _BYTE, word, scratch, offset)
            for row in range(start, stop):
                _add_entries(target, chosen, scratch, _GROUPS, _BYTE, row, word, both)
            continue
        for offset in range(0, width, VECTOR_WORDS):
            _tabulate(source, own, _NIBBLE, word, scratch, offset)
        if is_full:  # constants let LLVM unroll the look-ups
            for row in range(start, stop):
                _add_entries(target, chosen, scratch, _GROUPS, _NIBBLE, row, word, both)
        else:
            for row in range(start, stop):
                _add_entries(target, chosen, scratch, groups, _NIBBLE, row, word, both)
