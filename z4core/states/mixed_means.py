"""Expectation values in the mixed state that a noisy or dynamic program ends in.

They are exact where the Paulis can be pulled back. Any other program is sampled.
"""

import math

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.f2 import Bytes
from z4core.numbers import ExactValues
from z4core.runtime import Executor, require_budget
from z4core.sampling import sample
from z4core.states.after_measurement import common_state
from z4core.states.pull_back import Floats, pulled_back_means

_FEWEST_SHOTS, _MEANS_PER_ROUND = 1000, 2**22
_SHOTS_PER_RANGE = 10


def _can_pull_back(program: ir.Program) -> bool:
    """Whether it is Clifford gates, events and Pauli noise, none of which depends on a bit."""
    blocks = ir.blocks_of(program.steps)
    return (
        program.noise.is_pauli
        and not any(map(ir.bodies_of, program.steps))
        and all(ir.is_clifford(block.ops) for block in blocks)
    )


def exact_means(
    program: ir.Program, numbers: Bytes, advice: str, executor: Executor
) -> Floats | ExactValues:
    """⟨P⟩ for each row of Pauli numbers.

    Raises:
        UnsupportedOperationError: With `advice`, if they would have to be sampled.
    """
    if not program.is_unitary() and _can_pull_back(program):
        ops = ir.ops_of(program.steps)
        padded = np.pad(numbers, ((0, 0), (0, program.ancillas)))
        return pulled_back_means(ops, program.noise.columns(), padded)
    with ir.suggesting_twirl(program.noise):
        state = common_state(program, advice, executor)
        return state.expectations(numbers & 1 != 0, numbers & 2 != 0)


def sampled_means(
    program: ir.Program,
    numbers: Bytes,
    owners: NDArray[np.intp],
    weights: Floats,
    sums: int,
    precision: float,
    rng: np.random.Generator,
    executor: Executor,
) -> tuple[Floats, Floats]:
    """Observables and their standard errors, which are at most `precision`.

    Each Pauli adds its weight to its owner, which is one of the `sums`. A shot gives its own
    state's exact means. There are enough shots that unseen rare events cannot matter.
    """
    from scipy.sparse import csr_array  # slow to import

    terms = csr_array((weights, (np.arange(len(owners)), owners)), (len(owners), sums))
    reach = np.bincount(owners, abs(weights) * numbers.any(axis=1)).max(initial=0)
    paulis = ir.Paulis(np.arange(numbers.shape[1], dtype=np.int32), np.ascontiguousarray(numbers))
    asking = program._replace(steps=[*program.steps, ir.Mark(paulis, [], True, paulis)])
    wanted, done = max(_FEWEST_SHOTS, math.ceil(_SHOTS_PER_RANGE * reach / precision)), 0
    length = sum(len(block.ops) for block in ir.blocks_of(program.walk())) + numbers.size // 8
    origin, totals = None, np.zeros((2, 1))
    while done < wanted:
        with ir.suggesting_twirl(program.noise):
            require_budget(wanted * (1 + length // 16), f"Sampling to a precision of {precision:g}")
        count = min(wanted - done, max(2, _MEANS_PER_ROUND // max(1, len(numbers))))
        reports = sample(asking, count, rng, executor).reports
        values = np.concatenate([each.seen for each in reports if each.label is paulis]) @ terms
        origin = values[0] if origin is None else origin  # which keeps the variance accurate
        totals = totals + np.array([((values - origin) ** power).sum(axis=0) for power in (1, 2)])
        done += count
        variances = np.maximum(0, totals[1] - totals[0] ** 2 / done) / (done - 1)
        if (needed := variances.max(initial=0) / precision**2) > wanted:
            wanted = math.ceil(1.1 * needed)
    return origin + totals[0] / done, np.sqrt(variances / done)
