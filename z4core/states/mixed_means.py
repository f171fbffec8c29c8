"""Expectation values in the mixed state that a noisy or dynamic program ends in.

They are exact if an engine can take the noise, or if every shot ends in one state. Any other
program is sampled.
"""

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.f2 import Bytes
from z4core.numbers import ExactValues
from z4core.planner import DeclinedError, suggesting_twirl, users_planner
from z4core.questions import NoisyExpectations
from z4core.runtime import Executor, chosen_engine, floats_suffice
from z4core.states.after_measurement import common_state
from z4core.states.shot_means import Floats, sampled_means


def exact_means(
    program: ir.Program, terms: Bytes, advice: str, executor: Executor, precision: float = 0.0
) -> Floats | ExactValues:
    """The mean of each row of letters. With a `precision`, a costly one may be left as NaN.

    Raises:
        UnsupportedOperationError: With `advice`, if they would have to be sampled.
    """
    declined = None
    if not program.is_unitary():
        padded = np.pad(terms, ((0, 0), (0, program.ancillas)))
        try:
            return users_planner().answer(NoisyExpectations(program, padded, precision))
        except DeclinedError as error:
            declined = error if chosen_engine() else None
        except ResourceLimitError as error:
            error.args = (f"{error} {advice}",)
            raise
    with suggesting_twirl(program.noise), floats_suffice():
        state = common_state(program, f"{declined} {advice}" if declined else advice, executor)
        return state.expectations(terms)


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
