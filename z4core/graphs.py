"""Graph amplitudes: a(G) is the mean of (−1)^(edges inside a set) over all sets of nodes.

A graph is an adjacency matrix of integers, dense or SciPy sparse, or a NetworkX graph. Multiple
edges count mod 2, and a self-loop is the term 2x². NetworkX's edge attributes, weights included,
play no part. Sparse and NetworkX graphs are never made dense.
"""

from itertools import chain, islice
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import as_residues, as_symmetric, not_symmetric, wrong_shape
from z4core.circuits import require_room
from z4core.f2 import from_bits
from z4core.forms import SparseForm, from_parts, gauss_sum
from z4core.numbers import ExactComplex, polar

__all__ = ["amplitude", "classify"]

_SUBJECT = "An adjacency matrix"


def amplitude(graph: Any) -> ExactComplex:
    """The amplitude a(G) of a graph.

    Args:
        graph: An adjacency matrix of integers, dense or SciPy sparse, or a NetworkX graph.

    Returns:
        ⟨0|C|0⟩ for the circuit of H on every node, CZ on every edge, and H again.

    Raises:
        ValueError: If the graph is directed, or its matrix is not square, integral or symmetric.
    """
    if hasattr(graph, "is_directed"):
        return _sparse_amplitude(len(graph), _networkx_edges(graph))
    if hasattr(graph, "tocoo"):
        return _sparse_amplitude(graph.shape[0], _scipy_edges(graph))
    edges = as_symmetric(graph, _SUBJECT) & 1
    loops = 2 * edges.diagonal()
    np.fill_diagonal(edges, 0)
    return from_parts(from_bits(edges), loops).gauss_sum() * polar(-2 * len(edges), 0)


def classify(graph: Any) -> Literal["net-zero", "net-positive", "net-negative"]:
    """Classify a graph by the sign of a(G).

    Args:
        graph: An adjacency matrix of integers, dense or SciPy sparse, or a NetworkX graph.

    Returns:
        "net-zero", "net-positive" or "net-negative".

    Raises:
        ValueError: If the graph is directed, or its matrix is not square, integral or symmetric.
    """
    value = amplitude(graph)
    return "net-zero" if not value else "net-positive" if value > 0 else "net-negative"


def _sparse_amplitude(size: int, edges: NDArray[np.int32]) -> ExactComplex:
    is_loop = edges[:, 0] == edges[:, 1]
    loops = (np.bincount(edges[is_loop, 0], minlength=size) % 2 * 2).astype(np.uint8)
    return gauss_sum(SparseForm(loops, edges[~is_loop], halves=-2 * size))


def _networkx_edges(graph: Any) -> NDArray[np.int32]:
    if graph.is_directed():
        example = "".join(f", such as from {u!r} to {v!r}" for u, v in islice(graph.edges(), 1))
        raise ValueError(f"a(G) needs an undirected graph, but this one is directed{example}.")
    numbers = {node: k for k, node in enumerate(graph)}
    ends = map(numbers.get, chain.from_iterable(graph.edges()))
    return np.fromiter(ends, np.int32).reshape(-1, 2)


def _scipy_edges(graph: Any) -> NDArray[np.int32]:
    if len(graph.shape) != 2 or graph.shape[0] != graph.shape[1]:
        raise wrong_shape(_SUBJECT, graph.shape)
    require_room(graph.shape[0])
    matrix = graph.tocsr(copy=True)
    matrix.sum_duplicates()
    entries = matrix.tocoo()
    places = np.column_stack([entries.row, entries.col]).astype(np.int32)
    is_odd = as_residues(entries.data, _SUBJECT, places) & 1
    for row, column in islice(zip(*(matrix != matrix.T).nonzero(), strict=True), 1):
        raise not_symmetric(_SUBJECT, matrix, int(row), int(column))
    return places[(is_odd == 1) & (entries.row <= entries.col)]
