"""Writes a 4×4 matrix as a product of 2×2 ones, in kernels.

Regrouping tries up to 20 of these for a block, and the general `factor_out` takes twice as long.
"""

import numpy as np

from z4core.circuits import Matrix
from z4core.runtime import helper, inline


@helper
def _contract(matrix: Matrix, known: Matrix, shift: int, other: Matrix) -> None:
    """Set `other` to the factor that best fits `known`, which acts on bit `shift` of the index."""
    norm = 0.0
    for entry in range(4):
        row, column, total = entry >> 1 << 1 - shift, (entry & 1) << 1 - shift, 0j
        for inner in range(4):
            i, j = inner >> 1, inner & 1
            total += known[i, j].conjugate() * matrix[row | i << shift, column | j << shift]
        other[entry >> 1, entry & 1] = total
        norm += total.real**2 + total.imag**2
    for entry in range(4):
        other[entry >> 1, entry & 1] *= np.sqrt(2 / norm)


@inline
def split_kronecker(matrix: Matrix, low: Matrix, high: Matrix) -> float:
    """Write a 4×4 unitary as high ⊗ low, and return the Frobenius norm of what that leaves out.

    The factors are a least-squares fit, so that a compiler's rounding errors do not build up.
    """
    peak, largest = 0, 0.0
    for entry in range(16):
        value = matrix[entry >> 2, entry & 3]
        if value.real**2 + value.imag**2 > largest:
            peak, largest = entry, value.real**2 + value.imag**2
    for entry in range(4):
        low[entry >> 1, entry & 1] = matrix[peak >> 2 & 2 | entry >> 1, peak & 2 | entry & 1]
    _contract(matrix, low, 0, high)
    _contract(matrix, high, 1, low)
    total = 0.0
    for entry in range(16):
        i, j = entry >> 2, entry & 3
        rest = matrix[i, j] - high[i >> 1, j >> 1] * low[i & 1, j & 1]
        total += rest.real**2 + rest.imag**2
    return np.sqrt(total)
