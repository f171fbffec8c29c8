"""Terms of observables, which have a Pauli or one of its two projectors on each qubit.

A term is a row of *letters*. A letter is a Pauli number, to which a projector adds `ON_PLUS` or
`ON_MINUS`. A term with k projectors is a sum of 2^k Pauli strings, so only a *short* one is
written out in that way.
"""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.f2 import Bytes, distinct_patterns
from z4core.magic import Plan
from z4core.numbers import ExactComplex, ExactValues
from z4core.paths import plan_amplitude
from z4core.states.evaluator import Evaluator, pauli_rows, question

Floats = NDArray[np.float64]

PAULI, ON_MINUS, ON_PLUS = 3, 4, 8  # masks of a letter

_MOST_SHORT_PROJECTORS = 6
_FEWEST_TERMS_TO_LIST = 8
_TO_Z_BASIS = np.array([ir.ID, ir.H, ir.ID, ir.PRODUCT[ir.H, ir.SDG]])  # by Pauli number


def is_short(terms: Bytes, letters: int = 0) -> NDArray[np.bool_]:
    """Which terms have few projectors, or have strings with at most so many `letters` in all."""
    if terms.max(initial=0) <= PAULI:  # far quicker than counting
        return np.ones(len(terms), np.bool_)
    most = max(_MOST_SHORT_PROJECTORS, (letters // terms.shape[1]).bit_length() - 1)
    return np.count_nonzero(terms > PAULI, axis=1) <= most


def to_z_basis(term: Bytes, qubits: NDArray[np.intp]) -> ir.Ops:
    """Gates after which a term's letters on some qubits are Z and its projectors."""
    turned = qubits[term[qubits] & 1 != 0]
    return ir.layer(_TO_Z_BASIS[term[turned] & PAULI], turned)


class Expansion(NamedTuple):
    """Terms as sums of Pauli strings. Those of one term are next to each other."""

    paulis: Bytes
    owners: NDArray[np.intp]  # by string: its term
    factors: Floats

    @staticmethod
    def of(terms: Bytes) -> "Expansion":
        if terms.max(initial=0) <= PAULI:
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


def _plan_term(state: Evaluator, term: Bytes) -> Plan:
    """Plan a term's mean as a marginal, with the term's Paulis beside the projections."""
    projected, others = np.flatnonzero(term > PAULI), np.flatnonzero((term > 0) & (term <= PAULI))
    projections = ir.layer(ir.PROJECT, projected, term[projected] & ON_MINUS != 0)
    middle = ir.join([projections, ir.layer(ir.PAULI_CODES[term[others]], others)])
    gates = ir.join([state._folded, to_z_basis(term, projected)])
    gates, middle, width = ir.observable_cone(gates, state.num_qubits, middle)
    whole = ir.join([gates, middle, ir.inverse(gates)])
    return plan_amplitude(whole, width, np.zeros(width, np.uint8))


def _is_worth_expanding(state: Evaluator, terms: Bytes) -> bool:
    """Whether the Pauli strings of some short terms would share their work."""
    if state._is_stabilizer or len(terms) < _FEWEST_TERMS_TO_LIST:
        return state._is_stabilizer
    paulis = state._padded(Expansion.of(terms).paulis)
    return state._is_worth_listing(distinct_patterns(np.hstack([paulis & 1, paulis >> 1]).T)[0])


def _expanded_means(state: Evaluator, terms: Bytes) -> ExactValues:
    expansion = Expansion.of(terms)
    means = term_means(state, expansion.paulis)
    if state._is_stabilizer:  # the means are 0 and ±1, so floats add them without rounding
        totals, which = np.unique(expansion.totals(np.asarray(means).real), return_inverse=True)
        return ExactValues([ExactComplex(Fraction(x)) for x in totals.tolist()], which)
    signed = [x if factor > 0 else -x for x, factor in zip(means, expansion.factors, strict=True)]
    spans = pairwise(expansion.owners.searchsorted(range(len(terms) + 1)).tolist())
    table = [sum(signed[start + 1 : stop], signed[start]) / (stop - start) for start, stop in spans]
    return ExactValues(table, np.arange(len(terms)))


@question
def term_means(state: Evaluator, terms: Bytes) -> ExactValues:
    """The expectation value of each term. None costs much more than a marginal."""
    if terms.max(initial=0) <= PAULI:
        return state.expectations(terms & 1 != 0, terms & 2 != 0)
    is_expanded = terms.max(axis=1) <= PAULI
    if _is_worth_expanding(state, terms[is_short(terms) & ~is_expanded]):
        is_expanded = is_short(terms)
    plans = (_plan_term(state, term) for term in terms[~is_expanded])
    marginals = state._mean_values(plans, "This observable")
    which = np.cumsum(~is_expanded) - 1
    if not is_expanded.any():
        return ExactValues(marginals, which)
    means = _expanded_means(state, terms[is_expanded])
    which[is_expanded] = len(marginals) + means._choices
    return ExactValues([*marginals, *means._table], which)
