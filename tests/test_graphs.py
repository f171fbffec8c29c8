from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from tests.support import plain_f2
from z4core import graphs

RANDOM = [nx.gnp_random_graph(3 + seed % 6, 0.45, seed) for seed in range(40)]


@pytest.mark.parametrize("seed", range(30))
def test_every_format_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    size, graph = seed % 9 + 1, nx.MultiGraph()
    graph.add_nodes_from(range(size))
    edges = rng.integers(0, size, (rng.integers(3 * size), 2))
    graph.add_edges_from(edges.tolist())
    expected = Fraction(
        int(((-1) ** plain_f2.all_points(size)[:, edges].prod(2).sum(1)).sum()), 2**size
    )
    dense = nx.to_numpy_array(graph)
    renamed = nx.relabel_nodes(graph, lambda k: (k, "a") if k % 2 else f"node {k}")
    for spelling in (
        renamed,
        dense,
        dense.tolist(),
        sparse.coo_array(dense),
        sparse.lil_matrix(dense),
    ):
        assert graphs.amplitude(spelling) == expected
    assert graphs.classify(graph) == ["net-zero", "net-positive", "net-negative"][np.sign(expected)]


def test_empty_graphs():
    assert [graphs.amplitude(g) for g in (nx.Graph(), [], sparse.csr_array((0, 0)))] == [1, 1, 1]


def test_the_four_facts_on_net_zero_graphs():
    assert {graphs.classify(nx.cycle_graph(size)) for size in (3, 5, 65, 1001)} == {"net-zero"}
    for seed, (graph, other) in enumerate(zip(RANDOM, RANDOM[::-1], strict=True)):
        assert graphs.classify(nx.bipartite.random_graph(9, 14, 0.3, seed)) == "net-positive"
        value = graphs.amplitude(graph)
        assert graphs.amplitude(nx.disjoint_union(graph, other)) == value * graphs.amplitude(other)
        assert graphs.amplitude(nx.Graph([*graph.edges, (0, "v"), ("v", "w")])) == value / 2
    assert len({graphs.classify(graph) for graph in RANDOM}) == 3


@pytest.mark.parametrize("graph", [graph for graph in RANDOM if graph.size() <= 10])
def test_the_subset_and_tutte_formulas(graph):
    subsets = [
        (count, len({node for edge in chosen for node in edge}))
        for count in range(graph.size() + 1)
        for chosen in combinations(graph.edges, count)
    ]
    value, touched, y = graphs.amplitude(graph), subsets[-1][1], 2**0.5 * 1j
    assert value == sum(Fraction((-2) ** count, 2**nodes) for count, nodes in subsets)
    tutte = sum((-y) ** (touched - nodes) * y ** (2 * count - nodes) for count, nodes in subsets)
    assert complex(value) == pytest.approx((-0.5 + 0j) ** (touched / 2) * tutte)


def test_sparse_graphs_stay_sparse(monkeypatch):
    monkeypatch.setenv("Z4SIM_MEMORY_LIMIT", "32M")
    size = 200_000
    path = sparse.eye_array(size, k=1) + sparse.eye_array(size, k=-1)
    assert graphs.amplitude(path) == Fraction(1, 2 ** (size // 2))


@pytest.mark.parametrize(
    ("graph", "text"),
    [
        (nx.DiGraph([("a", "b")]), "directed, such as from 'a' to 'b'"),
        ([[0, 1], [0, 0]], r"entry \(0, 1\) is 1 and"),
        (sparse.csr_array([[0, 0, 0], [0, 0, 1], [0, 3, 0]]), r"entry \(1, 2\) is 1 and"),
        (sparse.csr_array([[0, 0.5], [0.5, 0]]), r"integral, but entry \(0, 1\) is 0.5"),
        (sparse.csr_array((2, 3)), "square"),
    ],
)
def test_bad_graphs(graph, text):
    with pytest.raises(ValueError, match=text):
        graphs.amplitude(graph)
