"""Ways to make an ExactComplex, and functions of one."""

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction

from z4core.errors import UnsupportedOperationError
from z4core.numbers import cyclotomic
from z4core.numbers.arithmetic import normalised
from z4core.numbers.cyclotomic import ONE
from z4core.numbers.exact_complex import ExactComplex, from_scalar
from z4core.numbers.phase import NO_PHASE, Phase


def polar(halves: int, eighths: int, phase: Phase = NO_PHASE) -> ExactComplex:
    """√2^halves · e^(iπ·eighths/4) · e^(i·phase): the form of every nonzero Clifford amplitude."""
    if phase.doubt:
        raise UnsupportedOperationError(phase.doubt)
    factor = cmath.rect(1, phase.radians) if phase.radians else None
    core = cyclotomic.rotate(ONE, int(eighths))
    return from_scalar(normalised(core, int(halves), phase.half_turns, factor))


def in_ring(coefficients: Sequence[int], halves: int, eighths: int) -> ExactComplex:
    """√2^halves · ω^eighths · (a + bω + cω² + dω³)."""
    a, b, c, d = coefficients
    return from_scalar(normalised(cyclotomic.rotate((a, b, c, d), eighths), halves))


def squared_size(x: ExactComplex) -> ExactComplex:
    """|x|², exactly, for an x whose only inexact part is a global phase."""
    core, halves, _, factor = x._scalar
    halves = 2 * halves + (round(4 * math.log2(abs(factor))) if factor else 0)
    return in_ring(cyclotomic.multiply(core, cyclotomic.conjugate(core)), halves, 0)


def real_part(x: ExactComplex) -> ExactComplex:
    """For an x that is real but for rounding."""
    if x.is_exact:
        return x
    mantissa, twos = x._scalar.approximate()
    return from_scalar(normalised(ONE, 2 * twos, factor=complex(mantissa.real)))


def has_unit_size(x: ExactComplex) -> bool:
    return squared_size(x) == 1


def square_root(x: ExactComplex) -> ExactComplex:
    """The root of a positive number. It is exact if that is, and it has an ExactComplex's form."""
    # Such a root is in Z[√2, 1/√2], or is that times |1 + ω| = e^(−iπ/8) (1 + ω).
    for extra in (ExactComplex(1), from_scalar(normalised((1, 1, 0, 0), 0, Fraction(-1, 8)))):
        rest = (x * extra * extra)._scalar
        if x.is_exact and not rest.halves % 2 and (root := cyclotomic.real_root(rest.core)):
            return in_ring(root, rest.halves // 2, 0) / extra
    mantissa, twos = x._scalar.approximate()
    return from_scalar(normalised(ONE, twos, factor=math.sqrt(mantissa.real)))
