"""The work of a contraction: its slices, in floats or modulo several numbers.

Where 2 has a square root modulo m, ω = (1 + i)/√2 is a Gaussian integer modulo m. Those are complex
floats with whole parts, so exact sums use the same kernels and the same BLAS. The two square roots
give two sums, which together fix the four coefficients in Z[ω].
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.engines.contraction.graphs import Floats, Terms
from z4core.engines.contraction.search import Sliced
from z4core.f2 import aligned_zeros
from z4core.magic import Integers, from_residues
from z4core.numbers import ExactComplex, FloatValues, in_ring, polar
from z4core.runtime import NANOSECONDS_PER_STEP, Task

_STEPS_PER_RUN, _FEWEST_BITS = 100, 19  # the bits that one modulus gives
_MOST_GROUPS = 256  # of slices. They do not depend on the executor, so the rounding does not either


def runs_for(bits: int) -> int:
    """The most that an exact sum takes."""
    return 2 * (bits // _FEWEST_BITS + 1)


@lru_cache(64)
def moduli_for(bits: int, unreduced: int) -> list[int]:
    """For coefficients up to 2^bits. A float holds the sum of 2^unreduced products of residues."""
    moduli, product, candidate = [], 1, (1 << min(24, (53 - unreduced) // 2)) - 1
    while product.bit_length() < bits + 3:
        if pow(2, candidate // 2 + 1, candidate) == 2 and math.gcd(product, candidate) == 1:
            moduli.append(candidate)
            product *= candidate
        candidate -= 8
    return moduli


def _tables(
    sliced: Sliced, terms: Terms, numbers: range, root_half: float, modulus: int
) -> Iterator[tuple[Floats, int]]:
    """Each slice's last table, and the power of two that it lacks."""
    arena = aligned_zeros(2 * sliced.schedule.entries, cleared=False).view(np.complex128)
    whole = terms.weights(root_half)
    doubled = len(sliced.slices) + int(np.count_nonzero(terms.is_gadget))
    for number in numbers:
        weights = whole.copy()
        for place, each in enumerate(sliced.slices):
            each.weigh(weights, number >> place & 1)
        table, twos = sliced.schedule.run(arena, weights, float(modulus))
        yield table, twos - doubled


def _in_floats(sliced: Sliced, terms: Terms, numbers: range) -> FloatValues:
    tables = _tables(sliced, terms, numbers, 0.5**0.5, 0)
    parts = [FloatValues(table.copy(), polar(2 * twos, 0)) for table, twos in tables]
    if len(parts) == 1:
        return parts[0]
    return FloatValues(np.ones(1, complex), sum((each[0] for each in parts), ExactComplex(0)))


def _residues(sliced: Sliced, terms: Terms, numbers: range, modulus: int) -> Integers:
    """a + bω + cω² + dω³ is a + (b − d)s + i(c + (b + d)s), where s is either root of a half."""
    half, sums = modulus // 2 + 1, []
    root = pow(half, (modulus + 1) // 4, modulus)
    for signed_root in root, -root:
        total: Any = 0
        for table, twos in _tables(sliced, terms, numbers, signed_root, modulus):
            total += table.view(float).astype(np.int64) * pow(2, twos, modulus) % modulus
        sums.append(total % modulus)
    a, c = ((sums[0] + sums[1]) * half).reshape(-1, 2).T
    less, more = ((sums[0] - sums[1]) * (root * half % modulus)).reshape(-1, 2).T
    return np.column_stack([a, more + less, c, more - less]) % modulus


def _in_pairs(tables: list[Integers], moduli: list[int]) -> tuple[list[Integers], list[int]]:
    """Residues for half as many moduli, which spares work on Python's integers."""
    for k in range(len(moduli) // 2):
        (first, second), (m, n) = tables[k : k + 2], moduli[k : k + 2]
        tables[k : k + 2] = [first + m * ((second - first) * pow(m, -1, n) % n)]
        moduli[k : k + 2] = [m * n]
    return tables, moduli


class Contraction(NamedTuple):
    """Its result is the last table: as floats if it has no moduli, or else as coefficients."""

    sliced: Sliced
    terms: Terms
    moduli: list[int]

    @property
    def _runs(self) -> int:
        return max(1, 2 * len(self.moduli)) << len(self.sliced.slices)

    @property
    def _groups(self) -> list[range]:
        count = 1 << len(self.sliced.slices)
        return [range(k, count, _MOST_GROUPS) for k in range(min(count, _MOST_GROUPS))]

    @property
    def cost(self) -> int:
        steps = int(self.sliced.schedule.nanoseconds) // NANOSECONDS_PER_STEP
        return (1 + steps) * self._runs

    @property
    def overhead(self) -> int:
        return _STEPS_PER_RUN * min(self._runs, 2**60)

    @property
    def memory(self) -> int:
        """For one task, and for the results."""
        schedule = self.sliced.schedule
        return schedule.memory + ((96 * len(self.moduli) or 16) << int(schedule.tree.ranks[-1]))

    def tasks(self, grain: int) -> list[Task[Any]]:
        _ = self.sliced.schedule.calls  # worked out once, before the tasks are copied
        if not self.moduli:
            return [partial(_in_floats, self.sliced, self.terms, each) for each in self._groups]
        given = partial(_residues, self.sliced, self.terms)
        return [partial(given, group, each) for each in self.moduli for group in self._groups]

    def combine(self, results: Sequence[Any]) -> NDArray[Any]:
        count = len(results) // len(self.moduli)
        tables: list[Any] = [
            sum(results[k * count : (k + 1) * count]) % m for k, m in enumerate(self.moduli)
        ]
        return from_residues(*_in_pairs(tables, self.moduli.copy()))


class ClosedContraction(Contraction):
    """One without open slots, whose result is a number."""

    def combine(self, results: Sequence[Any]) -> Any:
        if self.moduli:
            return in_ring(super().combine(results)[0].tolist(), 0, 0)
        return sum((each[0] for each in results), ExactComplex(0)) * 1.0
