"""Products on any CPU: tabulate the 256 sums of eight rows, then add one entry per byte."""

from z4core.f2.simd import fill, load, store
from z4core.f2.words import Bytes, Indices, Words
from z4core.jit import helper, inline

_TABLES = 8  # looked up together, for one pass over the target


def scratch_vectors(depth: int) -> int:
    return 256 * _TABLES


@inline
def _tabulate(source: Words, picks: Indices, word: int, tables: Words) -> None:
    """Fill one table for each eight picks: entry b is the sum of the rows that b's bits select."""
    for table in range(len(picks) // 8):
        base = 256 * table
        store(fill(0), tables, base, 0)
        for bit in range(8):
            row = load(source, picks[8 * table + bit], word)
            for entry in range(base, base + (1 << bit)):
                store(load(tables, entry, 0) ^ row, tables, entry + (1 << bit), 0)


@inline
def _add_entries(
    target: Words, selectors: Bytes, tables: Words, count: int, start: int, stop: int, word: int
) -> None:
    for row in range(start, stop):
        total = load(target, row, word)
        for table in range(count):
            total ^= load(tables, 256 * table + selectors[table, row], 0)
        store(total, target, row, word)


@helper
def add_strip(
    target: Words,
    selectors: Bytes,
    source: Words,
    picks: Indices,
    start: int,
    stop: int,
    word: int,
    scratch: Words,
) -> None:
    """One vector's width of `product.add_product`."""
    groups = len(picks) // 8
    for first in range(0, groups, _TABLES):
        count = min(_TABLES, groups - first)
        _tabulate(source, picks[8 * first : 8 * (first + count)], word, scratch)
        if count == _TABLES:  # a constant count lets LLVM unroll the look-ups
            _add_entries(target, selectors[first:], scratch, _TABLES, start, stop, word)
        else:
            _add_entries(target, selectors[first:], scratch, count, start, stop, word)
