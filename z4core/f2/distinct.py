"""Finds the distinct columns of a matrix of bits, so that equal ones are worked on only once."""

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits


def distinct_patterns(bits: Bits) -> tuple[Bits, NDArray[np.intp]]:
    """The different columns of `bits`, one to a row, and which of them each shot has."""
    packed = np.zeros((bits.shape[1], len(bits) // 8 + 1), np.uint8)
    packed[:, : -(-len(bits) // 8)] = np.packbits(bits.T, axis=1)
    keys = packed.view(f"V{packed.shape[1]}" if len(bits) >= 8 else np.uint8).ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return bits.T[first], which
