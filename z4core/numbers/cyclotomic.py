"""The ring Z[ω], with ω = e^(iπ/4). The tuple (a, b, c, d) stands for a + bω + cω² + dω³."""

import math

from z4core.runtime import shared_inline

Cyclotomic = tuple[int, int, int, int]

ZERO: Cyclotomic = (0, 0, 0, 0)
ONE: Cyclotomic = (1, 0, 0, 0)


@shared_inline
def add(x: Cyclotomic, y: Cyclotomic) -> Cyclotomic:
    return x[0] + y[0], x[1] + y[1], x[2] + y[2], x[3] + y[3]


@shared_inline
def multiply(x: Cyclotomic, y: Cyclotomic) -> Cyclotomic:
    (a, b, c, d), (e, f, g, h) = x, y
    return (
        a * e - b * h - c * g - d * f,
        a * f + b * e - c * h - d * g,
        a * g + b * f + c * e - d * h,
        a * h + b * g + c * f + d * e,
    )


@shared_inline
def rotate(x: Cyclotomic, eighths: int) -> Cyclotomic:
    """x·ω^eighths, by ω⁴ = −1."""
    a, b, c, d = x
    if eighths & 1:
        a, b, c, d = -d, a, b, c
    if eighths & 2:
        a, b, c, d = -c, -d, a, b
    return (-a, -b, -c, -d) if eighths & 4 else (a, b, c, d)


def conjugate(x: Cyclotomic) -> Cyclotomic:
    return x[0], -x[3], -x[2], -x[1]


@shared_inline
def scale(x: Cyclotomic, halves: int) -> Cyclotomic:
    """x·√2^halves for halves ≥ 0, by √2 = ω − ω³."""
    twos = halves // 2
    a, b, c, d = x[0] << twos, x[1] << twos, x[2] << twos, x[3] << twos
    return (b - d, a + c, b + d, c - a) if halves % 2 else (a, b, c, d)


def split_root_two(x: Cyclotomic) -> tuple[Cyclotomic, int]:
    """Write a nonzero x as y·√2^halves, with y not divisible by √2."""
    union = x[0] | x[1] | x[2] | x[3]
    twos = (union & -union).bit_length() - 1
    a, b, c, d = (k >> twos for k in x)
    if (a - c) % 2 or (b - d) % 2:
        return (a, b, c, d), 2 * twos
    return ((b - d) // 2, (a + c) // 2, (b + d) // 2, (c - a) // 2), 2 * twos + 1


def cofactor(x: Cyclotomic) -> Cyclotomic:
    """The product of the other three Galois conjugates of x, so that x·cofactor is an integer."""
    mirrored = x[0], -x[1], x[2], -x[3]
    return multiply(conjugate(x), multiply(mirrored, conjugate(mirrored)))


def real_root(x: Cyclotomic) -> Cyclotomic | None:
    """The positive p + q√2 whose square is a real x, if there is one.

    That square is p² + 2q² + 2pq√2, and its norm is (p² − 2q²)².
    """
    whole, roots = x[0], x[1]
    gap = math.isqrt(abs(whole**2 - 2 * roots**2))
    for difference in (gap, -gap):
        p, q = math.isqrt(abs(whole + difference) // 2), math.isqrt(abs(whole - difference) // 4)
        if roots < 0:
            p, q = (p, -q) if difference > 0 else (-p, q)
        if multiply((p, q, 0, -q), (p, q, 0, -q)) == x:
            return p, q, 0, -q
    return None


def approximate(x: Cyclotomic) -> tuple[complex, int]:
    """Write a nonzero x as z·2^twos, with |z| near 1 and right to a float's precision."""
    a, b, c, d = x
    # p + q√2 can cancel down to 1/(|p| + |q|√2), so the guard bits must outnumber the integers'.
    guard = max(abs(k).bit_length() for k in x) + 72

    def fixed_point(whole: int, over_root_two: int) -> int:
        root = math.isqrt(over_root_two**2 << 2 * guard - 1)
        return (whole << guard) + (root if over_root_two > 0 else -root)

    real, imag = fixed_point(a, b - d), fixed_point(c, b + d)
    size = max(abs(real), abs(imag)).bit_length() - 1
    return complex(real / (1 << size), imag / (1 << size)), size - guard
