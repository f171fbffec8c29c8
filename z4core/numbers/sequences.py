"""Long lists of exact numbers, which are made only as they are read."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.numbers import cyclotomic
from z4core.numbers.exact_complex import ExactComplex
from z4core.numbers.exact_functions import in_ring, polar, squared_size

_POWERS_OF_OMEGA = np.array([complex(polar(0, eighths)) for eighths in range(8)])
_FLOAT_BITS = 900  # of range, with room to spare
_MOST_CANCELLED = 2.0**-8


class Values(Sequence[ExactComplex]):
    """An immutable sequence of ExactComplex. `np.asarray` turns it into complex128."""

    @abstractmethod
    def _item(self, index: int) -> ExactComplex: ...
    @abstractmethod
    def _part(self, part: slice) -> Values: ...
    @abstractmethod
    def _times(self, factor: ExactComplex) -> Values: ...
    @abstractmethod
    def _log2_sizes(self) -> NDArray[np.float64]: ...

    @overload
    def __getitem__(self, index: int) -> ExactComplex: ...
    @overload
    def __getitem__(self, index: slice) -> Values: ...
    def __getitem__(self, index: int | slice) -> ExactComplex | Values:
        return self._part(index) if isinstance(index, slice) else self._item(index)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return list(self) == list(other)

    def __repr__(self) -> str:
        shown = [str(value) for value in self[:8]] + [f"… {len(self) - 8} more"] * (len(self) > 8)
        return f"[{', '.join(shown)}]"


class ExactValues(Values):
    """Choices from a short table."""

    def __init__(self, table: Sequence[ExactComplex], choices: NDArray[np.integer]) -> None:
        self._table, self._choices = table, choices

    @staticmethod
    def of(values: Sequence[ExactComplex]) -> ExactValues:
        return ExactValues(values, np.arange(len(values)))

    def __len__(self) -> int:
        return len(self._choices)

    def _item(self, index: int) -> ExactComplex:
        return self._table[self._choices[index]]

    def _part(self, part: slice) -> ExactValues:
        return ExactValues(self._table, self._choices[part])

    def _times(self, factor: ExactComplex) -> ExactValues:
        return ExactValues([x and x * factor for x in self._table], self._choices)

    def _log2_sizes(self) -> NDArray[np.float64]:
        return np.array([x.log2_abs for x in self._table], float)[self._choices]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        # Only the values that occur are converted, so only they can warn of underflow.
        occurs = np.zeros(len(self._table), np.bool_)
        occurs[self._choices] = True
        floats = [complex(x) if used else 0j for x, used in zip(self._table, occurs, strict=True)]
        return np.array(floats, dtype or np.complex128)[self._choices]


class RingValues(Values):
    """A scalar times √2^halves · ω^eighths · (a + bω + cω² + dω³), for each row (a, b, c, d)."""

    def __init__(
        self, rows: NDArray[Any], halves: ArrayLike, eighths: ArrayLike, scalar: ExactComplex
    ) -> None:
        self._rows, self._factor = rows, scalar
        self._halves, self._eighths = (np.broadcast_to(x, len(rows)) for x in (halves, eighths))

    def __len__(self) -> int:
        return len(self._rows)

    def _item(self, index: int) -> ExactComplex:
        x = in_ring(self._rows[index].tolist(), int(self._halves[index]), int(self._eighths[index]))
        return x and x * self._factor

    def _part(self, part: slice) -> RingValues:
        return RingValues(self._rows[part], self._halves[part], self._eighths[part], self._factor)

    def _times(self, factor: ExactComplex) -> RingValues:
        return RingValues(self._rows, self._halves, self._eighths, self._factor * factor)

    def _at(self, places: NDArray[np.intp]) -> RingValues:
        rows, halves, eighths = self._rows[places], self._halves[places], self._eighths[places]
        return RingValues(rows, halves, eighths, self._factor)

    @cached_property
    def _digits(self) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[Any]]:
        """Which values are not zero, their coefficients' digits, and each digit's weight.

        Digits are so short that floats add up their products without rounding.
        """
        support = np.flatnonzero((self._rows != 0).any(axis=1))
        rows, bits = self._rows[support], (52 - len(support).bit_length()) // 2
        common = int(np.bitwise_or.reduce(rows, axis=None, initial=0))
        twos = max(0, (common & -common).bit_length() - 1)
        rows = rows >> twos
        count = int(abs(rows).max(initial=0)).bit_length() // bits + 1
        rows = rows.astype(np.int64) if count * bits < 63 else rows
        digits = np.zeros((len(support) + 1, count, 4))  # the last row stands for every zero
        for k in range(count):
            digits[:-1, k], rows = rows & (1 << bits) - 1 if k < count - 1 else rows, rows >> bits
        weights = np.array([1 << twos + bits * k for k in range(count)], object)
        return support, digits.reshape(len(digits), -1), weights

    def _pauli_mean(self, x: int, z: int) -> ExactComplex:
        """⟨v|i^(x·z) X^x Z^z|v⟩, where these are all amplitudes of v, with one scale for all."""
        support, digits, weights = self._digits
        places = np.full(len(self), len(support))
        places[support] = np.arange(len(support))
        partners = digits.take(places[support ^ x], axis=0)
        partners *= 1.0 - 2 * (np.bitwise_count(support & z)[:, None] & 1)
        sums = (partners.T @ digits[:-1]).astype(np.int64).reshape(len(weights), 4, -1, 4)
        products = np.tensordot(np.tensordot(weights, sums, (0, 0)), weights, (1, 0))
        total = reduce(cyclotomic.add, map(cyclotomic.rotate, products, (0, 7, 6, 5)))
        return in_ring(total, 0, 2 * (x & z).bit_count()) * squared_size(self._factor)

    def _estimates(self) -> tuple[NDArray[np.complex128], NDArray[np.int64], NDArray[np.bool_]]:
        """Each value as mantissa · 2^twos, and whether rounding may have spoilt that."""
        rows, shift = self._rows, 0
        if rows.dtype == object:
            shift = max(0, int(abs(rows).max(initial=0)).bit_length() - _FLOAT_BITS)
        a, b, c, d = (rows >> shift if shift else rows).astype(float).T
        sums = a + (b - d) * 0.5**0.5 + 1j * (c + (b + d) * 0.5**0.5)
        floor = _MOST_CANCELLED * (abs(a) + abs(b) + abs(c) + abs(d)) + 2.0**64 * bool(shift)
        mantissa, twos = self._factor._scalar.approximate()
        factors = mantissa * _POWERS_OF_OMEGA[self._eighths % 8] * np.sqrt(1 + self._halves % 2)
        return sums * factors, self._halves // 2 + shift + twos, abs(sums) < floor

    def _log2_sizes(self) -> NDArray[np.float64]:
        mantissas, twos, is_doubtful = self._estimates()
        with np.errstate(divide="ignore"):
            sizes: NDArray[np.float64] = np.log2(abs(mantissas)) + twos.astype(float)
        for index in np.flatnonzero(is_doubtful).tolist():
            sizes[index] = self._item(index).log2_abs
        return sizes

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        mantissas, twos, is_doubtful = self._estimates()
        with np.errstate(under="ignore"):
            floats = np.ldexp(mantissas.real, twos) + 1j * np.ldexp(mantissas.imag, twos)
        is_doubtful |= (mantissas != 0) & (abs(floats) < 2.0**-_FLOAT_BITS)
        for index in np.flatnonzero(is_doubtful).tolist():
            floats[index] = complex(self._item(index))
        return floats.astype(dtype or np.complex128, copy=False)


class FloatValues(Values):
    """A scalar times each of some floats."""

    def __init__(self, floats: NDArray[np.complex128], scalar: ExactComplex) -> None:
        self._floats, self._factor = floats, scalar
        self._products = -1, floats  # an X mask, and each value times its partner's conjugate

    def __len__(self) -> int:
        return len(self._floats)

    def _item(self, index: int) -> ExactComplex:
        return self._factor * complex(self._floats[index])

    def _part(self, part: slice) -> FloatValues:
        return FloatValues(self._floats[part], self._factor)

    def _times(self, factor: ExactComplex) -> FloatValues:
        return FloatValues(self._floats, self._factor * factor)

    def _at(self, places: NDArray[np.intp]) -> FloatValues:
        return FloatValues(self._floats[places], self._factor)

    def _pauli_mean(self, x: int, z: int) -> ExactComplex:
        """⟨v|i^(x·z) X^x Z^z|v⟩, where these are all amplitudes of v."""
        grid = self._floats.reshape(1 << len(self).bit_length() // 2, -1)
        rows, columns = map(np.arange, grid.shape)  # the signs and the flips split likewise
        if self._products[0] != x:
            high, low = divmod(x, len(columns))
            self._products = x, grid[rows ^ high].take(columns ^ low, axis=1).conj() * grid
        left, right = (
            1 - 2.0 * (np.bitwise_count(indices & mask) & 1)
            for indices, mask in zip((rows, columns), divmod(z, len(columns)), strict=True)
        )
        mean = complex((left @ self._products[1].view(float)).view(complex) @ right)
        return self._factor * self._factor.conjugate() * polar(0, 2 * (x & z).bit_count()) * mean

    def _log2_sizes(self) -> NDArray[np.float64]:
        with np.errstate(divide="ignore"):
            return np.log2(abs(self._floats)) + self._factor.log2_abs

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return (self._floats * complex(self._factor)).astype(dtype or np.complex128, copy=False)


def _total(terms: NDArray[np.complex128]) -> ExactComplex:
    if (terms == terms.round()).all():
        real, imag = (sum(map(int, part.tolist())) for part in (terms.real, terms.imag))
        return real + imag * polar(0, 2)
    return ExactComplex(complex(math.fsum(terms.real), math.fsum(terms.imag)))


def weighted_sum(weights: NDArray[np.complex128], values: ExactValues) -> ExactComplex:
    """Σ weight · value, which is exact if the weights that count are Gaussian integers."""
    if not np.isfinite(weights).all():
        raise ValueError("The observable has a coefficient that is NaN or infinite.")
    table, choices = values._table, values._choices
    signs = np.array([x.is_exact and (x == 1) - (x == -1) for x in table], np.int8)[choices]
    total = _total((weights * signs)[signs != 0])
    for choice in np.unique(choices[signs == 0]).tolist():
        if table[choice] or not table[choice].is_exact:
            total += _total(weights[choices == choice]) * table[choice]
    return total
