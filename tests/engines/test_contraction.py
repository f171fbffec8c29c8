"""Contraction, against sums over every assignment and against state vectors.

`python -m tests.engines.test_contraction 20000` runs that many random circuits.
"""

import sys
from contextlib import ExitStack
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Statevector

from benchmarks import wide
from qiskit_z4backend import Z4State, testing
from tests.shots.test_chunks import PicklingExecutor
from tests.support.core_gates import EVERY, EXACT, as_core, random_gates, vector_of
from z4core import Circuit, ResourceLimitError, State, settings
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
            search._kept.clear()
            stack.callback(search._kept.clear)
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


def test_matrix_products_agree_with_a_state_vector():
    with settings(engine="contraction"):
        value = Z4State(circuit := wide.lattice(4, 30)).amplitude(0)
    assert complex(value) == pytest.approx(Statevector(circuit).data[0], rel=1e-10)


def test_slices_give_one_value_on_any_threads_or_executor():
    whole = complex(Z4State(circuit := wide.lattice(8, 8)).amplitude(0))
    with settings(memory_limit="1500K"), PicklingExecutor(2) as pool:
        plan = Z4State(circuit).explain(0)
        values = {complex(Z4State(circuit, executor=pool).amplitude(0))}
        for threads in 1, 3:
            with settings(threads=threads):
                values.add(complex(Z4State(circuit).amplitude(0)))
    assert "slices" in repr(plan)
    assert plan.memory <= 1500 * 2**10
    assert [*values] == [pytest.approx(whole, rel=1e-10)]


@pytest.mark.parametrize("limit", ["1G", "500K"])
def test_exact_products(limit):
    circuit = wide.doped_chain(16, 44, 150)
    with settings(engine="state_vector"):
        expected = Z4State(circuit).amplitude(0)
    with settings(engine="contraction", memory_limit=limit):
        assert Z4State(circuit).amplitude(0) == expected


def test_a_wide_circuit_agrees_with_a_product_of_its_qubits():
    """Each input bit of a Fourier transform adds equally to the outcome zero."""
    circuit = wide.fourier_of_product(36)
    halves = np.array([step.params[0] for step in circuit.data[:36]]) / 2
    expected = np.prod((np.cos(halves) + np.sin(halves)) / 2**0.5)
    for each in circuit, wide.shuffled(circuit):
        assert complex(Z4State(each).amplitude(0)) == pytest.approx(expected, rel=1e-10)


def test_the_range_is_unlimited():
    circuit = Circuit(3000)
    circuit.append("ry", range(3000), angle=1.0)
    circuit.append("cz", np.column_stack([range(2999), range(1, 3000)]))
    circuit.append("ry", range(3000), angle=2.0)
    weights = np.cos(0.5) * np.cos(1), -np.sin(0.5) * np.sin(1)
    vector, twos = np.array(weights), 0.0
    for _ in range(2999):
        vector = np.array([vector.sum(), vector[0] - vector[1]]) * weights
        twos, vector = twos + np.log2(abs(vector).max()), vector / abs(vector).max()
    assert State(circuit).amplitude(0).log2_abs == pytest.approx(twos + np.log2(abs(vector.sum())))
    assert twos < -1100


def test_other_angles_and_outcomes_use_the_same_tree():
    search._kept.clear()
    with mock.patch.object(search, "_best_tree", wraps=search._best_tree) as spy:
        for seed in range(4):
            Z4State(wide.bound(wide.qaoa(60), seed)).amplitude(seed)
    assert spy.call_count == 1


def test_floats_are_opt_in_and_are_not_kept_for_exact_calls():
    state = Z4State(circuit := wide.doped_chain(12, 30, 150))
    with settings(exact=False):
        rough, table = state.amplitude(5), state.amplitudes(range(64))
        testing.assert_equivalent(circuit, circuit.copy())
    assert (rough.is_exact, table[5].is_exact) == (False, False)
    assert state.amplitude(5).is_exact
    assert state.amplitudes(range(64))[5] == state.amplitude(5)
    assert complex(state.amplitude(5)) == pytest.approx(complex(rough))
    with pytest.raises(TypeError, match="exact must be"):
        settings(exact="no")


def test_a_refusal_gives_the_rank_and_hints_at_floats():
    state = Z4State(wide.doped_chain(60, 24, 400))
    with settings(budget=30_000):
        with pytest.raises(ResourceLimitError, match=r"at rank \d+.*exact=False"):
            state.amplitude(0)
        with settings(exact=False):
            assert state.amplitude(0)


def test_a_refusal_names_the_limit_that_is_nearest():
    with settings(memory_limit="4M"), pytest.raises(ResourceLimitError, match="memory limit is"):
        Z4State(wide.chain(60, 36)).amplitude(0)


def test_the_sweep_is_now_the_contraction():
    with settings(engine="sweep"):
        assert Z4State(wide.chain(4, 3)).explain(0).engine == "contraction"


if __name__ == "__main__":
    for each in range(int(sys.argv[1])):
        check_circuit(each)
