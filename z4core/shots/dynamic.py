"""What the engines for programs with branches and loops have in common."""

import numpy as np

from z4core import circuits as ir
from z4core.errors import ResourceLimitError
from z4core.runtime import NANOSECONDS_PER_STEP, how_to_raise, loop_limit


def require_another_round(loop: ir.Loop, rounds: int) -> None:
    if rounds >= loop_limit():
        raise ResourceLimitError(
            f"{loop.name} is still running after {rounds:,} rounds, which is the limit. "
            + how_to_raise("loop_limit", "...")
        )


def tableau_steps(ops: ir.Ops, num_qubits: int) -> float:
    """To take one shot's tableau through some operations. An outcome may change every row."""
    words, events = -(-num_qubits // 64), int(np.count_nonzero(~ir.is_clifford_gate(ops)))
    events -= int(np.count_nonzero(ops[:, 0] == ir.NOISE))
    nanoseconds = len(ops) * (16 + 2 * words) + (1 + events) * num_qubits * (3 + words)
    return nanoseconds / NANOSECONDS_PER_STEP
