"""What is left of a form after a partial sum, and its values at many points at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from z4core import f2

VANISHES = 4
"""Stands in for a power of i at a point that breaks a constraint."""


@dataclass(frozen=True, eq=False)
class DenseForm:
    """The function √2^halves · ω^eighths · i^f(z) where constraints·z = parities, and else zero."""

    matrix: f2.BitMatrix  # the edges, with each coefficient's parity on the diagonal
    diagonal: f2.Bytes
    constraints: f2.BitMatrix
    parities: f2.Bytes
    halves: int
    eighths: int

    @cached_property
    def edges(self) -> f2.BitMatrix:
        """The part of `matrix` below its diagonal, which holds each edge once."""
        words, size = self.matrix._words.copy(), len(self.diagonal)
        for word in range(-(-size // 64)):
            block = words[64 * word : 64 * word + 64]
            block[:, word] &= (np.uint64(1) << np.arange(len(block), dtype=np.uint64)) - np.uint64(
                1
            )
            block[:, word + 1 :] = 0
        return f2.from_words(words, size, size)

    @cached_property
    def solved(self) -> tuple[f2.BitMatrix, f2.Indices, f2.Bytes]:
        """The constraints in reduced echelon form: their rows, pivots and parities.

        If they contradict each other, the last pivot is one past the variables.
        """
        (count, size), given = self.constraints.shape, self.constraints._words
        words = f2.zero_rows(count, size + 1)
        words[:, : given.shape[1]] = given
        words[:count, size // 64] |= self.parities.astype(np.uint64) << np.uint64(size % 64)
        pivots = f2.row_reduce(words, size + 1, fully=True)
        solved = f2.from_words(words, count, size + 1)[: len(pivots)].T
        return solved[:size].T, pivots, solved[size:].to_dense()[0]

    def is_possible(self) -> bool:
        """Whether any point meets the constraints."""
        return len(self.diagonal) not in self.solved[1][-1:]

    def values(self, points: f2.BitMatrix) -> f2.Bytes:
        """f(z) mod 4 for each row z of `points`."""
        z = points._words
        twos = (points @ self.edges)._words ^ f2.pack_row(self.diagonal >> 1 & 1)
        total = f2.count_bits(z & f2.pack_row(self.diagonal & 1)) + 2 * f2.count_bits(z & twos)
        return (total[: points.shape[0]] % 4).astype(np.uint8)

    def powers(self, points: f2.BitMatrix) -> f2.Bytes:
        """The power of i, or VANISHES, at each row of `points`."""
        syndromes = (points @ self.constraints.T)._words[: points.shape[0]]
        powers = self.values(points)
        powers[(syndromes != f2.pack_row(self.parities)).any(axis=1)] = VANISHES
        return powers
