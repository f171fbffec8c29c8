"""ExactComplex, the one number type: how it converts, compares and prints."""

from __future__ import annotations

import cmath
import math
import numbers
import operator
import re
import sys
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from z4core.numbers import cyclotomic
from z4core.numbers.arithmetic import Scalar, from_ratio, normalised, shifted
from z4core.numbers.cyclotomic import ONE, ZERO
from z4core.numbers.notation import exact_text, rounded_text

_UNITS = {cyclotomic.rotate(ONE, eighths): eighths for eighths in range(8)}


def _binary(
    function: Callable[[Scalar, Scalar], Scalar],
    by_fraction: Callable[[Any, int, int], Any] | None = None,
) -> Callable[[Any, Any], Any]:
    """An operator that takes any Python number. 1/3 is not exact, but a product with it may be."""

    def coercing(self: ExactComplex, other: Any) -> Any:
        if not isinstance(other, numbers.Complex):
            return NotImplemented
        if by_fraction and isinstance(other, Fraction):
            return by_fraction(self, other.numerator, other.denominator)
        return from_scalar(function(self._scalar, _as_scalar(other)))

    return coercing


def _as_scalar(value: Any) -> Scalar:
    if isinstance(value, ExactComplex):
        return value._scalar
    if isinstance(value, numbers.Rational):
        return from_ratio(int(value.numerator), int(value.denominator))
    if not isinstance(value, numbers.Complex):
        raise TypeError(f"ExactComplex takes a number, not {value!r}.")
    if not cmath.isfinite(value):
        raise ValueError(f"ExactComplex takes a finite number, not {value!r}.")
    return normalised(ONE, 0, factor=complex(value))


def _divide(x: Scalar, y: Scalar) -> Scalar:
    if y.core == ZERO:
        raise ZeroDivisionError(f"{from_scalar(x)} divided by zero")
    return x.over(y)


