"""Rank from a probability, and a probability from a rank."""

import numpy as np

from z4core.circuits.circuit import Circuit, from_ops
from z4core.circuits.ops import CZ, H, join, layer
from z4core.exact import ExactComplex, polar
from z4core.f2.matrix import BitMatrix, find_ones, from_words, rank, require_bit_matrix, stack
from z4core.f2.words import pack_row, storage_bytes, unpack, zero_rows
from z4core.forms.quadratic import QuadraticForm, from_parts
from z4core.limits import require_memory
from z4core.phase import NO_PHASE
from z4core.simulation.circuit_form import CircuitForm, as_dense
from z4core.simulation.state import BasisState, State

__all__ = [
    "alternating_self_dual",
    "bipartite_circuit",
    "probability_from_rank",
    "rank_from_probability",
    "self_dual",
]


def bipartite_circuit(matrix: BitMatrix) -> Circuit:
    """The graph-state circuit with a qubit for each row, then for each column, and a CZ per one."""
    require_bit_matrix(matrix)
    (rows, columns), width = find_ones(matrix), sum(matrix.shape)
    hadamards = layer(H, np.arange(width))
    edges = layer(CZ, rows, matrix.shape[0] + columns)
    return from_ops(width, join([hadamards, edges, hadamards]), NO_PHASE)


def rank_from_probability(matrix: BitMatrix) -> int:
    """The rank r over F2, because `bipartite_circuit` gives all zeros with probability 4^(−r)."""
    return round(-State(bipartite_circuit(matrix)).probability(0).log2_abs / 2)


def self_dual(form: QuadraticForm) -> QuadraticForm:
    """q(u) − q(u′), in the variables u and then u′. Its Gauss sum is |Σ i^q|²."""
    if not isinstance(form, QuadraticForm):
        raise TypeError(f"Expected a QuadraticForm, not {type(form).__name__}.")
    size = form.num_variables
    require_memory(3 * storage_bytes(2 * size, 2 * size), f"A form in {2 * size:,} variables")
    blank = from_words(zero_rows(size, size), size, size)
    matrix = stack(stack(form.B, blank).T, stack(blank, form.B).T)
    return from_parts(matrix, np.concatenate([form._diagonal, -form._diagonal % np.uint8(4)]))


def alternating_self_dual(form: QuadraticForm) -> QuadraticForm:
    """An alternating form with the Gauss sum of `self_dual(form)`, by the clique rule.

    The odd values cancel, so only the points with an even number of ones among the variables with
    odd coefficients count. On those, the terms with coefficient 1 and those with coefficient 3 can
    each be replaced by a clique. The last such variable is then the sum of the others, and is left
    out of the result.
    """
    dual = self_dual(form)
    if dual.is_alternating:
        return dual
    words, diagonal, size = dual.B._words, dual._diagonal, dual.num_variables
    for clique in (diagonal == 1, diagonal == 3):
        words[np.flatnonzero(clique)] ^= pack_row(clique)  # this also clears B's diagonal
    is_summand, diagonal = diagonal % 2 == 1, np.where(diagonal == 2, diagonal, 0)
    last = np.flatnonzero(is_summand)[-1]
    is_summand[last], neighbours = False, words[last].copy()
    is_neighbour = unpack(neighbours, size) == 1
    words[np.flatnonzero(is_summand)] ^= neighbours
    words[np.flatnonzero(is_neighbour)] ^= pack_row(is_summand)
    diagonal[is_summand & is_neighbour] = 2
    others = np.delete(np.arange(size), last)
    return from_parts(dual.B[others][:, others], diagonal[others])


def probability_from_rank(
    circuit: Circuit, outcome: BasisState, initial: BasisState = 0
) -> ExactComplex:
    """|⟨outcome|circuit|initial⟩|² from one rank, on the promise that it is not zero.

    The promise is not checked. If it is false, the result is the probability that every possible
    outcome has, and not zero.
    """
    fixed = CircuitForm(circuit)._fix(initial, outcome)
    form = alternating_self_dual(as_dense(fixed))
    return polar(2 * fixed.halves + 2 * form.num_variables - rank(form.B), 0)
