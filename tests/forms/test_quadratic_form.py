from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support import plain_f2
from tests.support.plain_f2 import random_form
from z4core import QuadraticForm, count_solutions, f2

TRIANGLE = 1 - np.eye(3, dtype=int)


def values(a, points):
    return ((points.astype(float) @ a) * points).sum(axis=1).astype(int) % 4


def normal_values(normal, y):
    head = y[:, : normal.rank]
    first = 2 * head[:, ::2] * head[:, 1::2] if normal.is_alternating else head
    return (first.sum(axis=1) + 2 * y @ normal.w) % 4


def assert_matches_brute_force(a):
    form, points = QuadraticForm(a), plain_f2.all_points(len(a))
    table, normal = values(a, points), form.normal_form()
    n0, n1, n2, n3 = np.bincount(table, minlength=4).tolist()
    assert form.counts() == normal.counts() == (n0, n1, n2, n3)
    assert form.gauss_sum() == complex(n0 - n2, n1 - n3)
    assert (form.rank, form.is_alternating) == (plain_f2.rank(a % 2), n1 + n3 == 0)
    assert form(points[-1]) == table[-1]
    substituted = plain_f2.product(points, normal.basis.to_dense().T)
    assert_array_equal(values(a, substituted), normal_values(normal, points))
    assert plain_f2.rank(normal.basis.to_dense()) == len(a)


@pytest.mark.parametrize("size", range(5))
def test_every_small_form(size):
    for edges in product([0, 1], repeat=size * (size - 1) // 2):
        upper = np.zeros((size, size), int)
        upper[np.triu_indices(size, 1)] = edges
        for diagonal in product(range(4), repeat=size):
            assert_matches_brute_force(upper + upper.T + np.diag(diagonal).astype(int))


@pytest.mark.parametrize("size", range(5, 15))
def test_random_forms(size):
    rng = np.random.default_rng(size)
    for k in range(8):
        assert_matches_brute_force(random_form(rng, size, k % 2))


@pytest.mark.parametrize("size", [64, 65, 255, 257, 513, 1100])
@pytest.mark.parametrize("kind", ["alternating", "one odd variable", "any"])
def test_large_normal_forms_by_substitution(size, kind):
    rng = np.random.default_rng(size + len(kind))
    a = random_form(rng, size, kind != "any")
    a[-1, -1] += kind == "one odd variable"
    form = QuadraticForm(a)
    normal, y = form.normal_form(), rng.integers(0, 2, (60, size))
    x = plain_f2.product(y, normal.basis.to_dense().T)
    assert_array_equal(values(a, x), normal_values(normal, y))
    assert [form(point) for point in x] == values(a, x).tolist()
    assert f2.rank(normal.basis) == size

    n0, n1, n2, n3 = form.counts()
    assert (n0, n1, n2, n3) == normal.counts()
    assert n0 + n1 + n2 + n3 == 2**size
    assert abs(n0 - n2).bit_count() <= 1 >= abs(n1 - n3).bit_count()
    assert (n0 - n2) ** 2 + (n1 - n3) ** 2 in (0, 2 ** (2 * size - form.rank))


def test_the_worked_examples():
    bridged = np.kron(np.eye(2, dtype=int), TRIANGLE)
    bridged[2, 3] = bridged[3, 2] = 1
    assert QuadraticForm(TRIANGLE).gauss_sum() == 0
    assert QuadraticForm(TRIANGLE + np.diag([2, 0, 0])).counts() == (6, 0, 2, 0)
    assert QuadraticForm(bridged).counts() == (28, 0, 36, 0)


@pytest.mark.parametrize(
    "a",
    [
        [[3, 1], [1, 2]],
        [[-1, -3], [-3, 6]],
        [[3.0, 1.0], [1.0, -2.0]],
        [[2**70 + 3, 1], [1, Fraction(2)]],
        [[2**63 + 3, -1], [-1, 2]],
        np.array([[3, 0, 1], [1, 0, 2]])[:, ::2],
    ],
)
def test_any_spelling_of_integers(a):
    form = QuadraticForm(a)
    assert (form.B.to_dense().tolist(), form.v.tolist()) == ([[1, 1], [1, 0]], [1, 1])


def test_other_kinds_of_matrix_are_named():
    with pytest.raises(TypeError, match="not BitMatrix"):
        QuadraticForm(f2.BitMatrix.from_dense([[1]]))


def test_booleans_and_nothing():
    assert QuadraticForm([[True]]).counts() == (1, 1, 0, 0)
    assert QuadraticForm([]).counts() == (1, 0, 0, 0)


@pytest.mark.parametrize(
    ("a", "text"),
    [
        ([[1, 2]], r"square .* \(1, 2\)"),
        (3, "square"),
        ([[0, 1], [5, 0]], r"symmetric, but entry \(0, 1\) is 1 and entry \(1, 0\) is 5"),
        (np.eye(200) + np.eye(200, k=-1) * (np.arange(200) > 150), r"entry \(151, 152\)"),
        ([[0, 0.5], [0.5, 0]], r"integral, but entry \(0, 1\) is 0.5"),
        ([[0, 2**53 + 1], [2**53, 1.0]], "symmetric"),
        ([[0, 2**63 + 1], [2**63 + 3, -1]], "symmetric"),
        ([[np.inf]], "integral"),
        ([[np.nan]], "integral"),
        ([[1j]], "integral"),
        ([["1"]], "integral"),
        ([[1], [1, 2]], "one length"),
    ],
)
def test_bad_matrices(a, text):
    with pytest.raises(ValueError, match=text):
        QuadraticForm(a)


@pytest.mark.parametrize("size", range(10))
def test_solutions_of_polynomials(size):
    rng, x = np.random.default_rng(size), plain_f2.all_points(size)
    for constant in (0, 1, -1, 2):
        quadratic, linear = rng.integers(-2, 3, (size, size)), rng.integers(-2, 3, size)
        expected = ((values(quadratic, x) + x @ linear + constant) % 2 == 0).sum()
        assert count_solutions(quadratic, linear, constant) == expected
    with pytest.raises(ValueError, match="linear part"):
        count_solutions(quadratic, [0] * (size + 1))
