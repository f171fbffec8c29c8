"""Finds the distinct rows or columns of a matrix, so that equal ones are worked on only once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits


def distinct_rows(rows: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The different rows, and which of them each row is."""
    keys = rows.view(f"V{rows.itemsize * rows.shape[1]}") if rows.shape[1] > 1 else rows
    distinct, which = np.unique(keys.ravel(), return_inverse=True)
    return distinct.view(rows.dtype).reshape(-1, rows.shape[1]), which


def distinct_patterns(bits: Bits) -> tuple[Bits, NDArray[np.intp]]:
    """The different columns of `bits`, one to a row, and which of them each shot has."""
    packed = np.zeros((bits.shape[1], len(bits) // 8 + 1), np.uint8)
    packed[:, : -(-len(bits) // 8)] = np.packbits(bits.T, axis=1)
    rows, which = distinct_rows(packed)
    return np.unpackbits(rows, axis=1, count=len(bits)), which