def _ordering(holds: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    def compare(self: ExactComplex, other: Any) -> Any:
        if not isinstance(other, numbers.Real | ExactComplex):
            return NotImplemented
        if not self._is_real() or (isinstance(other, ExactComplex) and not other._is_real()):
            raise TypeError(f"Only real values have an order, and these are {self} and {other}.")
        if isinstance(other, ExactComplex):
            if other.is_exact:
                return holds((self._as_exact() - other)._scalar.approximate()[0].real, 0)
            return compare(self, other._as_exact())
        if not isinstance(other, numbers.Rational) and not math.isfinite(other):
            return holds(0, other)
        ratio = Fraction(other if isinstance(other, numbers.Rational) else float(other))
        return holds(self._as_exact() * ratio.denominator, ExactComplex(ratio.numerator))

    return compare


class ExactComplex:
    """An element of Z[e^(iπ/4), 1/√2] times a global phase. It is immutable and hashable.

    It works with Python's operators and numbers. Arithmetic stays exact while the result has that
    form, and the global phases of the terms of a sum differ by multiples of π/4. Otherwise, or when
    an operand is a float, the result has a float's precision but not its limited range, and
    `is_exact` is false.

    Args:
        value: Any finite Python number.

    Raises:
        TypeError: If `value` is not a number.
        ValueError: If it is NaN or infinite.
    """

    __slots__ = ("_scalar",)

    def __init__(self, value: Any = 0) -> None:
        self._scalar = _as_scalar(value)

    @property
    def is_exact(self) -> bool:
        """False if a float went into this value, or if it has no exact form, as 1/3 has none."""
        return self._scalar.factor is None

    @property
    def log2_abs(self) -> float:
        """log₂|x|, right at any size, and -inf for zero."""
        if not self:
            return -math.inf
        if self._scalar.core in _UNITS and self._scalar.factor is None:
            return self._scalar.halves / 2
        mantissa, twos = self._scalar.approximate()
        return math.log2(abs(mantissa)) + twos

    @property
    def phase(self) -> float:
        """The argument in radians, in (−π, π], and 0 for zero."""
        return cmath.phase(self._scalar.approximate()[0] + 0j)  # the sum turns −0.0 into 0.0

    @property
    def real(self) -> ExactComplex:
        """The real part."""
        return (self + self.conjugate()) / 2

    @property
    def imag(self) -> ExactComplex:
        """The imaginary part."""
        return (self * from_scalar(Scalar((0, 0, -1, 0), 0))).real

    def conjugate(self) -> ExactComplex:
        """The complex conjugate.

        Returns:
            A number that is exact if this one is.
        """
        return from_scalar(self._scalar.conjugate())

    def _is_real(self) -> bool:
        if self._scalar.factor is None:
            return self == self.conjugate()
        return abs(self._scalar.approximate()[0].imag) <= 4 * sys.float_info.epsilon

    def _as_exact(self) -> ExactComplex:
        """Treat an inexact real as the exact value of its float, as `==` does."""
        parts = None if self.is_exact else self._scalar.gaussian_rational()
        return ExactComplex(parts[0]) if parts else self

    def _to_complex(self) -> complex:
        mantissa, twos = self._scalar.approximate()
        try:
            value = shifted(mantissa, twos)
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
        return self._scalar.core != ZERO

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ExactComplex):
            if self.is_exact and other.is_exact:
                return self._scalar == other._scalar
            return self._scalar.gaussian_rational() == other._scalar.gaussian_rational()
        if isinstance(other, numbers.Complex):
            return bool(self._scalar.gaussian_rational() == (other.real, other.imag))
        return NotImplemented

    def __hash__(self) -> int:
        parts = self._scalar.gaussian_rational()
        if parts is None:
            return hash(self._scalar)
        # Python's rule for complex, so that equal numbers of any type hash alike.
        half = 1 << sys.hash_info.width - 1
        return (hash(parts[0]) + sys.hash_info.imag * hash(parts[1]) + half) % (2 * half) - half

    def __pow__(self, exponent: int) -> ExactComplex:
        if not isinstance(exponent, numbers.Integral):
            return NotImplemented
        base, power = self if exponent >= 0 else 1 / self, ExactComplex(1)
        for digit in f"{abs(int(exponent)):b}":
            power = power * power * base if digit == "1" else power * power
        return power

    def __neg__(self) -> ExactComplex:
        return from_scalar(self._scalar.negated())

    def __pos__(self) -> ExactComplex:
        return self

    __add__ = __radd__ = _binary(Scalar.plus)
    __mul__ = __rmul__ = _binary(Scalar.times, lambda x, top, bottom: x * top / bottom)
    __sub__ = _binary(lambda x, y: x.plus(y.negated()))
    __rsub__ = _binary(lambda x, y: y.plus(x.negated()))
    __truediv__ = _binary(_divide, lambda x, top, bottom: x * bottom / top)
    __rtruediv__ = _binary(lambda x, y: _divide(y, x), lambda x, top, bottom: top / (x * bottom))
    __lt__, __le__ = _ordering(operator.lt), _ordering(operator.le)
    __gt__, __ge__ = _ordering(operator.gt), _ordering(operator.ge)

    def __str__(self) -> str:
        if not self:
            return "0"
        if self._scalar.factor is not None or max(map(abs, self._scalar.core)) >= 10**12:
            return rounded_text(self.log2_abs, self.phase)
        return exact_text(*self._scalar[:3])

    def __repr__(self) -> str:
        return f"<ExactComplex {self}>"

    def __format__(self, spec: str) -> str:
        if not re.search(r"([eEfFgGn%]|\.\d+)$", spec):  # only a width and an alignment
            return format(str(self), spec)
        value = self._to_complex()
        return format(value.real if self._is_real() else value, spec)


numbers.Complex.register(ExactComplex)


def from_scalar(scalar: Scalar) -> ExactComplex:
    number = object.__new__(ExactComplex)
    number._scalar = scalar
    return number
