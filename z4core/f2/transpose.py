"""Transposition, eight rows at a time."""

from typing import Any

import numpy as np
from numba.core import types

from z4core.f2.simd import (
    I64,
    VECTOR_BITS,
    VECTOR_WORDS,
    WORDS,
    Emitter,
    Vector,
    instruction,
)
from z4core.f2.words import LINE_BITS, Bytes, Words, round_up, zero_rows
from z4core.jit import kernel
from z4core.threads import share_range

_DELTA_SWAPS = ((7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0))
_THREADED_BITS = 2**24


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


@kernel
def _transpose_rows(source: Words, target: Bytes, columns: Bytes, start: int, stop: int) -> None:
    """Write source[start:stop] into the same columns of `target`, a cache-sized block at a time."""
    for top in range(start, stop, LINE_BITS):
        groups = min(LINE_BITS, stop - top) // 8
        for left in range(0, len(target), VECTOR_BITS):
            block = source[top:, left // 64 : left // 64 + VECTOR_WORDS]
            for group in range(groups):
                store_columns(block, 8 * group, 0, columns, group)
            for column in range(min(VECTOR_BITS, len(target) - left)):
                line = target[left + column, top // 8 :]
                for group in range(groups):
                    line[group] = columns[group, column]


def transpose(source: Words, rows: int, columns: int) -> Words:
    """The transpose of a packed matrix of the given shape."""
    target = zero_rows(columns, rows)

    def work(start: int, stop: int) -> None:
        scratch = np.empty((LINE_BITS // 8, VECTOR_BITS + 64), np.uint8)
        _transpose_rows(source, target.view(np.uint8), scratch, start, stop)

    if rows * columns < _THREADED_BITS:
        work(0, round_up(rows, 8))
    else:
        share_range(work, 0, round_up(rows, 8), LINE_BITS)
    return target
