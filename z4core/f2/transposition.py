"""Transposition, by swapping the corners of ever larger squares."""

from typing import Any

import numpy as np
from numba import types

from z4core.f2.simd import (
    I64,
    VECTOR_BITS,
    VECTOR_WORDS,
    WORDS,
    Emitter,
    Vector,
    fill,
    instruction,
    load,
    store,
)
from z4core.f2.words import LINE_BITS, ROW_GROUP, Words, aligned_zeros, unpack, zero_rows
from z4core.runtime import inline, kernel, share_range

_DELTA_SWAPS = ((7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0))
_THREADED_BITS = 2**24
_MOST_UNPACKED_BITS = 2**14  # NumPy is nearly as quick for so few, and needs no compiling


def _transpose_tiles(emit: Emitter, tiles: Vector) -> Vector:
    """Transpose the 8×8 tile in each word, by swapping its 1×1, 2×2 and 4×4 corners."""
    builder = emit.builder
    for distance, corners in _DELTA_SWAPS:
        shift, mask = WORDS([distance] * VECTOR_WORDS), WORDS([corners] * VECTOR_WORDS)
        change = builder.and_(builder.xor(tiles, builder.lshr(tiles, shift)), mask)
        tiles = builder.xor(tiles, builder.xor(change, builder.shl(change, shift)))
    return tiles


@instruction(types.void)
def store_columns(emit: Emitter, rows: Any, row: Any, word: Any, columns: Any, group: Any) -> None:
    """Write each column of eight rows, one vector wide, as a byte of columns[group]."""
    vectors = [emit.load(rows, emit.offset(row, k), word) for k in range(8)]
    first = emit.builder.mul(word, I64(64))
    for k, tiles in enumerate(emit.riffle(vectors, 3)):
        tiles = _transpose_tiles(emit, tiles)
        for lane in range(VECTOR_WORDS // 2):
            pair = emit.shuffle(tiles, tiles, [2 * lane, 2 * lane + 1])
            emit.store(pair, columns, group, emit.offset(first, 128 * lane + 16 * k))


@instruction(types.void)
def _swap_corners(emit: Emitter, block: Any, first: Any, step: Any) -> None:
    """Among eight rows that are `step` apart, swap the corners of sizes step, 2·step and 4·step."""
    builder = emit.builder
    places = [builder.add(first, builder.mul(step, I64(k))) for k in range(8)]
    rows = [emit.load(block, place, I64(0)) for place in places]
    for gap in 1, 2, 4:
        size = builder.mul(step, I64(gap))
        stripes = builder.udiv(I64(-1), emit.offset(builder.shl(I64(1), size), 1))
        shift, mask = emit.broadcast(size), emit.broadcast(stripes)
        for k in (k for k in range(8) if not k & gap):
            change = builder.and_(builder.xor(builder.lshr(rows[k], shift), rows[k + gap]), mask)
            rows[k] = builder.xor(rows[k], builder.shl(change, shift))
            rows[k + gap] = builder.xor(rows[k + gap], change)
    for place, row in zip(places, rows, strict=True):
        emit.store(row, block, place, I64(0))


@instruction(types.void)
def _swap_words(emit: Emitter, block: Any, first: Any, target: Any, row: Any, word: Any) -> None:
    """Swap the corners of whole words among every 64th row, and write those that `target` has."""
    rows = [emit.load(block, emit.offset(first, k), I64(0)) for k in range(0, VECTOR_BITS, 64)]
    for gap in (gap for gap in (1, 2, 4) if gap < VECTOR_WORDS):
        left = [k + (VECTOR_WORDS - gap) * bool(k & gap) for k in range(VECTOR_WORDS)]
        halves = left, [pick + gap for pick in left]
        for k in (k for k in range(VECTOR_WORDS) if not k & gap):
            rows[k], rows[k + gap] = [emit.shuffle(rows[k], rows[k + gap], h) for h in halves]
    for k, vector in enumerate(rows):
        place = emit.offset(row, 64 * k)
        with emit.builder.if_then(emit.builder.icmp_signed("<", place, emit.length(target))):
            emit.store(vector, target, place, word)


@inline
def _transpose_square(
    source: Words, target: Words, block: Words, top: int, height: int, left: int
) -> None:
    """One vector of each of `height` rows. If they fill a vector of the target, it goes whole."""
    width, is_full = min(VECTOR_BITS, len(target) - left), height > VECTOR_BITS - 64
    for first in range(0, height, 64):
        for row in range(first, first + 64):
            store(load(source, top + row, left >> 6) if row < height else fill(0), block, row, 0)
        for row in range(8):
            _swap_corners(block, first + row, 8)
        for row in range(8):
            _swap_corners(block, first + 8 * row, 1)
        for column in range(0, 0 if is_full else width, ROW_GROUP):
            for row in range(ROW_GROUP):
                word = block[np.uintp(first + (column & 63) + row), np.uintp(column >> 6)]
                target[np.uintp(left + column + row), np.uintp(top + first >> 6)] = word
    for row in range(min(64, width) if is_full else 0):
        _swap_words(block, row, target, left + row, top >> 6)


def new_block() -> Words:
    """One thread's working space for `transpose_rows`."""
    return aligned_zeros(VECTOR_BITS, VECTOR_WORDS, cleared=False)


@kernel
def transpose_rows(source: Words, target: Words, block: Words, start: int, stop: int) -> None:
    """Write source[start:stop] into the same columns of `target`."""
    for band in range(start, stop, LINE_BITS):  # so that the target is written by whole cache lines
        for left in range(0, len(target), VECTOR_BITS):
            for top in range(band, min(band + LINE_BITS, stop), VECTOR_BITS):
                _transpose_square(source, target, block, top, min(VECTOR_BITS, stop - top), left)


def transpose_into(target: Words, source: Words, rows: int) -> None:
    """Write the first rows of `source` as the columns of a matrix of zeros."""

    def work(start: int, stop: int) -> None:
        transpose_rows(source, target, new_block(), start, stop)

    if rows * len(target) <= _MOST_UNPACKED_BITS:
        columns = np.packbits(unpack(source[:rows], len(target)), 0, bitorder="little")
        target.view(np.uint8)[:, : len(columns)] = columns.T
    elif rows * len(target) < _THREADED_BITS:
        work(0, rows)
    else:
        share_range(work, 0, rows, LINE_BITS)


def transpose(source: Words, rows: int, columns: int) -> Words:
    """The transpose of a packed matrix of the given shape."""
    transpose_into(target := zero_rows(columns, rows), source, rows)
    return target
