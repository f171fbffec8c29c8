"""Linear algebra over F2 on matrices of a few dozen rows, with a byte for each entry."""

from functools import reduce

import numpy as np

from z4core.f2 import Bytes
from z4core.runtime import kernel


def identity(size: int) -> Bytes:
    return np.eye(size, dtype=np.uint8)


def stack(*parts: Bytes) -> Bytes:
    return np.concatenate(parts)


def times(*factors: Bytes) -> Bytes:
    return reduce(np.matmul, factors) & np.uint8(1)


@kernel
def _eliminate(matrix: Bytes, columns: int, pivots: np.ndarray) -> None:
    for row in range(len(matrix)):
        for column in range(columns):
            if matrix[row, column]:
                pivots[row] = column
                for other in range(len(matrix)):
                    if other != row and matrix[other, column]:
                        for k in range(matrix.shape[1]):
                            matrix[other, k] ^= matrix[row, k]
                break


def _reduced(matrix: Bytes) -> tuple[Bytes, np.ndarray]:
    """The row operations that reduce a matrix, and each row's pivot, or -1 if it has none."""
    (rows, columns), pivots = matrix.shape, np.full(len(matrix), -1)
    both = np.eye(rows, columns + rows, columns, np.uint8)
    both[:, :columns] = matrix
    _eliminate(both, columns, pivots)
    return both[:, columns:], pivots


def kernel_of(matrix: Bytes) -> Bytes:
    """A basis of the rows z with z·matrix = 0."""
    operations, pivots = _reduced(matrix)
    return operations[pivots < 0]


def inverse(matrix: Bytes) -> Bytes:
    operations, pivots = _reduced(matrix)
    return operations[pivots.argsort()]


def beyond(basis: Bytes, others: Bytes) -> Bytes:
    """The earliest of the other rows that extend a basis to their joint span."""
    return others[_reduced(stack(basis, others))[1][len(basis) :] >= 0]
