"""Routes to marginals and expectation values: each is an amplitude of its cone, there and back."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER
from z4core.f2 import Bytes, distinct_patterns
from z4core.numbers import ExactComplex, ExactValues, FloatValues, RingValues
from z4core.paths import STEPS_TO_PLAN, Ket, steps_to_plan
from z4core.planner.amplitudes import amplitude, in_turn
from z4core.questions import AllAmplitudes, Declined, Expectations, Marginal, Plan, Planner, Table
from z4core.runtime import most_exact_steps, tracked

_MOST_LISTED_QUBITS = 24
_ENTRIES_PER_STEP, _STEPS_PER_STRING = 64, 100
_EXACT_SLOWNESS = 4


def _sandwich(ket: Ket, turns: ir.Ops, middle: ir.Ops, planner: Planner) -> Plan:
    """⟨ket|U† M U|ket⟩, where U is one-qubit `turns` and M is Paulis and projections."""
    ops, middle, width = ir.observable_cone(ir.join([ket.folded, turns]), ket.num_qubits, middle)
    whole = Ket(width, ir.join([ops, middle, ir.inverse(ops)]))
    return amplitude(whole, np.zeros(width, np.uint8), planner)


def marginal(question: Marginal, planner: Planner) -> Plan:
    ket, qubits, outcome = question
    return _sandwich(ket, ir.join([]), ir.layer(ir.PROJECT, qubits, outcome), planner)


def _one_term(ket: Ket, term: Bytes, planner: Planner) -> Plan:
    projected = np.flatnonzero(term > ir.PAULI)
    others = np.flatnonzero((term > 0) & (term <= ir.PAULI))
    projections = ir.layer(ir.PROJECT, projected, term[projected] & ir.ON_MINUS != 0)
    middle = ir.join([projections, ir.layer(ir.PAULI_CODES[term[others]], others)])
    return _sandwich(ket, ir.to_z_basis(term, projected), middle, planner)


def _distinct(terms: Bytes) -> tuple[Bytes, np.ndarray]:
    """The distinct terms, and the place of each given one among them."""
    if len(terms) < 2 or ir.has_projectors(terms):
        return terms, np.arange(len(terms))
    bits, which = distinct_patterns(np.hstack([terms & 1, terms >> 1]).T)
    return bits[:, : terms.shape[1]] + 2 * bits[:, terms.shape[1] :], which


def effort_term_by_term(question: Expectations) -> float:
    """A light cone takes in most of a circuit that is deep for its width."""
    ket, terms = question
    share = 0 if ket.is_clifford else min(1, ket.rotations / (2 * ket.num_qubits) ** 2)
    return len(terms) * (STEPS_TO_PLAN + (share and share * steps_to_plan(ket)))


def term_by_term(question: Expectations, planner: Planner) -> Plan:
    terms, which = _distinct(question.terms)
    plans = (_one_term(question.ket, term, planner) for term in terms)
    plan = in_turn(plans, len(terms), planner.rival)
    return plan.then(lambda values: ExactValues(values, which))


def _steps_to_read(strings: int, ket: Ket) -> int:
    is_exact = most_exact_steps() == math.inf and ir.is_exact(ket.ops)
    entries = strings * (_EXACT_SLOWNESS if is_exact else 1) + 2 * ket.num_qubits
    return strings * _STEPS_PER_STRING + (entries << ket.num_qubits) // _ENTRIES_PER_STEP


def effort_from_table(question: Expectations) -> float:
    ket, terms = question
    if len(terms) < 2 or ket.num_qubits > _MOST_LISTED_QUBITS or ket.is_stabilizer:
        return math.inf
    return _steps_to_read(len(terms), ket)


def from_table(question: Expectations, planner: Planner) -> Plan | Declined:
    """A narrow state lists its amplitudes once, for all Pauli strings."""
    if effort_from_table(question) == math.inf or ir.has_projectors(question.terms):
        return Declined("")
    (strings, which), width = _distinct(question.terms), question.ket.num_qubits

    def means(made: Table) -> ExactValues:
        values = made.at(CORE_ORDER.rows(np.arange(1 << width), width))
        assert isinstance(values, RingValues | FloatValues)
        masks = (np.stack([strings & 1, strings >> 1], 1) @ (1 << np.arange(width))).tolist()
        order = np.argsort([x for x, _ in masks])  # strings with one X mask share some work
        steps = tracked(range(len(masks)), "Evaluating", "Pauli strings")
        found = [values._pauli_mean(*masks[order[k]]) for k in steps]
        return ExactValues(found, order.argsort()[which])

    plan = planner.plan(AllAmplitudes(question.ket)).then(means)
    overhead = plan.overhead + _steps_to_read(len(strings), question.ket)
    return plan._replace(memory=max(plan.memory, width + 400 << width), overhead=overhead)


def _totals(
    expansion: ir.Expansion, means: ExactValues, count: int, ket: Ket
) -> list[ExactComplex]:
    """Each term's mean, from those of its Pauli strings."""
    if ket.is_stabilizer:  # the means are 0 and ±1, so floats add them without rounding
        totals, which = np.unique(expansion.totals(np.asarray(means).real), return_inverse=True)
        return list(ExactValues([ExactComplex(Fraction(x)) for x in totals.tolist()], which))
    signed = [x if factor > 0 else -x for x, factor in zip(means, expansion.factors, strict=True)]
    spans = pairwise(expansion.owners.searchsorted(range(count + 1)).tolist())
    return [sum(signed[start + 1 : stop], signed[start]) / (stop - start) for start, stop in spans]


def effort_as_paulis(question: Expectations) -> float:
    return 1 if ir.has_projectors(question.terms) else math.inf


def as_paulis(question: Expectations, planner: Planner) -> Plan | Declined:
    """Terms with few projectors are sums of Pauli strings, which can share their work."""
    ket, terms = question
    if not ir.has_projectors(terms) or not (short := ir.is_short(terms)).any():
        return Declined("")
    expansion = ir.Expansion.of(terms[short])
    strings = Expectations(ket, expansion.paulis)
    shared = planner.plan(strings) if ket.is_stabilizer else from_table(strings, planner)
    if isinstance(shared, Declined):
        return shared

    def merged(answers: list[ExactValues]) -> ExactValues:
        means = [*_totals(expansion, answers[0], int(short.sum()), ket), *answers[1]]
        return ExactValues(means, np.argsort(np.argsort(~short, kind="stable")))

    return Plan.of_all([shared, term_by_term(Expectations(ket, terms[~short]), planner)]).then(
        merged
    )
