"""Sets of slots as the bits of an integer.

The rules on phase forms are written once, in these few operations. In a kernel a mask is one
machine word. In Python it is an integer of any length, so the same rules serve forms of any size.
"""

from collections.abc import MutableSequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from z4core.f2 import (
    I64,
    VECTOR_WORDS,
    WORDS,
    Emitter,
    count_ones,
    highest_one,
    instruction,
    trailing_zeros,
)
from z4core.runtime import compiled_as, shared

WORD_SLOTS = 64

_FEW = 12


@instruction(types.void)
def _add_to_words(emit: Emitter, array: Any, start: Any, chosen: Any, mask: Any) -> None:
    builder, change = emit.builder, emit.broadcast(mask)
    for first in range(0, WORD_SLOTS, VECTOR_WORDS):
        bits = builder.trunc(builder.lshr(chosen, I64(first)), ir.IntType(VECTOR_WORDS))
        lanes = builder.bitcast(bits, ir.VectorType(ir.IntType(1), VECTOR_WORDS))
        place, masked = emit.offset(start, first), builder.select(lanes, change, WORDS(None))
        emit.store(builder.xor(emit.load(array, place), masked), array, place)


@compiled_as(lambda mask: trailing_zeros(mask))
def lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


@compiled_as(lambda mask: highest_one(mask))
def highest(mask: int) -> int:
    return mask.bit_length() - 1


@compiled_as(lambda mask: count_ones(mask))
def size(mask: int) -> int:
    return mask.bit_count()


@compiled_as(lambda rows, start, chosen, mask: _add_to_words(rows, start, chosen, mask))
def add_to_rows(rows: MutableSequence[int], start: int, chosen: int, mask: int) -> None:
    """XOR `mask` into rows[start + s] for each chosen slot s."""
    for slot in members(chosen) if mask else ():
        rows[start + slot] ^= mask


@shared
def without_lowest(mask: int) -> int:
    return mask ^ 1 << lowest(mask)


@shared
def first_few(mask: int, count: int) -> int:
    """The lowest `count` slots of a mask, or all if it has fewer."""
    rest = mask
    for _ in range(min(count, size(mask))):
        rest = without_lowest(rest)
    return mask ^ rest


def members(mask: int) -> list[int]:
    if mask.bit_count() > _FEW:
        packed = np.frombuffer(mask.to_bytes(mask.bit_length() // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, bitorder="little").view(np.bool_).nonzero()[0].tolist()
    slots = []
    while mask:
        slots.append(highest(mask))
        mask ^= 1 << slots[-1]
    return slots[::-1]
