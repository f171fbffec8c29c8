"""QuadraticForm: a dense form, factored by `f2.ldl`.

With B = P L D Lᵀ Pᵀ and y = Lᵀ Pᵀ x, the form becomes yᵀ D y + 2 w·y for some w. Everything else is
read from D and w.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.arguments import as_binary, as_residues, as_square, as_symmetric
from z4core.f2 import (
    LDL,
    BitMatrix,
    Bytes,
    Words,
    count_bits,
    count_ones,
    from_bits,
    from_words,
    get_entries,
    invert_lower,
    ldl,
    pack_row,
    put_bit,
    unpack,
)
from z4core.numbers import ExactComplex, polar
from z4core.runtime import kernel

Counts = tuple[int, int, int, int]


def counts_from_sum(size: int, is_alternating: bool, total: ExactComplex) -> Counts:
    """The sum is N0 − N2 + i(N1 − N3), and the values are all even or else half of them are."""
    parts = total._scalar.gaussian_rational()
    assert parts
    real, imag = map(int, parts)
    odd = 0 if is_alternating else 1 << size - 1
    even = (1 << size) - odd
    return (even + real) // 2, (odd + imag) // 2, (even - real) // 2, (odd - imag) // 2


class _Blocks(NamedTuple):
    """yᵀ D y + 2 w·y."""

    singles: NDArray[np.intp]  # the 1×1 blocks of D
    pairs: NDArray[np.intp]  # the first variables of its 2×2 blocks
    w: Bytes

    def gauss_sum(self) -> ExactComplex:
        w, rank = self.w, len(self.singles) + 2 * len(self.pairs)
        if w[rank:].any():
            return ExactComplex(0)
        threes, minus = int(w[self.singles].sum()), int((w[self.pairs] & w[self.pairs + 1]).sum())
        return polar(2 * len(w) - rank, len(self.singles) - 2 * threes + 4 * minus)

    def counts(self) -> Counts:
        return counts_from_sum(len(self.w), not len(self.singles), self.gauss_sum())


@kernel
def _solve_for_w(lower: Words, diagonal: Bytes, singles: Words, pairs: Words, w: Words) -> None:
    """At x = e_j, y is row j of L, so a_j = yᵀ D y + 2 w·y fixes w_j from those before it."""
    for j in range(len(diagonal)):
        value = 0
        for word in range(j // 64 + 1):
            y = lower[j, word]
            following = y >> np.uint64(1)
            if word < j // 64:
                following |= lower[j, word + 1] << np.uint64(63)
            value += count_ones(y & singles[word])
            value += 2 * count_ones(y & (following & pairs[word] ^ w[word]))
        put_bit(diagonal[j] - value >> 1, w, j)


@dataclass(frozen=True, eq=False)
class NormalForm:
    """Schmidt's normal form: with x = basis·y over F2 and r = rank, the form's value is

        2(y_0 y_1 + … + y_(r−2) y_(r−1)) + 2 w·y    if it is alternating, and otherwise
        y_0 + … + y_(r−1) + 2 w·y.

    Attributes:
        basis: An invertible matrix, whose columns are the new basis.
        w: A vector of zeros and ones.
        rank: The form's rank.
        is_alternating: Which case holds.
    """

    basis: BitMatrix
    w: NDArray[np.uint8]
    rank: int
    is_alternating: bool

    def counts(self) -> Counts:
        """Count the bit vectors with each value, in O(n).

        Returns:
            (N0, N1, N2, N3), where Nc is the number of x with the value c.
        """
        first, none = np.arange(self.rank), np.arange(0)
        blocks = (none, first[::2]) if self.is_alternating else (first, none)
        return _Blocks(*blocks, self.w).counts()


class QuadraticForm:
    """The function xᵀ a x mod 4 on bit vectors x. Call it with x to get its value.

    It equals xᵀ B x + 2 v·x for a binary matrix B and a binary vector v.

    Args:
        a: A symmetric matrix of integers.

    Raises:
        ValueError: If `a` is not square, not integral or not symmetric.
    """

    def __init__(self, a: ArrayLike) -> None:
        residues = as_symmetric(a, "A quadratic form")
        self._matrix = from_bits(residues & np.uint8(1))
        self._diagonal = residues.diagonal().copy()

    @property
    def num_variables(self) -> int:
        """The length of x."""
        return len(self._diagonal)

    @property
    def B(self) -> BitMatrix:
        """a mod 2, the form's bilinear part."""
        return self._matrix

    @property
    def v(self) -> NDArray[np.uint8]:
        """One where a's diagonal is 2 or 3 mod 4."""
        return self._diagonal >> np.uint8(1)

    @property
    def is_alternating(self) -> bool:
        """Whether B's diagonal is zero, so that every value is even."""
        return not (self._diagonal & 1).any()

    @property
    def rank(self) -> int:
        """The rank of B over F2."""
        return self._factors.rank

    def __call__(self, x: ArrayLike) -> int:
        """The value, from 0 to 3, at a vector of zeros and ones."""
        point = as_binary(x, "A point")
        if point.shape != self._diagonal.shape:
            raise ValueError(f"Expected {self.num_variables} bits, not the shape {point.shape}.")
        rows = self._matrix._words[np.flatnonzero(point)]
        return (
            int(count_bits(rows & pack_row(point)).sum() + 2 * (self.v & point).sum(dtype=int)) % 4
        )

    def gauss_sum(self) -> ExactComplex:
        """The form's exponential sum.

        Returns:
            The sum of i^q(x) over all x.
        """
        return self._blocks.gauss_sum()

    def counts(self) -> Counts:
        """Count the bit vectors with each value.

        Returns:
            (N0, N1, N2, N3), where Nc is the number of x with the value c.
        """
        return self._blocks.counts()

    def normal_form(self) -> NormalForm:
        """Find Schmidt's normal form.

        Returns:
            The normal form, with its change of basis.
        """
        (singles, pairs, w), factors = self._blocks, self._factors
        vectors, w = invert_lower(factors.L), w.copy()
        if len(singles):
            _diagonalise(vectors._words, w, singles[0], pairs)
        return NormalForm(
            vectors.T[factors.permutation.argsort()], w, self.rank, self.is_alternating
        )

    def __repr__(self) -> str:
        return f"<QuadraticForm in {self.num_variables} variables>"

    @cached_property
    def _factors(self) -> LDL:
        return ldl(self._matrix)

    @cached_property
    def _blocks(self) -> _Blocks:
        factors, every = self._factors, np.arange(self.num_variables)
        singles = get_entries(factors.D._words, every, every)
        pairs = (
            get_entries(factors.D._words, every, np.minimum(every + 1, len(every) - 1)) & ~singles
        )
        w, diagonal = pack_row(np.zeros_like(singles)), self._diagonal[factors.permutation]
        _solve_for_w(factors.L._words, diagonal, pack_row(singles), pack_row(pairs), w)
        return _Blocks(np.flatnonzero(singles), np.flatnonzero(pairs), unpack(w, len(every)))


