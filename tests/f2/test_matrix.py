import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support import plain_f2
from z4core import ResourceLimitError, f2
from z4core.f2.echelon import row_reduce
from z4core.f2.words import pack, unpack

SIZES = [0, 1, 7, 16, 63, 64, 65, 255, 256, 257, 511, 513, 1030]


@pytest.mark.parametrize("rows", SIZES)
def test_product_transpose_and_rank(rows):
    rng = np.random.default_rng(rows)
    for inner, columns in rng.choice(SIZES, (4, 2)):
        a, b = plain_f2.random_matrix(rng, rows, inner), plain_f2.random_matrix(rng, inner, columns)
        left, right = f2.BitMatrix.from_dense(a), f2.BitMatrix.from_dense(b)
        assert f2.BitMatrix.from_dense(a.T) == left.T
        assert left @ right == f2.BitMatrix.from_dense(plain_f2.product(a, b))
        assert f2.rank(left) == plain_f2.rank(a)
        assert_array_equal(left.to_dense(), a)


@pytest.mark.parametrize("rows", [192, 193, 448, 449, 512, 960, 961])
@pytest.mark.parametrize("columns", [48, 80, 528])
def test_transposing_into_rows_with_no_padding(rows, columns):
    a, words = plain_f2.random_matrix(np.random.default_rng(rows), rows, columns), -(-rows // 64)
    room = np.zeros((columns + 512, words), np.uint64)
    f2.transpose_into(room[:columns], pack(a), rows)
    assert_array_equal(unpack(room, 64 * words), np.pad(a.T, [(0, 512), (0, -rows % 64)]))


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("alternating", [False, True])
def test_ldl(size, alternating):
    rng = np.random.default_rng(size)
    for _ in range(3):
        plain_f2.assert_factors(plain_f2.random_symmetric(rng, size, alternating))


def test_ldl_mixes_both_kinds_of_block():
    factors = f2.ldl(f2.BitMatrix.from_dense([[1, 0, 0], [0, 0, 1], [0, 1, 0]]))
    assert factors.D.to_dense().tolist() == [[1, 0, 0], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("seed", range(6))
def test_reduced_echelon_form(seed):
    matrix = plain_f2.random_matrix(np.random.default_rng(seed), 300 + 60 * seed, 600)
    words = pack(matrix)
    pivots = row_reduce(words, 600, fully=True)
    reduced = unpack(words, 600)
    assert_array_equal(reduced[:, pivots], np.eye(len(words), plain_f2.rank(matrix)))
    assert_array_equal(plain_f2.product(matrix[:, pivots], reduced[: len(pivots)]), matrix)


@pytest.mark.parametrize("threads", ["1", "3"])
def test_sizes_that_use_threads(threads, monkeypatch):
    monkeypatch.setenv("Z4SIM_THREADS", threads)
    rng = np.random.default_rng(0)
    half = rng.integers(0, 2, (7100, 4000), dtype=np.uint8)
    tall = f2.BitMatrix.from_dense(half)
    symmetric = tall @ tall.T
    rows = rng.choice(7100, 40)
    assert_array_equal(symmetric[rows].to_dense(), plain_f2.product(half[rows], half.T))
    factors = f2.ldl(symmetric)
    order = factors.permutation
    assert symmetric[order][:, order] == factors.L @ factors.D @ factors.L.T
    assert 3990 < factors.rank == f2.rank(symmetric) <= f2.rank(tall) == 4000


@pytest.mark.parametrize(
    "array", [[[True, False]], [[1.0, 0.0]], np.array([[1, 5, 0]])[:, ::2], np.array([[1], [0]]).T]
)
def test_any_spelling_of_bits(array):
    assert f2.BitMatrix.from_dense(array).to_dense().tolist() == [[1, 0]]


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: f2.BitMatrix.from_dense([[0, 1], [2, 3]]), ValueError, r"entry \(1, 0\) is 2"),
        (lambda: f2.BitMatrix.from_dense([[0.5]]), ValueError, "is 0.5"),
        (lambda: f2.BitMatrix.from_dense([[256]]), ValueError, "is 256"),
        (lambda: f2.BitMatrix.from_dense([[np.nan]]), ValueError, "is nan"),
        (lambda: f2.BitMatrix.from_dense([1, 0]), ValueError, "two dimensions"),
        (lambda: f2.BitMatrix.from_dense([[1], [0, 1]]), ValueError, "one length"),
        (lambda: f2.BitMatrix.from_dense([["1"]]), TypeError, "0s and 1s"),
        (lambda: f2.rank(np.eye(2)), TypeError, "from_dense"),
        (lambda: f2.ldl(f2.BitMatrix.from_dense([[1, 0]])), ValueError, "square"),
        (lambda: f2.ldl(f2.BitMatrix.from_dense([[0, 1], [0, 0]])), ValueError, r"\(0, 1\)"),
        (lambda: (m := f2.BitMatrix.from_dense([[1, 0]])) @ m, ValueError, "shapes"),
        (lambda: f2.BitMatrix.from_dense([[1]])[[1]], IndexError, "out of bounds"),
    ],
)
def test_bad_input(call, error, text):
    with pytest.raises(error, match=text):
        call()


def test_product_past_the_memory_limit(monkeypatch):
    column = f2.BitMatrix.from_dense(np.ones((10_000, 1)))
    monkeypatch.setenv("Z4SIM_MEMORY_LIMIT", "4M")
    with pytest.raises(ResourceLimitError, match=r"12\.8 MiB.*4\.0 MiB"):
        column @ column.T
