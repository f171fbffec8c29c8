"""Routes to a mixed state's means: by one cone, by a cone for each term, or as a pure state's."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER
from z4core.f2 import Bytes
from z4core.paths import STEPS_TO_PLAN, Ket
from z4core.planner.amplitudes import in_turn
from z4core.questions import (
    Declined,
    Expectations,
    MixedMeans,
    NoisyExpectations,
    Plan,
    Planner,
    ReducedState,
)
from z4core.transfers import slots_of

_STEPS_PER_ROW, _STEPS_PER_BLOCK, _MOST_LISTED_SLOTS = 10, 100, 16
_OTHER_ROUTE = Declined("")


def effort_together(question: NoisyExpectations | ReducedState) -> float:
    return STEPS_TO_PLAN + _STEPS_PER_ROW * question.density.size


def together(question: NoisyExpectations, planner: Planner) -> Plan | Declined:
    """Terms with few projectors are sums of Pauli strings, which share one cone."""
    density, terms, _ = question
    if len(terms) == 1 or not (short := ir.is_short(terms)).any():
        return _OTHER_ROUTE
    expansion = ir.Expansion.of(terms[short])
    shared = planner.plan(MixedMeans(density.cone(slots_of(expansion.paulis)), expansion.paulis))

    def merged(answers: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
        means = np.empty(len(terms))
        means[short], means[~short] = expansion.totals(answers[0]), answers[1]
        return means

    others = term_by_term(question._replace(terms=terms[~short]), planner)
    return Plan.of_all([shared, others]).then(merged)


def effort_term_by_term(question: NoisyExpectations) -> float:
    return effort_together(question) + STEPS_TO_PLAN * len(question.terms)


def term_by_term(question: NoisyExpectations, planner: Planner) -> Plan:
    (density, terms, _), own = question, planner.for_one_of(len(question.terms))

    def plan_for(term: Bytes) -> Plan:
        plan = own.plan(MixedMeans(cone := density.cone((), term)))
        return plan._replace(overhead=plan.overhead + _STEPS_PER_BLOCK * len(cone))

    plan = in_turn(map(plan_for, terms), len(terms), planner.rival)
    return plan.then(lambda tables: np.concatenate([np.empty(0), *tables]))


def whole_table(question: ReducedState, planner: Planner) -> Plan:
    return planner.plan(MixedMeans(question.density.cone(question.slots)))


def effort_as_strings(question: ReducedState) -> float:
    """Strings are quick to pull back through Clifford gates, and else each costs an amplitude."""
    if len(question.slots) > _MOST_LISTED_SLOTS:
        return math.inf
    program, count = question.program, 1 << len(question.slots)
    if program.is_plain_clifford():
        return count * (program.num_qubits + question.density.size / 64) / 100
    return effort_together(question) + STEPS_TO_PLAN * count


def as_strings(question: ReducedState, planner: Planner) -> Plan | Declined:
    if len(slots := question.slots) > _MOST_LISTED_SLOTS:
        return _OTHER_ROUTE
    program, indices = question.program, CORE_ORDER.rows(np.arange(1 << len(slots)), len(slots))
    strings = ir.pauli_rows(len(indices), program.num_qubits)
    for place, slot in enumerate(slots):
        strings[:, slot >> 1] |= indices[:, place] << (slot & 1)
    if not program.is_unitary():
        noisy = NoisyExpectations(question.density, strings)
        return planner.plan(noisy) if program.is_plain_clifford() else term_by_term(noisy, planner)
    ket = Ket(program.num_qubits, ir.ops_of(program.steps))
    return planner.plan(Expectations(ket, strings)).then(lambda means: np.asarray(means).real)