def _diagonalise(vectors: Words, w: Bytes, single: int, pairs: NDArray[np.intp]) -> None:
    """Turn each 2×2 block into two 1×1 blocks, with the help of one that is there already.

    If u has an odd value and (p, q) is a pair, then u + p, u + q and u + p + q have odd values and
    are orthogonal. The last of them serves as u for the next pair.
    """
    helpers, helper_w = vectors[[single, *pairs]], w[[single, *pairs]]
    helpers[1:] ^= vectors[pairs + 1]
    helper_w[1:] ^= w[pairs + 1] ^ 1
    for table, steps in (vectors, helpers), (w, helper_w):
        running = np.bitwise_xor.accumulate(steps, axis=0)
        table[pairs] ^= running[:-1]
        table[pairs + 1] ^= running[:-1]
        table[single] = running[-1]


def from_parts(matrix: BitMatrix, diagonal: Bytes) -> QuadraticForm:
    """The form with a symmetric B, and a diagonal mod 4 whose parities are on B's."""
    form = object.__new__(QuadraticForm)
    form._matrix, form._diagonal = matrix, diagonal
    return form


def count_solutions(
    quadratic: ArrayLike, linear: ArrayLike | None = None, constant: int = 0
) -> int:
    """Count the solutions of xᵀ·quadratic·x + linear·x + constant = 0 over F2.

    Args:
        quadratic: A square matrix of integers. It need not be symmetric: entries (j, k) and (k, j)
            both add to the coefficient of x_j x_k.
        linear: A vector of integers. The default is zero.
        constant: An integer.

    Returns:
        The number of bit vectors x that solve it.

    Raises:
        ValueError: If the shapes do not fit, or an entry is not a whole number.
    """
    terms = as_square(quadratic, "The quadratic part") & 1
    slopes = (
        np.zeros(len(terms), np.uint8) if linear is None else as_residues(linear, "The linear part")
    )
    offset = as_residues(constant, "The constant")
    if slopes.shape != (len(terms),) or offset.ndim:
        raise ValueError(f"Expected a linear part of length {len(terms)} and a single constant.")
    # Twice the polynomial is an alternating form over Z4.
    upper = from_bits(terms)
    matrix = from_words(upper._words ^ upper.T._words, *terms.shape)
    return from_parts(matrix, 2 * ((terms.diagonal() ^ slopes) & 1)).counts()[2 * int(offset & 1)]
