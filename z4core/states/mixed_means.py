"""Expectation values in the mixed state that a noisy or dynamic program ends in.

They are exact, unless a precision is given and sampling would cost less.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from z4core import circuits as ir
from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.f2 import Bytes
from z4core.numbers import ExactValues
from z4core.planner import suggesting_twirl, with_advice
from z4core.runtime import Executor, floats_suffice
from z4core.states.after_measurement import common_state, has_certain_noise
from z4core.states.mixed import MixedState
from z4core.states.shot_means import Floats, ShotMeans, Sums


def _pure_or_else(
    program: ir.Program, terms: Bytes, executor: Executor, ask: Callable[[MixedState], Floats]
) -> Floats | ExactValues:
    """If every shot ends in one state, that has the means. Clifford gates need no such test."""
    if not has_certain_noise(program) and (program.is_unitary() or not program.is_plain_clifford()):
        state = None
        with suppress(UnsupportedOperationError, ResourceLimitError):
            state = common_state(program, "", executor)
        if state:
            with suggesting_twirl(program.noise), floats_suffice():
                return state.expectations(terms)
    return ask(MixedState(program, terms.shape[1], executor))


def exact_means(
    program: ir.Program, terms: Bytes, advice: str, executor: Executor
) -> Floats | ExactValues:
    """The mean of each row of letters.

    Raises:
        UnsupportedOperationError: With `advice`, if a mixed state's are out of reach.
    """

    def ask(state: MixedState) -> Floats:
        try:
            return state.means(terms)
        except ResourceLimitError as error:
            raise with_advice(error, advice) from None
        except UnsupportedOperationError as error:
            raise UnsupportedOperationError(f"{error} {advice}") from None

    return _pure_or_else(program, terms, executor, ask)


def estimates(
    program: ir.Program,
    sums: Sums,
    precision: float,
    advice: str,
    rng: np.random.Generator,
    executor: Executor,
) -> tuple[Floats, Floats]:
    """Observables and their standard errors. Only the terms that are not exact are sampled."""
    sampling = ShotMeans(program, sums, precision)

    def cheaper(state: MixedState) -> Floats:
        with suppress(UnsupportedOperationError, ResourceLimitError):
            return state.means_if_cheaper(sums.terms, precision, sampling.efforts())
        return np.full(len(sums.terms), np.nan)

    if precision:
        means = np.asarray(_pure_or_else(program, sums.terms, executor, cheaper)).real
    else:
        means = np.asarray(exact_means(program, sums.terms, advice, executor)).real
    left = np.isnan(means)
    exact = sums.totals(np.where(left, 0, means))
    if not left.any():
        return exact, np.zeros(sums.count)
    sampling = sampling if left.all() else ShotMeans(program, sums.only(left), precision)
    sampled, errors = sampling.take(rng, executor)
    return exact + sampled, errors
