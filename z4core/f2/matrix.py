"""BitMatrix and its rank."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.arguments import as_binary
from z4core.f2.echelon import row_reduce
from z4core.f2.product import multiply
from z4core.f2.transposition import transpose
from z4core.f2.words import Words, count_bits, pack, storage_bytes, unpack, zero_rows
from z4core.runtime import require_memory


class BitMatrix:
    """An immutable matrix over F2, packed 64 entries to a word. Build one with `from_dense`.

    `a @ b` multiplies, and `m[rows]` or `m[:, columns]` selects by a slice, a mask or a list of
    indices.
    """

    __slots__ = ("_shape", "_words")
    __array_ufunc__ = None  # so that NumPy never multiplies one over the integers
    _shape: tuple[int, int]
    _words: Words

    def __init__(self) -> None:
        raise TypeError("Build a BitMatrix with BitMatrix.from_dense(array).")

    @staticmethod
    def from_dense(array: ArrayLike) -> BitMatrix:
        """Pack an array.

        Args:
            array: Zeros and ones, in two dimensions.

        Returns:
            The packed matrix.

        Raises:
            ValueError: If the array has another shape or another entry.
        """
        bits = as_binary(array, "A BitMatrix")
        if bits.shape == (0,):
            bits = bits.reshape(0, 0)
        if bits.ndim != 2:
            raise ValueError(f"A BitMatrix needs two dimensions, not the shape {bits.shape}.")
        return from_bits(bits)

    def to_dense(self) -> NDArray[np.uint8]:
        """Unpack the matrix.

        Returns:
            Its entries, one to a byte.

        Raises:
            ResourceLimitError: If the work is past the memory limit.
        """
        rows, columns = self._shape
        require_memory(rows * columns, f"A dense {rows} × {columns} array")
        return unpack(self._words[:rows], columns)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._shape

    @property
    def T(self) -> BitMatrix:
        """The transpose."""
        rows, columns = self._shape
        require_memory(storage_bytes(columns, rows), f"A {columns} × {rows} BitMatrix")
        return from_words(transpose(self._words, rows, columns), columns, rows)

    def __matmul__(self, other: BitMatrix) -> BitMatrix:
        if not isinstance(other, BitMatrix):
            return NotImplemented
        (rows, inner), (other_rows, columns) = self._shape, other._shape
        if inner != other_rows:
            raise ValueError(
                f"Cannot multiply matrices of shapes {self._shape} and {other._shape}."
            )
        require_memory(storage_bytes(rows, columns), f"A {rows} × {columns} BitMatrix")
        return from_words(multiply(self._words, other._words, columns), rows, columns)

    def __getitem__(self, key: Any) -> BitMatrix:
        """Select rows, or rows and columns, each by a slice, a mask or a list of indices."""
        if isinstance(key, tuple):
            if len(key) != 2 or not any(isinstance(part, slice) for part in key):
                raise IndexError("Select rows and columns in turn, as in m[rows][:, columns].")
            return self[key[0]].T[key[1]].T
        chosen = np.arange(self._shape[0])[key]
        if chosen.ndim != 1:
            raise IndexError(f"Select rows by a slice, a mask or a list of indices, not {key!r}.")
        words = zero_rows(len(chosen), self._shape[1])
        np.take(self._words, chosen, axis=0, out=words[: len(chosen)], mode="clip")
        return from_words(words, len(chosen), self._shape[1])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BitMatrix):
            return NotImplemented
        return self._shape == other._shape and np.array_equal(self._words, other._words)

    def __hash__(self) -> int:
        return hash((self._shape, self._words.tobytes()))

    def __repr__(self) -> str:
        return f"<BitMatrix {self._shape[0]} × {self._shape[1]}>"


def from_words(words: Words, rows: int, columns: int) -> BitMatrix:
    """Wrap storage that has the shape of `zero_rows(rows, columns)` and zeros in its padding."""
    matrix = object.__new__(BitMatrix)
    matrix._words, matrix._shape = words, (rows, columns)
    return matrix


def from_bits(bits: NDArray[np.integer]) -> BitMatrix:
    """Pack entries that are known to be zeros and ones."""
    return from_words(pack(bits), *bits.shape)


def stack(top: BitMatrix, bottom: BitMatrix) -> BitMatrix:
    (middle, columns), rows = top.shape, top.shape[0] + bottom.shape[0]
    words = zero_rows(rows, columns)
    words[:middle], words[middle:rows] = top._words[:middle], bottom._words[: rows - middle]
    return from_words(words, rows, columns)


def find_ones(matrix: BitMatrix) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and columns of a matrix's ones, without unpacking its zero words."""
    count = int(count_bits(matrix._words).sum())
    require_memory(64 * count, f"Listing {count:,} edges")
    rows, words = np.nonzero(matrix._words)
    places, bits = np.nonzero(unpack(matrix._words[rows, words][:, None], 64))
    return rows[places], 64 * words[places] + bits


def require_bit_matrix(matrix: object) -> None:
    if not isinstance(matrix, BitMatrix):
        kind = type(matrix).__name__
        raise TypeError(f"Expected a BitMatrix, not {kind}; use BitMatrix.from_dense(array).")


def working_copy(matrix: BitMatrix) -> Words:
    """A copy of the storage, for an elimination to work in."""
    require_bit_matrix(matrix)
    require_memory(storage_bytes(*matrix.shape), f"Eliminating in {matrix!r}")
    words = zero_rows(*matrix.shape)
    words[:] = matrix._words
    return words


def rank(matrix: BitMatrix) -> int:
    """The rank over F2.

    Args:
        matrix: A matrix of any shape.

    Returns:
        The number of independent rows.

    Raises:
        TypeError: If `matrix` is not a `BitMatrix`.
        ResourceLimitError: If the work is past the memory limit.
    """
    return len(row_reduce(working_copy(matrix), matrix.shape[1], fully=False))
