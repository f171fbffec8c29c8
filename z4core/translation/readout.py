"""Readout errors, which act on the bits that a measurement has written."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.arguments import Bits
from z4core.circuits import Assign

_DRAWS_PER_CALL = 2**20


def confuse(matrix: ArrayLike, rows: Bits, rng: np.random.Generator) -> Bits:
    """Report the value of some bits, lowest first, as j with chance matrix[value, j]."""
    shifts, running = np.arange(len(rows)), np.cumsum(matrix, axis=1)
    actual = (1 << shifts) @ rows
    draws = rng.random(len(actual)) * running[actual, -1]
    reported = (running[actual, :-1] <= draws[:, None]).sum(axis=1)
    return (reported >> shifts[:, None] & 1).astype(np.uint8)


def _flip(chances: NDArray[np.float64], rows: Bits, rng: np.random.Generator) -> Bits:
    flipped, height = rows.copy(), max(1, _DRAWS_PER_CALL // rows.shape[1])
    for top in range(0, len(rows), height):
        part, own = flipped[top : top + height], chances[top : top + height]
        part ^= rng.random(part.shape) < np.where(part, own[:, 1:], own[:, :1])
    return flipped


def misreading(bits: Sequence[int], chances: ArrayLike) -> Assign:
    """Flip each bit by itself. It has a row of `chances`: when it is 0, and when it is 1."""
    flips = np.array(chances, float)
    matrices = np.stack([1 - flips[:, 0], *flips.T, 1 - flips[:, 1]], axis=1).reshape(-1, 2, 2)
    confusions = [([bit], matrix) for bit, matrix in zip(bits, matrices, strict=True)]
    return Assign(bits, bits, partial(_flip, flips), True, confusions)
