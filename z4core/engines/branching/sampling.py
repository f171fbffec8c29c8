"""Shots gate by gate from whole amplitudes, for a few dozen T gates that have no narrow tree."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.f2 import distinct_patterns
from z4core.paths import STEPS_TO_PLAN, Ket
from z4core.questions import Amplitudes, Declined, Plan, Planner, Shots
from z4core.runtime import Executor, tracked
from z4core.shots import (
    NEEDS_FINAL_MEASUREMENTS,
    GateByGate,
    ShotGroup,
    Skeleton,
    gates_before_readout,
    new_stream,
)

_MOST_T_GATES = 58
_QUBITS_PER_STEP = 16
_BYTES_PER_CHUNK, _FEWEST_SHOTS, _MOST_SHOTS = 2**27, 512, 2**20


def steps_for_shots(t_gates: int, num_qubits: int, shots: int) -> int:
    """Each T gate takes two amplitudes a shot. Past 15 gates, four more triple the cost of one."""
    sums = sum(6 + round(1.5 * 3 ** (max(0, t - 15) / 4)) for t in range(t_gates))
    per_row = sums + t_gates * num_qubits // _QUBITS_PER_STEP
    return 2 * shots * per_row + t_gates * (4 * STEPS_TO_PLAN + 20 * num_qubits)


def _partner_flips(ops: ir.Ops, places: list[int], width: int, rng: np.random.Generator) -> Bits:
    """For each place, the outcomes that a Z there flips."""
    frames, no_noise = ShotGroup.blank(width, 0, len(places)), ir.NoiseTable().columns()
    for k, (start, stop) in enumerate(pairwise([*places, len(ops)])):
        frames.apply_paulis(ir.layer(ir.Z, [ops[start, 1]]), np.arange(len(places)) == k)
        frames.run(ops[start:stop], np.empty(0, np.uint8), no_noise, new_stream(rng))
    return frames.x_parts().T


class _Kicks(NamedTuple):
    skeleton: Skeleton
    planner: Planner
    shots: ShotGroup
    rng: np.random.Generator
    executor: Executor

    def restore(self, segment: int) -> None:
        ops, width, rng = self.skeleton.line.ops, self.shots.num_qubits, self.rng
        gates, (_, qubits, bits) = ops[ir.is_gate(ops)], ops[~ir.is_gate(ops)].T
        places, restored = np.flatnonzero(ir.is_t(gates)).tolist(), gates.copy()
        restored[places, 0] = ir.ID
        rows = self.shots.x_parts().T ^ self.skeleton.outcomes[len(bits) :]
        flips = _partner_flips(restored, places, width, rng)
        for k in tracked(range(len(places)), "Sampling", "T gates"):
            restored[places[k]] = gates[places[k]]
            if not flips[k].any():
                continue
            outcomes, which = distinct_patterns(np.concatenate([rows, rows ^ flips[k]]).T)
            values = self.planner.answer(Amplitudes(Ket(width, restored), outcomes), self.executor)
            stay, leave = 2 * values._log2_sizes()[which].reshape(2, -1)
            chances = np.exp2(leave - np.logaddexp2(stay, leave))
            rows[1 - rng.random(len(rows)) <= chances] ^= flips[k]
        self.shots.write(bits, rows.T[qubits])


def plan_shots(question: Shots, planner: Planner) -> Plan | Declined:
    if (gates := gates_before_readout(question.program)) is None:
        return Declined(NEEDS_FINAL_MEASUREMENTS)
    if ir.has_phase_gates(gates):
        return Declined("takes no rotations but T gates, and no gates with many controls")
    if isinstance(line := question.line, Declined):
        return line
    if (t_gates := int(ir.is_t(line.ops).sum())) > _MOST_T_GATES:
        return Declined(f"takes shots with up to {_MOST_T_GATES} T gates, not {t_gates:,}")

    def source() -> GateByGate:
        fitting = _BYTES_PER_CHUNK // (1 + 2 * line.num_qubits + line.num_bits)
        chunk, skeleton = max(_FEWEST_SHOTS, min(_MOST_SHOTS, fitting)), Skeleton.of(line)
        kicks = partial(_Kicks, skeleton, planner)
        return GateByGate(skeleton, kicks, chunk, True, question.history)

    return Plan(source, steps_for_shots(t_gates, line.num_qubits, question.count), is_exact=False)
