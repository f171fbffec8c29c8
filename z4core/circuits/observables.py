"""Terms of observables, which have a Pauli or one of its two projectors on each qubit.

A term is a row of *letters*. A letter is a Pauli number, to which a projector adds `ON_PLUS` or
`ON_MINUS`. A term with k projectors is a sum of 2^k Pauli strings, so only a *short* one is
written out in that way.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.circuits.one_qubit_cliffords import ID, PRODUCT, SDG, H
from z4core.circuits.op_arrays import join, layer
from z4core.circuits.ops import MEASURE, Ops
from z4core.circuits.program import Block, Program
from z4core.f2 import Bytes
from z4core.runtime import require_memory

Floats = NDArray[np.float64]

PAULI, ON_MINUS, ON_PLUS = 3, 4, 8  # masks of a letter

_Z, _MOST_SHORT_PROJECTORS = 2, 6
_TO_Z_BASIS = np.array([ID, H, ID, PRODUCT[H, SDG]])  # by Pauli number


def pauli_rows(count: int, num_qubits: int) -> Bytes:
    """Room for terms, one to a row."""
    require_memory(6 * count * num_qubits, f"Evaluating {count:,} Pauli strings")
    return np.zeros((count, num_qubits), np.uint8)


def projectors(outcomes: ArrayLike, qubits: ArrayLike, num_qubits: int) -> Bytes:
    """The term for each row of outcomes of some qubits."""
    terms = pauli_rows(len(bits := np.asarray(outcomes)), num_qubits)
    terms[:, np.asarray(qubits, np.intp)] = _Z + np.where(bits, ON_MINUS, ON_PLUS)
    return terms


def has_projectors(terms: Bytes) -> bool:
    return bool(terms.max(initial=0) > PAULI)


def is_short(terms: Bytes, letters: int = 0) -> NDArray[np.bool_]:
    """Which terms have few projectors, or have strings with at most so many `letters` in all."""
    if not has_projectors(terms):  # far quicker than counting
        return np.ones(len(terms), np.bool_)
    most = max(_MOST_SHORT_PROJECTORS, (letters // terms.shape[1]).bit_length() - 1)
    return np.count_nonzero(terms > PAULI, axis=1) <= most


def to_z_basis(term: Bytes, qubits: NDArray[np.intp]) -> Ops:
    """Gates after which a term's letters on some qubits are Z and its projectors."""
    turned = qubits[term[qubits] & 1 != 0]
    return layer(_TO_Z_BASIS[term[turned] & PAULI], turned)


def measuring(program: Program, basis: Bytes) -> Program:
    """With a further bit for each qubit, which records its Pauli in `basis`, if it has one."""
    qubits = np.flatnonzero(basis)
    readout = join([to_z_basis(basis, qubits), layer(MEASURE, qubits, program.num_bits + qubits)])
    steps = [*program.steps, Block(readout)]
    return program._replace(steps=steps, num_bits=program.num_bits + len(basis))


class Expansion(NamedTuple):
    """Terms as sums of Pauli strings. Those of one term are next to each other."""

    paulis: Bytes
    owners: NDArray[np.intp]  # by string: its term
    factors: Floats

    @staticmethod
    def of(terms: Bytes) -> "Expansion":
        if not has_projectors(terms):
            return Expansion(terms, np.arange(len(terms)), np.ones(len(terms)))
        counts = np.count_nonzero(terms > PAULI, axis=1)
        owners = np.repeat(np.arange(len(terms)), 1 << counts)
        paulis = pauli_rows(len(owners), terms.shape[1])
        np.take(terms & PAULI, owners, axis=0, out=paulis)
        subsets, factors = np.arange(len(owners)) - owners.searchsorted(owners), 0.5**counts
        factors, firsts = factors[owners], (counts.cumsum() - counts)[owners]
        _, qubits = np.nonzero(terms > PAULI)
        for k in range(counts.max()):  # bit k of a subset says if the k-th projector gives a Pauli
            rows = np.flatnonzero(counts[owners] > k)
            columns, is_kept = qubits[firsts[rows] + k], subsets[rows] >> k & 1 != 0
            paulis[rows, columns] *= is_kept
            factors[rows[is_kept & (terms[owners[rows], columns] & ON_MINUS != 0)]] *= -1
        return Expansion(paulis, owners, factors)

    def totals(self, means: Floats) -> Floats:
        """Each term's mean, from those of the strings."""
        return np.bincount(self.owners, self.factors * means).astype(float)
