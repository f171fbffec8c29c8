"""Contraction, against sums over every assignment and against state vectors.

`python -m tests.engines.test_contraction 20000` runs that many random circuits.
"""

import sys
from collections import OrderedDict
from contextlib import ExitStack
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.core_gates import EVERY, EXACT, as_core, random_gates, vector_of
from z4core import State, settings
from z4core.engines.contraction import passes, search
from z4core.engines.contraction.annealing import anneal
from z4core.engines.contraction.graphs import packed
from z4core.engines.contraction.normal_form import product_for
from z4core.engines.contraction.products import multiply
from z4core.engines.contraction.schedule import Schedule
from z4core.engines.contraction.subspaces import kernel_of
from z4core.engines.contraction.trees import Clusters, in_order, tree_of


def points(size):
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.uint8)


def random_merge(rng, most):
    """L, R and M for tables that have no spare bits. Sparse ones have every kind of direction."""
    while True:
        (a, b), density = rng.integers(1, most, 2), rng.choice([0.15, 0.3, 0.5])
        c = rng.integers(abs(a - b), a + b + 1)
        left, right, crossing = (
            (rng.random(shape) < density).astype(np.uint8) for shape in ((a, c), (b, c), (a, b))
        )
        sides = [left, crossing], [right, crossing.T], [left.T, right.T]
        if not any(len(kernel_of(np.hstack(each))) for each in sides):
            return left, right, crossing


@pytest.mark.parametrize("modulus", [0, 2**20 - 3])
@pytest.mark.parametrize("seed", range(60))
def test_a_merge_as_a_matrix_product(seed, modulus, monkeypatch):
    monkeypatch.setattr(passes, "_SMALLEST_TILE", 5)
    monkeypatch.setattr(passes, "_MOST_TRANSFORMED", 2 + seed % 4)
    left, right, crossing = random_merge(rng := np.random.default_rng(seed), 10)
    alphas, betas, powers = points(len(left)), points(len(right)), 1 << np.arange(left.shape[1])
    a, b = (rng.integers(-9999, 9999, (len(each), 2)) @ [1, 1j] for each in (alphas, betas))
    expected = np.zeros(2 ** len(powers), complex)
    places = ((alphas @ left & 1) @ powers)[:, None] ^ (betas @ right & 1) @ powers
    np.add.at(expected, places, np.outer(a, b) * (-1.0) ** (alphas @ crossing @ betas.T))

    product = product_for(left, right, crossing)
    first, second, matrices, c = map(np.empty_like, (a, b, expected, expected))
    passes.run_passes(product.a, a, first, float(modulus))
    passes.run_passes(product.b, b, second, float(modulus))
    multiply(first, second, matrices, product.shape, float(modulus))
    passes.run_passes(product.c, matrices, c, float(modulus))
    error = (c - expected * 2**product.halvings).view(float)
    assert not (error % modulus if modulus else error).any()


@pytest.mark.parametrize("seed", range(20))
def test_an_annealed_tree_keeps_its_ranks_and_its_sum(seed):
    rng, size = np.random.default_rng(seed), 14
    edges = np.triu(rng.random((size, size)) < 0.1 + seed / 40, 1).astype(np.uint8)
    rows = packed(((edges | edges.T) @ (1 << np.arange(size))).tolist())
    weights, every = rng.normal(size=(size, 2, 2)) @ [1, 1j], points(size)
    signs = (-1.0) ** (every @ edges * every).sum(axis=1)
    expected = signs @ weights[np.arange(size), every].prod(axis=1)
    tree = tree_of(Clusters.of(rows), search.first_trees.greedy(rows, seed))
    anneal(tree, np.linspace(0, 2, 50), seed)
    again = tree_of(Clusters.of(rows), in_order(tree))
    assert sorted(again.ranks) == sorted(tree.ranks)
    schedule = Schedule(again)
    [total], twos = schedule.run(np.empty(schedule.entries, complex), weights, 0.0)
    assert total * 2.0**twos == pytest.approx(expected)


def in_three_slices(schedule, slices, _):
    return slices < 3 and schedule.rank > 1


def check_circuit(seed):
    """Odd seeds are searched and sliced, however small they are."""
    rng, is_exact = np.random.default_rng(seed), seed % 4 < 2
    width, names = int(rng.integers(3, 10)), [*(EXACT if is_exact else EVERY), "h", "cx"]
    gates = random_gates(rng, width, int(rng.integers(5, 60)), names, is_exact=is_exact)
    gates = [("h", [q], None) for q in range(width)] + gates + [("h", [0], None)]
    circuit, vector = as_core(width, gates), vector_of(width, gates).data
    index = int(rng.integers(2**width) if seed % 5 == 0 else abs(vector).argmax())
    bits = points(width)[index]
    with ExitStack() as stack:
        stack.enter_context(settings(engine="contraction"))
        if seed % 2:
            stack.enter_context(mock.patch.object(search, "_kept", OrderedDict()))
            stack.enter_context(mock.patch.object(search, "_needs_slicing", in_three_slices))
            stack.enter_context(mock.patch.object(search, "NANOSECONDS_PER_VERTEX", 1))
        value = State(circuit).amplitude(bits)
    assert abs(complex(value) - vector[index]) < 1e-11, seed
    if is_exact:
        with settings(engine="state_vector"):
            assert value == State(circuit).amplitude(bits), seed
        assert value.is_exact
    if seed % 8 in (0, 2):
        with settings(engine="contraction"):
            assert_allclose(
                np.asarray(State(circuit).amplitudes(points(width))), vector, atol=1e-11
            )


@pytest.mark.parametrize("seed", range(160))
def test_random_circuits(seed):
    check_circuit(seed)


if __name__ == "__main__":
    for each in range(int(sys.argv[1])):
        check_circuit(each)
