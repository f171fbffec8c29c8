"""Arithmetic on exact numbers, without Python's number protocol."""

from __future__ import annotations

import cmath
import math
from fractions import Fraction
from typing import NamedTuple

from z4core.numbers import cyclotomic
from z4core.numbers.cyclotomic import ONE, ZERO, Cyclotomic

NO_TURN = Fraction(0)


def shifted(value: complex, twos: int) -> complex:
    return complex(math.ldexp(value.real, twos), math.ldexp(value.imag, twos))


class Scalar(NamedTuple):
    """The number core · √2^halves · e^(iπ·turn) · factor. It is exact if `factor` is None.

    `normalised` makes `core` indivisible by √2 and 0 ≤ `turn` < 1/4. Equal exact numbers then have
    equal fields.
    """

    core: Cyclotomic
    halves: int
    turn: Fraction = NO_TURN
    factor: complex | None = None

    def approximate(self) -> tuple[complex, int]:
        """The value as mantissa · 2^twos."""
        if self.core == ZERO:
            return 0j, 0
        twos, odd = divmod(self.halves, 2)
        mantissa, extra = cyclotomic.approximate(cyclotomic.scale(self.core, odd))
        if self.turn:
            mantissa *= cmath.rect(1, math.pi * self.turn)
        return mantissa * (self.factor or 1), twos + extra

    def gaussian_rational(self) -> tuple[Fraction, Fraction] | None:
        """The real and imaginary parts, if both are rational."""
        if self.factor is not None:
            mantissa, twos = self.approximate()
            real, imag = Fraction(mantissa.real), Fraction(mantissa.imag)
        else:
            twos, odd = divmod(self.halves, 2)
            a, b, c, d = cyclotomic.scale(self.core, odd)
            if b or d or self.turn:
                return None
            real, imag = Fraction(a), Fraction(c)
        return real * Fraction(2) ** twos, imag * Fraction(2) ** twos

    def conjugate(self) -> Scalar:
        factor = None if self.factor is None else self.factor.conjugate()
        return normalised(cyclotomic.conjugate(self.core), self.halves, -self.turn, factor)

    def negated(self) -> Scalar:
        return self._replace(core=cyclotomic.rotate(self.core, 4))

    def plus(self, other: Scalar) -> Scalar:
        if ZERO in (self.core, other.core):
            total = other if self.core == ZERO else self
            is_exact = self.factor is None and other.factor is None
            return total if is_exact else total.times(Scalar(ONE, 0, factor=1.0))
        if self.turn == other.turn and self.factor == other.factor:
            halves = min(self.halves, other.halves)
            x, y = (cyclotomic.scale(term.core, term.halves - halves) for term in (self, other))
            return normalised(cyclotomic.add(x, y), halves, self.turn, self.factor)
        (u, u_twos), (v, v_twos) = self.approximate(), other.approximate()
        twos = max(u_twos, v_twos)
        total_factor = shifted(u, u_twos - twos) + shifted(v, v_twos - twos)
        return normalised(ONE, 2 * twos, factor=total_factor)

    def times(self, other: Scalar) -> Scalar:
        is_exact = self.factor is None and other.factor is None
        factor = None if is_exact else (self.factor or 1) * (other.factor or 1)
        core = cyclotomic.multiply(self.core, other.core)
        return normalised(core, self.halves + other.halves, self.turn + other.turn, factor)

    def over(self, other: Scalar) -> Scalar:
        """Multiply by the divisor's Galois conjugates, which leaves an integer to divide by."""
        cofactor = cyclotomic.cofactor(other.core)
        norm = cyclotomic.multiply(other.core, cofactor)[0]
        factor = None if other.factor is None else 1 / other.factor
        scaled = self.times(normalised(cofactor, -other.halves, -other.turn, factor))
        common = math.gcd(norm, *scaled.core)
        a, b, c, d = (k // common for k in scaled.core)
        return scaled._replace(core=(a, b, c, d)).times(from_ratio(1, norm // common))


def normalised(
    core: Cyclotomic, halves: int, turn: Fraction = NO_TURN, factor: complex | None = None
) -> Scalar:
    if core == ZERO or factor == 0:
        return Scalar(ZERO, 0, NO_TURN, None if factor is None else 1 + 0j)
    core, extra = cyclotomic.split_root_two(core)
    if turn:
        eighths, turn = divmod(turn, Fraction(1, 4))
        core = cyclotomic.rotate(core, eighths)
    if factor is not None:
        twos = math.frexp(max(abs(factor.real), abs(factor.imag)))[1]
        factor, extra = shifted(factor, -twos), extra + 2 * twos
    return Scalar(core, halves + extra, turn, factor)


def from_ratio(top: int, bottom: int) -> Scalar:
    """top / bottom, which is exact if `bottom` is a power of two."""
    if bottom.bit_count() == 1:
        return normalised((top, 0, 0, 0), 2 - 2 * bottom.bit_length())
    twos = top.bit_length() - bottom.bit_length()
    return normalised(ONE, 2 * twos, factor=float(Fraction(top, bottom) / Fraction(2) ** twos))
