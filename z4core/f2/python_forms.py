"""What the instructions of `simd` do, for interpreted kernels. A vector is an array."""

from typing import Any

import numpy as np

from z4core.f2 import simd
from z4core.runtime import python_form_of


def _vector_at(words: Any, index: tuple[int, ...]) -> simd.Vector:
    return words.array[index[:-1]][index[-1] : index[-1] + simd.VECTOR_WORDS]


@python_form_of(simd.load)
def _load(words: Any, *index: int) -> simd.Vector:
    return _vector_at(words, index).copy()


@python_form_of(simd.store)
def _store(vector: simd.Vector, words: Any, *index: int) -> None:
    _vector_at(words, index)[:] = vector


@python_form_of(simd.fill)
def _fill(bit: int) -> simd.Vector:
    return np.full(simd.VECTOR_WORDS, -(int(bit) & 1)).view(np.uint64)


@python_form_of(simd.count_ones)
def _count_ones(word: int) -> int:
    return (int(word) % 2**64).bit_count()


@python_form_of(simd.trailing_zeros)
def _trailing_zeros(word: int) -> int:
    return _count_ones(~int(word) & int(word) - 1)


@python_form_of(simd.get_bit)
def _get_bit(words: Any, *index: int) -> int:
    return int(words[*index[:-1], index[-1] >> 6]) >> index[-1] % 64 & 1


@python_form_of(simd.flip_bit)
def _flip_bit(words: Any, *index: int) -> None:
    words[*index[:-1], index[-1] >> 6] ^= 1 << index[-1] % 64


@python_form_of(simd.put_bit)
def _put_bit(value: int, words: Any, *index: int) -> None:
    if _get_bit(words, *index) != value & 1:
        _flip_bit(words, *index)
