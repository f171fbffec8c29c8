"""A few qubits' density matrix or probabilities, from the means of their Pauli strings."""

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.f2 import Indices
from z4core.planner import users_planner
from z4core.questions import ReducedState
from z4core.runtime import Executor, floats_suffice, require_memory
from z4core.transfers import Density, slots_on

Floats = NDArray[np.float64]

_ROUNDING_ERROR = 1e-15


def _means(density: Density, slots: tuple[int, ...], executor: Executor) -> Floats:
    with floats_suffice():
        means = users_planner().answer(ReducedState(density, slots), executor)
    return means / means[0]  # which undoes any projection's loss of norm


def _along_each_axis(
    matrix: NDArray[np.inexact], table: NDArray[np.inexact], count: int
) -> NDArray:
    """Two axes at a time, each of which ends where it started."""
    for factor in [np.kron(matrix, matrix)] * (count // 2) + [matrix] * (count % 2):
        table = table.reshape(len(factor), -1).T @ factor
    return table.ravel()


def reduced_matrix(density: Density, kept: Indices, executor: Executor) -> NDArray[np.complex128]:
    """The first qubit is an index's highest bit."""
    count = len(kept)
    require_memory(64 << 2 * count, f"A density matrix of {count} qubits")
    means = _means(density, slots_on(kept[::-1]), executor)
    # With Y's factor of i left out, ρ = Σ ⟨P⟩·P / 2^count is a real matrix: its symmetric part is
    # the real part of ρ, and the rest is the imaginary part.
    ys = np.zeros(1, np.uint8)
    for _ in range(count):
        ys = (ys[:, None] + np.array([0, 0, 0, 1], np.uint8)).ravel()
    np.negative(means, out=means, where=ys & 2 != 0)
    paulis = ir.MATRICES[ir.PAULI_CODES].reshape(4, 4)
    entries = _along_each_axis((paulis.real + paulis.imag) / 2, means, count).reshape(
        [2] * 2 * count
    )
    both = entries.transpose([*range(0, 2 * count, 2), *range(1, 2 * count, 2)]).reshape(
        2**count, -1
    )
    matrix = np.empty(both.shape, complex)
    matrix.real, matrix.imag = (both + both.T) / 2, (both - both.T) / 2
    return matrix


def reduced_chances(density: Density, qubits: Indices, executor: Executor) -> Floats:
    """The first qubit is an index's lowest bit. What is only rounding becomes zero."""
    require_memory(32 << len(qubits), f"Listing 2^{len(qubits)} probabilities")
    means = _means(density, slots_on(qubits)[1::2], executor)
    chances = _along_each_axis(np.array([[0.5, 0.5], [0.5, -0.5]]), means, len(qubits))
    return np.where(chances < _ROUNDING_ERROR * abs(means).mean(), 0, chances)
