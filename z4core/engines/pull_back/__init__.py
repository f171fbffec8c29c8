"""Expectation values in the Heisenberg picture, after Clifford gates, events and Pauli noise."""

from functools import partial

import numpy as np

from z4core import circuits as ir
from z4core.engines.pull_back.paulis import Floats, pulled_back_means
from z4core.engines.pull_back.projectors import GroupMean
from z4core.f2 import Bytes
from z4core.numbers import ExactComplex, ExactValues
from z4core.paths import Ket
from z4core.questions import Declined, Engine, Expectations, NoisyExpectations, Plan, Planner
from z4core.runtime import budget

_STEPS_FOR_EXACTNESS = 10**7  # are spent even where shots would cost less
_LETTERS_PER_GROUP = 2**14  # pulling back so many takes as long as finding a term's group
_SIGNS = [ExactComplex(-1), ExactComplex(0), ExactComplex(1)]


def _pure_means(ket: Ket, paulis: Bytes) -> ExactValues:
    means = pulled_back_means(ket.folded, ir.NoiseTable().columns(), paulis)
    return ExactValues(_SIGNS, (means + 1).astype(np.uint8))


def _plan_noisy(question: NoisyExpectations, planner: Planner) -> Plan | Declined:
    program, terms, precision = question
    if (
        not program.noise.is_pauli
        or any(map(ir.bodies_of, program.steps))
        or not program.is_clifford()
    ):
        return Declined("takes only Clifford gates, events and Pauli noise, with no conditions")
    short = ir.is_short(terms, _LETTERS_PER_GROUP)
    rows = np.flatnonzero(~short).tolist()
    groups = {row: GroupMean.of(program, terms[row], planner) for row in rows}
    if precision and groups:
        most = min(budget(), _STEPS_FOR_EXACTNESS + 1 / precision / precision) / len(groups)
        groups = {row: group for row, group in groups.items() if group.cost <= most}

    def run() -> Floats:
        means, expansion = np.full(len(terms), np.nan), ir.Expansion.of(terms[short])
        means[list(groups)] = [group.value() for group in groups.values()]
        ops, noise = ir.ops_of(program.steps), program.noise.columns()
        means[short] = expansion.totals(pulled_back_means(ops, noise, expansion.paulis))
        return means

    return Plan(run, sum(group.cost for group in groups.values()), is_exact=False)


def _plan(question: Expectations | NoisyExpectations, planner: Planner) -> Plan | Declined:
    if isinstance(question, NoisyExpectations):
        return _plan_noisy(question, planner)
    if not question.ket.is_stabilizer or ir.has_projectors(question.terms):
        return Declined("takes only Pauli strings after Clifford gates")
    return Plan(partial(_pure_means, *question))


ENGINE = Engine("pull_back", (Expectations, NoisyExpectations), _plan)
