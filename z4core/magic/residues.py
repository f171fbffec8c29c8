"""Tables that would pass a word's range: over Z[ω] modulo several numbers, or as scaled floats."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.numbers import Cyclotomic, FloatValues, RingValues
from z4core.runtime import inline, unsigned

Integers = NDArray[np.int64]

_MODULUS_BITS = 61


def moduli_for(bits: int) -> list[int]:
    """Coprime numbers whose product passes twice the largest coefficient, 2^bits."""
    moduli, product, candidate = [], 1, 2**_MODULUS_BITS + 1
    while product.bit_length() < bits + 3:
        if math.gcd(product, candidate) == 1:
            moduli.append(candidate)
            product *= candidate
        candidate += 2
    return moduli


def count_moduli(bits: int) -> int:
    return (bits + 2) // _MODULUS_BITS + 1


@inline
def accumulate(table: Integers, index: int, value: Cyclotomic, modulus: int) -> None:
    for k in range(4):
        total = table[unsigned(index), k] + value[k]
        total -= modulus if total >= modulus else 0
        table[unsigned(index), k] = total + (modulus if total <= -modulus else 0)


def from_residues(tables: Sequence[Integers], moduli: Sequence[int]) -> NDArray[Any]:
    """The coefficients, by the Chinese remainder theorem."""
    if len(tables) == 1:
        return (tables[0] + moduli[0] // 2) % moduli[0] - moduli[0] // 2
    product, is_used = math.prod(moduli), np.any(tables, axis=0)
    total = np.full(np.count_nonzero(is_used), product // 2, object)
    for table, modulus in zip(tables, moduli, strict=True):
        others = product // modulus
        total += table[is_used].astype(object) * (others * pow(others, -1, modulus))
    coefficients = np.zeros(is_used.shape, object)
    coefficients[is_used] = total % product - product // 2
    return coefficients


@inline
def rescale(table: NDArray[np.complex128], entries: int) -> int:
    """Bring the largest entry near one, and return the power of two that was taken out."""
    largest = 0.0
    for index in range(entries):
        largest = max(largest, abs(table[index].real), abs(table[index].imag))
    twos = max(-1000, math.frexp(largest)[1])  # its inverse must be a float too
    scale = math.ldexp(1.0, -twos)
    for index in range(entries):
        table[index] *= scale
    return twos


class Parts(NamedTuple):
    """A table's work, whose result stays in parts: floats, or residues for each modulus.

    Only the entries that are read are put together, since Python's integers would hold up Ctrl-C.
    """

    work: Any

    @property
    def cost(self) -> int:
        return self.work.cost

    def tasks(self, grain: int) -> Sequence[Any]:
        return self.work.tasks(grain)

    def combine(self, results: Sequence[Any]) -> Sequence[Any]:
        return results

    def entries(self, parts: Sequence[Any], places: NDArray[np.intp]) -> Any:
        if isinstance(parts[0], FloatValues):
            return parts[0]._at(places)
        if len(parts) == 1:
            return self.work.combine([parts[0][places]])
        distinct, which = np.unique(places, return_inverse=True)
        entries = self.work.combine([part[distinct] for part in parts])
        return entries._at(which) if isinstance(entries, RingValues) else entries[which]
