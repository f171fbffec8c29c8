"""Gate-by-gate sampling (Bravyi, Gosset and Liu, 2022), for states too wide for a dense register.

Start from shots of a unitary circuit without its T gates, and put those back one at a time. Moved
to the end, a T gate is a rotation about a Pauli, which mixes each outcome with one partner only. So
a shot keeps its outcome or takes the partner, in proportion to their new probabilities.
"""

from itertools import pairwise

import numpy as np

from z4core.arguments import Bits
from z4core.circuits import ID, MEASURE, NoiseTable, Ops, Z, is_t, join, layer
from z4core.engines.frames.reference_sample import reference_outcomes
from z4core.f2 import distinct_patterns
from z4core.magic import fits_in_words, steps_per_member
from z4core.paths import STEPS_TO_PLAN, OpenSum, is_worth_sharing, one_by_one
from z4core.runtime import Executor, tracked
from z4core.shots.shot_group import ShotGroup
from z4core.shots.split_mix import new_stream

_QUBITS_PER_STEP = 16


def gate_by_gate_cost(t_gates: int, num_qubits: int, shots: int) -> int | None:
    """The steps to take some shots, or None if there are too many T gates to try."""
    if not fits_in_words(t_gates, 0):
        return None
    per_row = sum(map(steps_per_member, range(t_gates))) + t_gates * num_qubits // _QUBITS_PER_STEP
    return 2 * shots * per_row + t_gates * (4 * STEPS_TO_PLAN + 20 * num_qubits)


def _clifford_shots(ops: Ops, num_qubits: int, count: int, rng: np.random.Generator) -> Bits:
    every, shots = np.arange(num_qubits), ShotGroup.start(num_qubits, num_qubits, count, rng)
    measured = join([ops, layer(MEASURE, every, every)])
    shots.run(
        measured, reference_outcomes(measured, num_qubits), NoiseTable().columns(), new_stream(rng)
    )
    return np.ascontiguousarray(shots.read(every).T)


def _partner_flips(ops: Ops, places: list[int], num_qubits: int, rng: np.random.Generator) -> Bits:
    """For each place, the outcomes that a Z there flips."""
    frames = ShotGroup.blank(num_qubits, 0, len(places))
    for k, (start, stop) in enumerate(pairwise([*places, len(ops)])):
        frames.apply_paulis(layer(Z, [ops[start, 1]]), np.arange(len(places)) == k)
        frames.run(ops[start:stop], np.empty(0, np.uint8), NoiseTable().columns(), new_stream(rng))
    return frames.x_parts().T


def sample_gate_by_gate(
    ops: Ops, num_qubits: int, count: int, rng: np.random.Generator, executor: Executor
) -> Bits:
    """A row of outcomes, one for each qubit, for each shot."""
    places, restored = np.flatnonzero(is_t(ops)).tolist(), ops.copy()
    restored[places, 0] = ID
    rows = _clifford_shots(restored, num_qubits, count, rng)
    if not places:
        return rows
    flips = _partner_flips(restored, places, num_qubits, rng)
    for k in tracked(range(len(places)), "Sampling", "T gates"):
        restored[places[k]] = ops[places[k]]
        if not flips[k].any():
            continue
        outcomes, which = distinct_patterns(np.concatenate([rows, rows ^ flips[k]]).T)
        if is_worth_sharing(num_qubits, len(outcomes)):
            amplitudes = OpenSum(restored, num_qubits).amplitudes(outcomes, executor)
        else:
            amplitudes = one_by_one(restored, num_qubits, outcomes, executor)
        stay, leave = 2 * amplitudes._log2_sizes()[which].reshape(2, -1)
        rows[1 - rng.random(count) <= np.exp2(leave - np.logaddexp2(stay, leave))] ^= flips[k]
    return rows
