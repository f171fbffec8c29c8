"""Packed rows: column j of a row is bit j % 64 of its word j // 64.

Rows are padded with zeros to whole cache lines, and their count to a multiple of `ROW_GROUP`, so
that no kernel has a ragged edge.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core.f2.simd import trailing_zeros
from z4core.runtime import helper

Words = NDArray[np.uint64]
Bytes = NDArray[np.uint8]
Indices = NDArray[np.int32]

LINE_WORDS = 8
LINE_BITS = 64 * LINE_WORDS
ROW_GROUP = 16


def round_up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


def row_words(columns: int) -> int:
    """The words in a row: an odd number of cache lines, so that a column uses every cache set."""
    return (-(-columns // LINE_BITS) | 1) * LINE_WORDS


def aligned_zeros(*shape: int, cleared: bool = True) -> Words:
    """Words that start on a cache line. Unless `cleared`, they hold anything."""
    size = math.prod(shape)
    buffer = (np.zeros if cleared else np.empty)(size + LINE_WORDS, np.uint64)
    start = -buffer.__array_interface__["data"][0] // 8 % LINE_WORDS
    return buffer[start : start + size].reshape(shape)


def unshared(array: NDArray[Any]) -> NDArray[Any]:
    """A copy on cache lines of its own, so that writing to it does not hold up another thread."""
    room = aligned_zeros(array.nbytes // 8 + 2 * LINE_WORDS, cleared=False).view(np.uint8)
    copy = room[: array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def zero_rows(rows: int, columns: int) -> Words:
    return aligned_zeros(round_up(rows, ROW_GROUP), row_words(columns))


def storage_bytes(rows: int, columns: int) -> int:
    return round_up(rows, ROW_GROUP) * row_words(columns) * 8


def pack(bits: NDArray[np.integer] | NDArray[np.bool_]) -> Words:
    """Pack a matrix of zeros and ones."""
    rows, columns = bits.shape
    words = zero_rows(rows, columns)
    words.view(np.uint8)[:rows, : (columns + 7) // 8] = np.packbits(bits, 1, bitorder="little")
    return words


def pack_row(bits: NDArray[np.integer] | NDArray[np.bool_]) -> Words:
    return pack(bits[None])[0]


def unpack(words: Words, columns: int) -> Bytes:
    """The first `columns` bits of a row, or of each row."""
    return np.unpackbits(words.view(np.uint8), axis=-1, count=columns, bitorder="little")


def set_ones(words: Words, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
    np.bitwise_or.at(words, (rows, columns // 64), np.uint64(1) << (columns % 64).astype(np.uint64))


def get_entries(
    words: Words, rows: NDArray[np.intp], columns: NDArray[np.intp]
) -> NDArray[np.bool_]:
    return words[rows, columns // 64] >> (columns % 64).astype(np.uint64) & np.uint64(1) == 1


def count_bits(words: Words) -> NDArray[np.int64]:
    """The number of ones in a row, or in each row."""
    return np.bitwise_count(words).sum(axis=-1, dtype=np.int64)


@helper
def first_common_bit(a: Words, b: Words, start: int, stop: int) -> int:
    """The first column that both rows hold within words start..stop, or -1."""
    for word in range(start, stop):
        if a[word] & b[word]:
            return 64 * word + trailing_zeros(a[word] & b[word])
    return -1
