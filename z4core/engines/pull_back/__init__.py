"""Expectation values in the Heisenberg picture, as single Pauli strings or as sums of them."""

from functools import partial

import numpy as np

from z4core import circuits as ir
from z4core.engines.pull_back.pauli_sums import STEPS_PER_PASS, plan_sums
from z4core.engines.pull_back.paulis import Floats, pulled_back_means
from z4core.engines.pull_back.projectors import GroupMean
from z4core.f2 import Bytes
from z4core.numbers import ExactComplex, ExactValues
from z4core.paths import Ket
from z4core.questions import Declined, Engine, Expectations, MixedMeans, NoisyExpectations
from z4core.questions import Plan, Planner
from z4core.runtime import budget

_STEPS_FOR_EXACTNESS = 10**7  # are spent even where shots would cost less
_LETTERS_PER_GROUP = 2**14  # pulling back so many takes as long as finding a term's group
_FIRST_TRY, _SECOND_TRY = 10**5, 4 * 10**6  # steps
_SIGNS = [ExactComplex(-1), ExactComplex(0), ExactComplex(1)]


def _pure_means(ket: Ket, paulis: Bytes) -> ExactValues:
    means = pulled_back_means(ket.folded, ir.NoiseTable().columns(), paulis)
    return ExactValues(_SIGNS, (means + 1).astype(np.uint8))


def _plan_noisy(question: NoisyExpectations, planner: Planner) -> Plan | Declined:
    (_, terms, precision), program = question, question.program
    if not program.is_plain_clifford():
        return Declined("")  # its cone comes back as another question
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


def _least_effort(question: Expectations | NoisyExpectations | MixedMeans) -> float:
    return 2 * STEPS_PER_PASS * len(question.cone) if isinstance(question, MixedMeans) else 0


def _plan(
    question: Expectations | NoisyExpectations | MixedMeans, planner: Planner
) -> Plan | Declined:
    if isinstance(question, MixedMeans):
        return plan_sums(question, min(_FIRST_TRY + _least_effort(question), planner.rival / 4))
    if isinstance(question, NoisyExpectations):
        return _plan_noisy(question, planner)
    if not question.ket.is_stabilizer or ir.has_projectors(question.terms):
        return Declined("takes only Pauli strings after Clifford gates")
    return Plan(partial(_pure_means, *question))


def _run_on(question: MixedMeans, planner: Planner) -> Plan | Declined:
    return plan_sums(question, min(_SECOND_TRY, budget(), planner.rival / 4))


ENGINE = Engine(
    "pull_back",
    (Expectations, NoisyExpectations, MixedMeans),
    _plan,
    _least_effort,
    Engine("pull_back", (MixedMeans,), _run_on, lambda _: _SECOND_TRY / 4),
)
