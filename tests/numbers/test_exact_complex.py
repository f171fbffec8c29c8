import cmath
import math
import operator
import pickle
from fractions import Fraction

import numpy as np
import pytest

from z4core import ExactComplex
from z4core.numbers.exact_functions import polar
from z4core.numbers.phase import Phase

ROOT_TWO = polar(1, 0)


def random_pair(rng):
    """An exact number and the same number as a complex."""
    core, halves, turn = (
        rng.integers(-3, 4, 4),
        int(rng.integers(-6, 7)),
        Fraction(int(rng.integers(3)), 3),
    )
    exact = sum(int(k) * polar(halves, power, Phase(turn)) for power, k in enumerate(core))
    omegas = np.exp(1j * np.pi * (np.arange(4) / 4 + float(turn)))
    return exact, complex(core @ omegas * 2 ** (halves / 2))


@pytest.mark.parametrize("apply", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_agrees_with_complex(apply):
    rng = np.random.default_rng(0)
    for _ in range(200):
        (x, u), (y, v) = random_pair(rng), random_pair(rng)
        assert complex(x.conjugate()) == pytest.approx(u.conjugate())
        assert complex(x.real) + 1j * complex(x.imag) == pytest.approx(u)
        if x and y:
            assert complex(apply(x, y)) == pytest.approx(apply(u, v))
            assert complex(apply(u, y)) == pytest.approx(apply(u, v))
            assert cmath.rect(2**x.log2_abs, x.phase) == pytest.approx(u)
            assert (x * y / y, hash(x * y / y)) == (x, hash(x))


def test_tiny_values_are_ordinary():
    tiny = polar(-5000, 0)
    assert tiny == Fraction(1, 2**2500)
    assert tiny != 0
    assert tiny.log2_abs == -2500
    assert 0 < tiny < polar(-4999, 0) < 1e-300
    assert (1 + tiny) - 1 == tiny
    assert hash(tiny) == hash(Fraction(1, 2**2500))
    assert pickle.loads(pickle.dumps(tiny)) == tiny


@pytest.mark.parametrize("convert", [complex, float, abs])
def test_underflow_warns(convert):
    with pytest.warns(RuntimeWarning, match=r"2\^\(-2500\) underflows"):
        assert convert(polar(-5000, 0)) == 0
    assert convert(ExactComplex(0)) == 0
    assert convert(polar(-2000, 0)) == 2.0**-1000
    with pytest.raises(OverflowError, match="log2_abs"):
        convert(polar(5000, 0))


def test_cancellation_keeps_its_precision():
    assert ((ROOT_TWO - 1) ** 2000).log2_abs == pytest.approx(2000 * math.log2(2**0.5 - 1))


@pytest.mark.parametrize(
    ("value", "plain"),
    [(polar(0, 4), -1), (polar(-2, 0), 0.5), (polar(0, 2), 1j), (polar(-1, 5), -0.5 - 0.5j)],
)
def test_equal_numbers_hash_alike(value, plain):
    assert value == plain
    assert hash(value) == hash(plain)


def test_a_float_is_not_root_two():
    assert ROOT_TWO != 2**0.5
    assert 2**0.5 == float(ROOT_TWO) == pytest.approx(ROOT_TWO)
    assert Fraction(141421356237, 10**11) < ROOT_TWO < Fraction(141421356238, 10**11)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (ExactComplex(0), "0"),
        (polar(0, 4), "-1"),
        (ExactComplex(12), "3·2^(2)"),
        (polar(-1001, 3), "2^(-1001/2)·e^(3πi/4)"),
        (polar(0, 0, Phase(Fraction(15, 8))), "e^(-πi/8)"),
        (2 + polar(0, 2), "(2+i)"),
        (polar(-5000, 0, Phase(radians=0.3)), "≈2^(-2500)·e^(0.3i)"),
    ],
)
def test_text(value, text):
    assert str(value) == text


def test_exactness_is_reported():
    assert polar(0, 0, Phase.from_radians(math.pi / 3)) ** 6 == 1
    assert polar(0, 0, Phase.from_radians(math.pi / 7)).is_exact
    assert not polar(0, 0, Phase.from_radians(0.3)).is_exact
    assert not (ROOT_TWO * 0.1).is_exact
    assert not (ROOT_TWO / 3).is_exact
    assert (polar(0, 4).phase, ExactComplex(0).phase, ExactComplex(0).log2_abs) == (
        math.pi,
        0,
        -math.inf,
    )


def test_only_real_values_are_floats_or_ordered():
    for call in (float, lambda x: x < 1):
        with pytest.raises(TypeError, match="real"):
            call(polar(0, 1))


def test_fractions_that_cancel_stay_exact():
    tiny = polar(-5000, 0)
    assert tiny * 49 * Fraction(1, 49) == tiny * 7 / Fraction(49, 7) == tiny
    assert Fraction(3, 2) / ExactComplex(3) == 0.5
    assert (Fraction(1, 3) * ExactComplex(3)).is_exact


def test_order_and_equality_agree_on_inexact_values():
    assert polar(-1, 0) < ExactComplex(2**-0.5) > polar(-1, 0)
    assert ExactComplex(0.1) > Fraction(1, 10)


def test_formats():
    assert f"{polar(-5000, 0):>11}|{polar(-1, 0):.3f}|{polar(0, 2):.0f}" == "  2^(-2500)|0.707|0+1j"
