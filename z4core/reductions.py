"""Rank from a probability, and a probability from a rank."""

import numpy as np

from z4core import f2
from z4core.arguments import BasisState
from z4core.circuits import CZ, Circuit, H, from_ops, join, layer
from z4core.forms import QuadraticForm, from_parts
from z4core.numbers import NO_PHASE, ExactComplex, polar
from z4core.paths import CircuitForm, as_dense
from z4core.runtime import require_memory
from z4core.states import State

__all__ = [
    "alternating_self_dual",
    "bipartite_circuit",
    "probability_from_rank",
    "rank_from_probability",
    "self_dual",
]


def bipartite_circuit(matrix: f2.BitMatrix) -> Circuit:
    """The graph-state circuit of a matrix.

    Args:
        matrix: A matrix of any shape.

    Returns:
        A circuit with a qubit for each row and then for each column, and a CZ gate for each one in
        the matrix.

    Raises:
        TypeError: If `matrix` is not a `BitMatrix`.
    """
    f2.require_bit_matrix(matrix)
    (rows, columns), width = f2.find_ones(matrix), sum(matrix.shape)
    hadamards = layer(H, np.arange(width))
    edges = layer(CZ, rows, matrix.shape[0] + columns)
    return from_ops(width, join([hadamards, edges, hadamards]), NO_PHASE)


def rank_from_probability(matrix: f2.BitMatrix) -> int:
    """Find a rank by simulating `bipartite_circuit`.

    Args:
        matrix: A matrix of any shape.

    Returns:
        The rank r over F2. The circuit gives all zeros with probability 4^(−r).

    Raises:
        TypeError: If `matrix` is not a `BitMatrix`.
    """
    return round(-State(bipartite_circuit(matrix)).probability(0).log2_abs / 2)


def self_dual(form: QuadraticForm) -> QuadraticForm:
    """The form whose Gauss sum is the squared size of another's.

    Args:
        form: The form q.

    Returns:
        q(u) − q(u′), in the variables u and then u′.

    Raises:
        TypeError: If `form` is not a `QuadraticForm`.
    """
    if not isinstance(form, QuadraticForm):
        raise TypeError(f"Expected a QuadraticForm, not {type(form).__name__}.")
    size = form.num_variables
    require_memory(3 * f2.storage_bytes(2 * size, 2 * size), f"A form in {2 * size:,} variables")
    blank = f2.from_words(f2.zero_rows(size, size), size, size)
    matrix = f2.stack(f2.stack(form.B, blank).T, f2.stack(blank, form.B).T)
    return from_parts(matrix, np.concatenate([form._diagonal, -form._diagonal % np.uint8(4)]))


def alternating_self_dual(form: QuadraticForm) -> QuadraticForm:
    """An alternating form with the Gauss sum of `self_dual(form)`, by the clique rule.

    The odd values cancel, so only the points with an even number of ones among the variables with
    odd coefficients count. On those, the terms with coefficient 1 and those with coefficient 3 can
    each be replaced by a clique. The last such variable is then the sum of the others, and is left
    out of the result.

    Args:
        form: Any form.

    Returns:
        A form whose values are all even.

    Raises:
        TypeError: If `form` is not a `QuadraticForm`.
    """
    dual = self_dual(form)
    if dual.is_alternating:
        return dual
    words, diagonal, size = dual.B._words, dual._diagonal, dual.num_variables
    for clique in (diagonal == 1, diagonal == 3):
        words[np.flatnonzero(clique)] ^= f2.pack_row(clique)  # this also clears B's diagonal
    is_summand, diagonal = diagonal % 2 == 1, np.where(diagonal == 2, diagonal, 0)
    last = np.flatnonzero(is_summand)[-1]
    is_summand[last], neighbours = False, words[last].copy()
    is_neighbour = f2.unpack(neighbours, size) == 1
    words[np.flatnonzero(is_summand)] ^= neighbours
    words[np.flatnonzero(is_neighbour)] ^= f2.pack_row(is_summand)
    diagonal[is_summand & is_neighbour] = 2
    others = np.delete(np.arange(size), last)
    return from_parts(dual.B[others][:, others], diagonal[others])


def probability_from_rank(
    circuit: Circuit, outcome: BasisState, initial: BasisState = 0
) -> ExactComplex:
    """|⟨outcome|circuit|initial⟩|² from one rank, on the promise that it is not zero.

    The promise is not checked. If it is false, the result is the probability that every possible
    outcome has, and not zero.

    Args:
        circuit: A Clifford circuit.
        outcome: The basis state at its end.
        initial: The basis state at its start.

    Returns:
        The probability.

    Raises:
        UnsupportedOperationError: If the circuit has a T gate.
    """
    fixed = CircuitForm(circuit)._fix(initial, outcome)
    form = alternating_self_dual(as_dense(fixed))
    return polar(2 * fixed.halves + 2 * form.num_variables - f2.rank(form.B), 0)
