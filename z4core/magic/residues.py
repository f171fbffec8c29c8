"""Tables over Z[ω] whose coefficients pass a word, worked out modulo several numbers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core.numbers import Cyclotomic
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
