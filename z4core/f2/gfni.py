"""Products by GFNI, whose affine instruction multiplies one pair of 8×8 bit tiles per word."""

from typing import Any

from numba import types

from z4core.f2.simd import (
    BYTES,
    HAS_AVX512,
    I8,
    I32,
    I64,
    VECTOR_BITS,
    VECTOR_WORDS,
    WORDS,
    Emitter,
    Vector,
    instruction,
)
from z4core.f2.words import Bytes, Indices, Words
from z4core.runtime import cgutils, helper

STRIP_WORDS = VECTOR_WORDS
BLOCK_ROWS = 2048

_ROW_TILES = 2 if HAS_AVX512 else 1  # eight sums for each, in 32 or 16 registers
_MIRROR = 0x0102040810204080  # the tile with ones on its antidiagonal


def scratch_vectors(depth: int) -> int:
    return depth


def _affine(emit: Emitter, left: Vector, right: Vector) -> Vector:
    """In each word, bit j of byte i becomes the dot product of left[i] and right[7 − j]."""
    operands = (emit.builder.bitcast(vector, BYTES) for vector in (left, right))
    product = emit.call(f"llvm.x86.vgf2p8affineqb.{VECTOR_BITS}", BYTES, *operands, I8(0))
    return emit.builder.bitcast(product, WORDS)


@instruction(types.void)
def _pack_tiles(emit: Emitter, source: Any, picks: Any, first: Any, word: Any, tiles: Any) -> None:
    """Turn a vector of each of eight picked rows into the right operands of `_affine`."""
    picked = (emit.load(picks, emit.offset(first, 7 - k), of=I32) for k in range(8))
    rows = [emit.load(source, emit.builder.zext(row, I64), word) for row in picked]
    for k, vector in enumerate(emit.riffle(rows, 3)):
        columns = _affine(emit, WORDS([_MIRROR] * VECTOR_WORDS), vector)
        emit.store(columns, tiles, emit.offset(first, k), I64(0))


@instruction(types.void)
def _add_block(
    emit: Emitter, target: Any, row: Any, word: Any, selectors: Any, tiles: Any, depth: Any
) -> None:
    """Add a product to one vector of 8·_ROW_TILES rows. The sums stay in registers throughout."""
    builder = emit.builder
    rows = [emit.offset(row, k) for k in range(8 * _ROW_TILES)]
    for each in rows:
        line = emit.address(target, each, word, of=I8)
        emit.call("llvm.prefetch.p0", cgutils.ir.VoidType(), line, I32(1), I32(3), I32(1))
    sums = [cgutils.alloca_once_value(builder, WORDS(None)) for _ in rows]

    # Two groups a turn, because one ternary instruction then adds both products.
    with cgutils.for_range(builder, builder.lshr(depth, I64(4))) as loop:
        groups = [emit.offset(builder.mul(loop.index, I64(2)), k) for k in range(2)]
        lefts = [
            [emit.broadcast(emit.load(selectors, group, top, of=I64)) for group in groups]
            for top in rows[::8]
        ]
        for k in range(8):
            places = (emit.offset(builder.mul(group, I64(8)), k) for group in groups)
            rights = [emit.load(tiles, place, I64(0)) for place in places]
            for total, left in zip(sums[k::8], lefts, strict=True):
                first, second = (_affine(emit, *pair) for pair in zip(left, rights, strict=True))
                builder.store(builder.xor(builder.xor(builder.load(total), first), second), total)

    for top in range(0, len(rows), 8):
        changes = emit.riffle([builder.load(total) for total in sums[top : top + 8]], 4)
        for each, change in zip(rows[top : top + 8], changes, strict=True):
            emit.store(builder.xor(emit.load(target, each, word), change), target, each, word)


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
    """One vector's width of `product.add_product`."""
    for first in range(0, len(picks), 8):
        _pack_tiles(source, picks, first, word, scratch)
    for row in range(start, stop, 8 * _ROW_TILES):
        _add_block(target, row, word, selectors, scratch, len(picks))
