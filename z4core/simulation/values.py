"""A long list of exact numbers that takes few different values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from z4core.exact import ExactComplex, polar


class ExactValues(Sequence[ExactComplex]):
    """An immutable sequence of ExactComplex. `np.asarray` turns it into complex128."""

    def __init__(self, table: Sequence[ExactComplex], choices: NDArray[np.integer]) -> None:
        self._table, self._choices = table, choices

    def __len__(self) -> int:
        return len(self._choices)

    @overload
    def __getitem__(self, index: int) -> ExactComplex: ...
    @overload
    def __getitem__(self, index: slice) -> ExactValues: ...
    def __getitem__(self, index: int | slice) -> ExactComplex | ExactValues:
        if isinstance(index, slice):
            return ExactValues(self._table, self._choices[index])
        return self._table[self._choices[index]]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        # Only the values that occur are converted, so only they can warn of underflow.
        occurs = np.zeros(len(self._table), np.bool_)
        occurs[self._choices] = True
        floats = [complex(x) if used else 0j for x, used in zip(self._table, occurs, strict=True)]
        return np.array(floats, dtype or np.complex128)[self._choices]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return list(self) == list(other)

    def __repr__(self) -> str:
        shown = [str(value) for value in self[:8]] + [f"… {len(self) - 8} more"] * (len(self) > 8)
        return f"[{', '.join(shown)}]"


def weighted_sum(weights: NDArray[np.complex128], signs: NDArray[np.int8]) -> ExactComplex:
    """Σ weight · sign, which is exact if the weights that count are Gaussian integers."""
    if not np.isfinite(weights).all():
        raise ValueError("The observable has a coefficient that is NaN or infinite.")
    terms = (weights * signs)[signs != 0]
    if (terms == terms.round()).all():
        real, imag = (sum(map(int, part.tolist())) for part in (terms.real, terms.imag))
        return real + imag * polar(0, 2)
    return ExactComplex(complex(math.fsum(terms.real), math.fsum(terms.imag)))
