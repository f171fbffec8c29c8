"""ExactComplex, the one number type."""

from __future__ import annotations

import cmath
import math
import numbers
import operator
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from z4core import cyclotomic
from z4core.cyclotomic import ONE, ZERO, Cyclotomic
from z4core.notation import exact_text, rounded_text
from z4core.phase import Phase

_NO_TURN = Fraction(0)
_UNITS = {cyclotomic.rotate(ONE, eighths): eighths for eighths in range(8)}


def _binary(
    method: Callable[[ExactComplex, ExactComplex], Any],
    by_fraction: Callable[[Any, int, int], Any] | None = None,
) -> Callable[[Any, Any], Any]:
    """Let an operator take any Python number. 1/3 is not exact, but a product with it may be."""

    def coercing(self: ExactComplex, other: Any) -> Any:
        if not isinstance(other, numbers.Complex):
            return NotImplemented
        if by_fraction and isinstance(other, Fraction):
            return by_fraction(self, other.numerator, other.denominator)
        return method(self, other if isinstance(other, ExactComplex) else ExactComplex(other))

    return coercing


def _ordering(holds: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    def compare(self: ExactComplex, other: Any) -> Any:
        if not isinstance(other, numbers.Real | ExactComplex):
            return NotImplemented
        if not self._is_real() or (isinstance(other, ExactComplex) and not other._is_real()):
            raise TypeError(f"Only real values have an order, and these are {self} and {other}.")
        if isinstance(other, ExactComplex):
            if other.is_exact:
                return holds((self._as_exact() - other)._approximate()[0].real, 0)
            return compare(self, other._as_exact())
        if not isinstance(other, numbers.Rational) and not math.isfinite(other):
            return holds(0, other)
        ratio = Fraction(other if isinstance(other, numbers.Rational) else float(other))
        return holds(self._as_exact() * ratio.denominator, ExactComplex(ratio.numerator))

    return compare


class ExactComplex:
    """An element of Z[e^(iπ/4), 1/√2] times a global phase. It is immutable and hashable.

    Arithmetic stays exact while the result has that form, and the global phases of the terms of a
    sum differ by multiples of π/4. Otherwise, or when an operand is a float, the result has a
    float's precision but not its limited range, and `is_exact` is false.

    Args:
        value: Any finite Python number.
    """

    # The value is _core · √2^_halves · e^(iπ·_turn) · _factor. With _core not divisible by √2 and
    # 0 ≤ _turn < 1/4, an exact value (_factor is None) has one representation only.
    __slots__ = ("_core", "_factor", "_halves", "_turn")
    _core: Cyclotomic
    _halves: int
    _turn: Fraction
    _factor: complex | None

    def __init__(self, value: Any = 0) -> None:
        if isinstance(value, ExactComplex):
            self._set(value._core, value._halves, value._turn, value._factor)
        elif isinstance(value, numbers.Rational):
            top, bottom = int(value.numerator), int(value.denominator)
            if bottom.bit_count() == 1:
                self._set((top, 0, 0, 0), 2 - 2 * bottom.bit_length())
            else:
                twos = top.bit_length() - bottom.bit_length()
                self._set(ONE, 2 * twos, factor=float(Fraction(top, bottom) / Fraction(2) ** twos))
        elif not isinstance(value, numbers.Complex):
            raise TypeError(f"ExactComplex takes a number, not {value!r}.")
        elif not cmath.isfinite(value):
            raise ValueError(f"ExactComplex takes a finite number, not {value!r}.")
        else:
            self._set(ONE, 0, factor=complex(value))

    def _set(
        self,
        core: Cyclotomic,
        halves: int,
        turn: Fraction = _NO_TURN,
        factor: complex | None = None,
    ) -> ExactComplex:
        if core == ZERO or factor == 0:
            self._core, self._halves, self._turn = ZERO, 0, _NO_TURN
            self._factor = None if factor is None else 1 + 0j
            return self
        core, extra = cyclotomic.split_root_two(core)
        if turn:
            eighths, turn = divmod(turn, Fraction(1, 4))
            core = cyclotomic.rotate(core, eighths)
        if factor is not None:
            twos = math.frexp(max(abs(factor.real), abs(factor.imag)))[1]
            factor, extra = _shift(factor, -twos), extra + 2 * twos
        self._core, self._halves, self._turn, self._factor = core, halves + extra, turn, factor
        return self

    @property
    def is_exact(self) -> bool:
        """False if a float went into this value, such as a global phase of 0.3."""
        return self._factor is None

    @property
    def log2_abs(self) -> float:
        """log₂|x|, right at any size, and -inf for zero."""
        if not self:
            return -math.inf
        if self._core in _UNITS and self._factor is None:
            return self._halves / 2
        mantissa, twos = self._approximate()
        return math.log2(abs(mantissa)) + twos

    @property
    def phase(self) -> float:
        """The argument in radians, in (−π, π], and 0 for zero."""
        return cmath.phase(self._approximate()[0] + 0j)  # the sum turns −0.0 into 0.0

    @property
    def real(self) -> ExactComplex:
        """The real part."""
        return (self + self.conjugate()) / 2

    @property
    def imag(self) -> ExactComplex:
        """The imaginary part."""
        return (self * polar(0, 6)).real

    def conjugate(self) -> ExactComplex:
        """The complex conjugate."""
        factor = None if self._factor is None else self._factor.conjugate()
        return _build(cyclotomic.conjugate(self._core), self._halves, -self._turn, factor)

    def _approximate(self) -> tuple[complex, int]:
        """The value as mantissa · 2^twos."""
        if not self:
            return 0j, 0
        twos, odd = divmod(self._halves, 2)
        mantissa, extra = cyclotomic.approximate(cyclotomic.scale(self._core, odd))
        if self._turn:
            mantissa *= cmath.rect(1, math.pi * self._turn)
        return mantissa * (self._factor or 1), twos + extra

    def _is_real(self) -> bool:
        if self._factor is None:
            return self == self.conjugate()
        return abs(self._approximate()[0].imag) <= 4 * sys.float_info.epsilon

    def _gaussian_rational(self) -> tuple[Fraction, Fraction] | None:
        """The real and imaginary parts, if both are rational."""
        if self._factor is not None:
            mantissa, twos = self._approximate()
            real, imag = Fraction(mantissa.real), Fraction(mantissa.imag)
        else:
            twos, odd = divmod(self._halves, 2)
            a, b, c, d = cyclotomic.scale(self._core, odd)
            if b or d or self._turn:
                return None
            real, imag = Fraction(a), Fraction(c)
        return real * Fraction(2) ** twos, imag * Fraction(2) ** twos

    def _as_exact(self) -> ExactComplex:
        """A real value, taking an inexact one at its word as `==` does."""
        parts = None if self.is_exact else self._gaussian_rational()
        return ExactComplex(parts[0]) if parts else self

    def _to_complex(self) -> complex:
        mantissa, twos = self._approximate()
        try:
            value = _shift(mantissa, twos)
        except OverflowError:
            raise OverflowError(f"{self} is too large for a float; use .log2_abs.") from None
        if self and max(abs(value.real), abs(value.imag)) < sys.float_info.min:
            message = f"{self} underflows a float; use .log2_abs and .phase, or compare it exactly."
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return value

    def __complex__(self) -> complex:
        return self._to_complex()

    def __float__(self) -> float:
        if not self._is_real():
            raise TypeError(f"{self} is not real; use complex(), abs() or .real.")
        return self._to_complex().real

    def __abs__(self) -> float:
        return abs(self._to_complex())

    def __bool__(self) -> bool:
        return self._core != ZERO

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ExactComplex):
            if self._factor is None and other._factor is None:
                mine = self._core, self._halves, self._turn
                return mine == (other._core, other._halves, other._turn)
            return self._gaussian_rational() == other._gaussian_rational()
        if isinstance(other, numbers.Complex):
            return bool(self._gaussian_rational() == (other.real, other.imag))
        return NotImplemented

    def __hash__(self) -> int:
        parts = self._gaussian_rational()
        if parts is None:
            return hash((self._core, self._halves, self._turn))
        # Python's rule for complex, so that equal numbers of any type hash alike.
        half = 1 << sys.hash_info.width - 1
        return (hash(parts[0]) + sys.hash_info.imag * hash(parts[1]) + half) % (2 * half) - half

    def _add(self, other: ExactComplex) -> ExactComplex:
        if not self or not other:
            total = self or other
            return total if self.is_exact and other.is_exact else total * 1.0
        if self._turn == other._turn and self._factor == other._factor:
            halves = min(self._halves, other._halves)
            x, y = (cyclotomic.scale(term._core, term._halves - halves) for term in (self, other))
            return _build(cyclotomic.add(x, y), halves, self._turn, self._factor)
        (u, u_twos), (v, v_twos) = self._approximate(), other._approximate()
        twos = max(u_twos, v_twos)
        return _build(ONE, 2 * twos, _NO_TURN, _shift(u, u_twos - twos) + _shift(v, v_twos - twos))

    def _multiply(self, other: ExactComplex) -> ExactComplex:
        factor = None
        if not (self.is_exact and other.is_exact):
            factor = (self._factor or 1) * (other._factor or 1)
        core = cyclotomic.multiply(self._core, other._core)
        return _build(core, self._halves + other._halves, self._turn + other._turn, factor)

    def _divide(self, other: ExactComplex) -> ExactComplex:
        if not other:
            raise ZeroDivisionError(f"{self} divided by zero")
        cofactor = cyclotomic.cofactor(other._core)
        norm = cyclotomic.multiply(other._core, cofactor)[0]
        factor = None if other._factor is None else 1 / other._factor
        scaled = self._multiply(_build(cofactor, -other._halves, -other._turn, factor))
        common = math.gcd(norm, *scaled._core)
        a, b, c, d = (k // common for k in scaled._core)
        reduced = _build((a, b, c, d), scaled._halves, scaled._turn, scaled._factor)
        return reduced._multiply(ExactComplex(Fraction(common, norm)))

    def __pow__(self, exponent: int) -> ExactComplex:
        if not isinstance(exponent, numbers.Integral):
            return NotImplemented
        base, power = self if exponent >= 0 else 1 / self, ExactComplex(1)
        for digit in f"{abs(int(exponent)):b}":
            power = power * power * base if digit == "1" else power * power
        return power

    def __neg__(self) -> ExactComplex:
        return _build(cyclotomic.rotate(self._core, 4), self._halves, self._turn, self._factor)

    def __pos__(self) -> ExactComplex:
        return self

    __add__ = __radd__ = _binary(_add)
    __mul__ = __rmul__ = _binary(_multiply, lambda x, top, bottom: x * top / bottom)
    __sub__ = _binary(lambda self, other: self._add(-other))
    __rsub__ = _binary(lambda self, other: other._add(-self))
    __truediv__ = _binary(_divide, lambda x, top, bottom: x * bottom / top)
    __rtruediv__ = _binary(
        lambda self, other: other._divide(self), lambda x, top, bottom: top / (x * bottom)
    )
    __lt__, __le__ = _ordering(operator.lt), _ordering(operator.le)
    __gt__, __ge__ = _ordering(operator.gt), _ordering(operator.ge)

    def __str__(self) -> str:
        if not self:
            return "0"
        if self._factor is not None or max(map(abs, self._core)) >= 10**12:
            return rounded_text(self.log2_abs, self.phase)
        return exact_text(self._core, self._halves, self._turn)

    def __repr__(self) -> str:
        return f"<ExactComplex {self}>"

    def __format__(self, spec: str) -> str:
        if not re.search(r"([eEfFgGn%]|\.\d+)$", spec):  # only a width and an alignment
            return format(str(self), spec)
        value = self._to_complex()
        return format(value.real if self._is_real() else value, spec)


numbers.Complex.register(ExactComplex)


def _build(core: Cyclotomic, halves: int, turn: Fraction, factor: complex | None) -> ExactComplex:
    return object.__new__(ExactComplex)._set(core, halves, turn, factor)


def polar(halves: int, eighths: int, phase: Phase | None = None) -> ExactComplex:
    """√2^halves · e^(iπ·eighths/4) · e^(i·phase): the form of every nonzero Clifford amplitude."""
    turn = phase.half_turns if phase else _NO_TURN
    factor = cmath.rect(1, phase.radians) if phase and phase.radians else None
    return _build(cyclotomic.rotate(ONE, int(eighths)), int(halves), turn, factor)


def in_ring(coefficients: Sequence[int], halves: int, eighths: int) -> ExactComplex:
    """√2^halves · ω^eighths · (a + bω + cω² + dω³)."""
    a, b, c, d = coefficients
    return _build(cyclotomic.rotate((a, b, c, d), eighths), halves, _NO_TURN, None)


def squared_size(x: ExactComplex) -> ExactComplex:
    """|x|², exactly, for an x whose only inexact part is a global phase."""
    halves = 2 * x._halves + (round(4 * math.log2(abs(x._factor))) if x._factor else 0)
    return in_ring(cyclotomic.multiply(x._core, cyclotomic.conjugate(x._core)), halves, 0)


def has_unit_size(x: ExactComplex) -> bool:
    return squared_size(x) == 1


def square_root(x: ExactComplex) -> ExactComplex:
    """The root of an exact positive number. It is exact if it has an ExactComplex's form."""
    # Such a root is in Z[√2, 1/√2], or is that times |1 + ω| = e^(−iπ/8) (1 + ω).
    for extra in (ExactComplex(1), _build((1, 1, 0, 0), 0, Fraction(-1, 8), None)):
        rest = x * extra * extra
        if not rest._halves % 2 and (root := cyclotomic.real_root(rest._core)):
            return in_ring(root, rest._halves // 2, 0) / extra
    mantissa, twos = x._approximate()
    return _build(ONE, twos, _NO_TURN, math.sqrt(mantissa.real))


def _shift(value: complex, twos: int) -> complex:
    return complex(math.ldexp(value.real, twos), math.ldexp(value.imag, twos))
