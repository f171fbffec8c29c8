"""Expectation values in the mixed state that a noisy or dynamic program ends in.

They are exact where the Paulis can be pulled back. Any other program is sampled.
"""

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.engines.pull_back.paulis import pulled_back_means
from z4core.engines.pull_back.projectors import GroupMean
from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.f2 import Bytes
from z4core.numbers import ExactValues
from z4core.runtime import Executor, budget, require_budget
from z4core.states.after_measurement import common_state
from z4core.states.projectors import Expansion, Floats, is_short, term_means
from z4core.states.shot_means import sampled_means

_STEPS_FOR_EXACTNESS = 10**7  # are spent even where shots would cost less
_LETTERS_PER_GROUP = 2**14  # pulling back so many takes as long as finding a term's group


def _can_pull_back(program: ir.Program) -> bool:
    """Whether it is Clifford gates, events and Pauli noise, none of which depends on a bit."""
    blocks = ir.blocks_of(program.steps)
    return (
        program.noise.is_pauli
        and not any(map(ir.bodies_of, program.steps))
        and all(ir.is_clifford(block.ops) for block in blocks)
    )


def _pulled_back(program: ir.Program, terms: Bytes, advice: str, precision: float) -> Floats:
    """Each term's mean. With a precision, it is NaN for those that are better sampled."""
    terms = np.pad(terms, ((0, 0), (0, program.ancillas)))
    means, short = np.full(len(terms), np.nan), is_short(terms, _LETTERS_PER_GROUP)
    groups = {row: GroupMean.of(program, terms[row]) for row in np.flatnonzero(~short).tolist()}
    if precision and groups:
        most = min(budget(), _STEPS_FOR_EXACTNESS + 1 / precision / precision) / len(groups)
        groups = {row: group for row, group in groups.items() if group.cost <= most}
    try:
        require_budget(sum(group.cost for group in groups.values()), "A projector's exact mean")
    except ResourceLimitError as error:
        raise ResourceLimitError(f"{error} {advice}") from None
    means[list(groups)] = [group.value() for group in groups.values()]
    expansion, ops = Expansion.of(terms[short]), ir.ops_of(program.steps)
    means[short] = expansion.totals(
        pulled_back_means(ops, program.noise.columns(), expansion.paulis)
    )
    return means


def exact_means(
    program: ir.Program, terms: Bytes, advice: str, executor: Executor, precision: float = 0.0
) -> Floats | ExactValues:
    """The mean of each row of letters. With a `precision`, a costly one may be left as NaN.

    Raises:
        UnsupportedOperationError: With `advice`, if they would have to be sampled.
    """
    if not program.is_unitary() and _can_pull_back(program):
        return _pulled_back(program, terms, advice, precision)
    with ir.suggesting_twirl(program.noise):
        return term_means(common_state(program, advice, executor), terms)


def estimates(
    program: ir.Program,
    terms: Bytes,
    owners: NDArray[np.intp],
    weights: Floats,
    sums: int,
    precision: float,
    advice: str,
    rng: np.random.Generator,
    executor: Executor,
) -> tuple[Floats, Floats]:
    """Observables and their standard errors. Only the terms that are not exact are sampled.

    Each term adds its weight to its owner, which is one of the `sums`.
    """
    try:
        means = np.asarray(exact_means(program, terms, advice, executor, precision)).real
    except UnsupportedOperationError as error:
        if not precision or isinstance(error, ResourceLimitError):
            raise
        means = np.full(len(terms), np.nan)
    left = np.isnan(means)
    exact = np.bincount(owners, np.where(left, 0, means) * weights, sums).astype(float)
    if not left.any():
        return exact, np.zeros(sums)
    rest = terms[left], owners[left], weights[left]
    sampled, errors = sampled_means(program, *rest, sums, precision, rng, executor)
    return exact + sampled, errors
