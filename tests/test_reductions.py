"""Rank from a probability, and back."""

import numpy as np
import pytest

from benchmarks import workloads
from tests.support import plain_f2
from tests.support.plain_f2 import random_form
from z4core import QuadraticForm, State, f2, reductions


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (5, 9), (70, 33), (130, 600)])
def test_rank_from_a_probability(shape):
    rng = np.random.default_rng(shape)
    for _ in range(4):
        dense = plain_f2.random_matrix(rng, *shape)
        matrix = f2.BitMatrix.from_dense(dense)
        assert reductions.rank_from_probability(matrix) == f2.rank(matrix) == plain_f2.rank(dense)


@pytest.mark.parametrize("size", [0, 1, 2, 3, 5, 40, 300])
def test_the_self_dual_form_and_the_clique_rule(size):
    rng = np.random.default_rng(size)
    for k in range(12):
        form = QuadraticForm(random_form(rng, size, k % 4 == 0))
        dual, alternating = reductions.self_dual(form), reductions.alternating_self_dual(form)
        u, mirror = rng.integers(0, 2, (2, size))
        assert dual([*u, *mirror]) == (form(u) - form(mirror)) % 4
        assert (
            dual.gauss_sum()
            == alternating.gauss_sum()
            == form.gauss_sum() * form.gauss_sum().conjugate()
        )
        assert alternating.is_alternating
        if not form.is_alternating:
            odd = np.flatnonzero(dual.B.to_dense().diagonal())
            point = np.array([*u, *mirror])
            point[odd[-1]] = point[odd[:-1]].sum() % 2
            assert alternating(np.delete(point, odd[-1])) == dual(point)


@pytest.mark.parametrize("seed", range(25))
def test_a_probability_from_a_rank(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(1, 30))
    circuit, initial = workloads.deep(width, seed % 6, seed).core(), rng.integers(0, 2, width)
    state = State(circuit, initial)
    possible, other = state.sample(1, rng)[0], rng.integers(0, 2, width)
    for outcome in (possible, other):  # a false promise gives the value of a possible outcome
        assert reductions.probability_from_rank(circuit, outcome, initial) == state.probability(
            possible
        )
