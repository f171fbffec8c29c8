"""Gate-by-gate sampling (Bravyi, Gosset and Liu, 2022), for states too wide for a dense register.

Start from shots of a unitary circuit without its T gates, and put those back one at a time. Moved
to the end, a T gate is a rotation about a Pauli, which mixes each outcome with one partner only. So
a shot keeps its outcome or takes the partner, in proportion to their new probabilities.
"""

from itertools import pairwise

import numpy as np

from z4core.arguments import Bits
from z4core.circuits import ID, MEASURE, Block, NoiseTable, Ops, Program, Z, is_t, join, layer
from z4core.f2 import distinct_patterns
from z4core.paths import Ket
from z4core.questions import Amplitudes, Planner, Shots
from z4core.runtime import Executor, tracked
from z4core.shots import ShotGroup, new_stream


def _clifford_shots(
    ops: Ops, num_qubits: int, count: int, rng: np.random.Generator, planner: Planner
) -> Bits:
    every = np.arange(num_qubits)
    steps = [Block(join([ops, layer(MEASURE, every, every)]))]
    shots = Shots(Program(num_qubits, num_qubits, steps, NoiseTable()), count, rng)
    return planner.answer(shots).run(num_qubits, count, rng, None).bits()


def _partner_flips(ops: Ops, places: list[int], num_qubits: int, rng: np.random.Generator) -> Bits:
    """For each place, the outcomes that a Z there flips."""
    frames = ShotGroup.blank(num_qubits, 0, len(places))
    for k, (start, stop) in enumerate(pairwise([*places, len(ops)])):
        frames.apply_paulis(layer(Z, [ops[start, 1]]), np.arange(len(places)) == k)
        frames.run(ops[start:stop], np.empty(0, np.uint8), NoiseTable().columns(), new_stream(rng))
    return frames.x_parts().T


def sample_gate_by_gate(
    ops: Ops,
    num_qubits: int,
    planner: Planner,
    count: int,
    rng: np.random.Generator,
    executor: Executor,
) -> Bits:
    """A row of outcomes, one for each qubit, for each shot."""
    places, restored = np.flatnonzero(is_t(ops)).tolist(), ops.copy()
    restored[places, 0] = ID
    rows = _clifford_shots(restored, num_qubits, count, rng, planner)
    if not places:
        return rows
    flips = _partner_flips(restored, places, num_qubits, rng)
    for k in tracked(range(len(places)), "Sampling", "T gates"):
        restored[places[k]] = ops[places[k]]
        if not flips[k].any():
            continue
        outcomes, which = distinct_patterns(np.concatenate([rows, rows ^ flips[k]]).T)
        amplitudes = planner.answer(Amplitudes(Ket(num_qubits, restored), outcomes), executor)
        stay, leave = 2 * amplitudes._log2_sizes()[which].reshape(2, -1)
        rows[1 - rng.random(count) <= np.exp2(leave - np.logaddexp2(stay, leave))] ^= flips[k]
    return rows
