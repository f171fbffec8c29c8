"""Batches of matrix products, C[g, x, y] = Σ_k A[g, x, k]·B[g, y, k], on our own threads."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from z4core.engines.contraction.graphs import Floats
from z4core.engines.contraction.passes import reduce_by
from z4core.engines.contraction.trees import MOST_UNREDUCED
from z4core.runtime import checkpoint, kernel, share_range

# In bits: the terms of a product that is not worth a call to BLAS, and of the pieces that threads
# take. The pieces do not depend on the number of threads, so the rounding does not either.
_TINY, _SMALLEST_PIECE, _LARGEST_PIECE, _USUAL_PIECES = 7, 18, 29, 3


@kernel
def _multiply_tiny(a: Floats, b: Floats, c: Floats) -> None:
    for g in range(len(c)):
        for x in range(c.shape[1]):
            for y in range(c.shape[2]):
                total = 0j
                for k in range(a.shape[2]):
                    total += a[g, x, k] * b[g, y, k]
                c[g, x, y] = total


@kernel
def _reduce_rows(parts: NDArray[np.float64], modulus: float) -> None:
    for g in range(len(parts)):
        for x in range(parts.shape[1]):
            reduce_by(parts[g, x], modulus)


def _multiply(a: Floats, b: Floats, c: Floats, modulus: float, is_tiny: bool) -> None:
    depth = 1 << MOST_UNREDUCED if modulus else a.shape[2]
    for start in range(0, a.shape[2], depth):
        checkpoint()
        left, right = a[:, :, start : start + depth], b[:, :, start : start + depth].swapaxes(1, 2)
        if is_tiny:
            _multiply_tiny(a, b, c)
        elif start:
            c += left @ right
        else:
            np.matmul(left, right, out=c)
        if modulus:
            _reduce_rows(c.view(float), modulus)


def multiply(a: Floats, b: Floats, c: Floats, shape: tuple[int, ...], modulus: float) -> None:
    """The tables are flat, and `shape` has the bits of g, x, y and k."""
    g, x, y, k = shape
    a, b, c = (
        a.reshape(1 << g, 1 << x, -1),
        b.reshape(1 << g, 1 << y, -1),
        c.reshape(1 << g, 1 << x, -1),
    )
    wanted = min(_LARGEST_PIECE, max(_SMALLEST_PIECE, sum(shape) - _USUAL_PIECES))
    is_tiny, piece = x + y + k <= _TINY, [g, x, y]
    while sum(piece) + k > wanted and any(piece):
        piece[0 if piece[0] else 1 if piece[1] >= piece[2] else 2] -= 1
    cuts = (
        [slice(start, start + (1 << bits)) for start in range(0, size, 1 << bits)]
        for size, bits in zip(c.shape, piece, strict=True)
    )
    pieces = [*product(*cuts)]

    def work(low: int, high: int) -> None:
        for batch, rows, columns in pieces[low:high]:
            _multiply(a[batch, rows], b[batch, columns], c[batch, rows, columns], modulus, is_tiny)

    share_range(work, 0, len(pieces), 1)
