"""Linear algebra over F2, done the plain way."""

import numpy as np
from numpy.testing import assert_array_equal

from z4core import f2


def product(a, b):
    return (a.astype(float) @ b.astype(float) % 2).astype(np.uint8)


def rank(matrix):
    basis = {}
    for row in np.packbits(np.asarray(matrix, np.uint8), axis=1):
        value = int.from_bytes(row.tobytes())
        while value.bit_length() in basis:
            value ^= basis[value.bit_length()]
        if value:
            basis[value.bit_length()] = value
    return len(basis)


def random_matrix(rng, rows, columns):
    """Dense, sparse or of low rank."""
    if rng.random() < 0.5:
        inner = rng.integers(min(rows, columns) + 1)
        return product(rng.integers(0, 2, (rows, inner)), rng.integers(0, 2, (inner, columns)))
    return (rng.random((rows, columns)) < rng.choice([0.5, 0.1, 0.004])).astype(np.uint8)


def random_symmetric(rng, size, alternating):
    upper = np.triu(random_matrix(rng, size, size), int(alternating))
    symmetric = upper | upper.T
    if rng.random() < 0.5:
        change = random_matrix(rng, size, size)
        return product(product(change, symmetric), change.T)
    return symmetric


def all_points(size):
    return np.arange(2**size)[:, None] >> np.arange(size) & 1


def assert_factors(matrix):
    factors = f2.ldl(f2.BitMatrix.from_dense(matrix))
    order, lower, blocks = factors.permutation, factors.L.to_dense(), factors.D.to_dense()
    assert sorted(order) == list(range(len(matrix)))
    assert_array_equal(np.triu(lower), np.eye(len(matrix)))
    assert_array_equal(blocks, blocks.T)
    assert not np.triu(blocks, 2).any()
    assert_array_equal(blocks.sum(axis=1), np.arange(len(matrix)) < factors.rank)
    assert_array_equal(product(product(lower, blocks), lower.T), matrix[order][:, order])
    assert factors.rank == rank(matrix)


def random_form(rng, size, alternating):
    return random_symmetric(rng, size, alternating) + 2 * np.diag(rng.integers(0, 2, size))
