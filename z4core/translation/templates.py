"""A *template* is one fragment for a rotation by any ordinary angle, in a literal reading.

Circuits with thousands of different angles then need no Python for each. A template has
placeholders for its PHASE rows, which hold their multiples of the gate's angle.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.numbers import Phase, reduced
from z4core.translation.fragment import Fragment
from z4core.translation.rounding import Terms

_AS_P, _AS_RZ = ir.PRIVATE_CODES[:2]  # rz(θ) = e^(−iθ/2)·P(θ)
_QUARTERS = 4  # the unit of a multiple
_LEAST_DISTANCE = 1e-9  # from a multiple of π/4, in eighths of a turn


def are_ordinary(radians: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether angles are within a turn, and none of their halves can be read as exact."""
    eighths = np.where(abs(radians) <= math.tau, radians, 0) * (4 / math.pi)
    return abs(eighths - np.rint(eighths)) > _LEAST_DISTANCE


def template_of(spell: Callable[[dict[str, float], Terms], Fragment]) -> Fragment:
    """`spell` writes a Pauli rotation, or a phase gate, with a free angle."""
    ops, phase, _ = spell({"angle": 1.0}, terms := Terms())
    ops, places = ops.copy(), ops[:, 0] == ir.ROTATION_1
    ops[places, 0] = _AS_P if phase.free else _AS_RZ
    ops[places, 2] = [_QUARTERS * factor for _, factor in terms]
    return Fragment(ops)


def fill_templates(ops: ir.Ops, lengths: NDArray[np.int64], angles: NDArray[np.float64]) -> Phase:
    """Put angles into the rows of instructions, and return the global phase that they add."""
    rows = ops[places := np.flatnonzero(np.isin(ops[:, 0], (_AS_P, _AS_RZ)))]
    radians = angles[lengths.cumsum().searchsorted(places, "right")] * rows[:, 2] / _QUARTERS
    turns = np.rint(radians / math.tau * ir.TURN).astype(np.int64) % ir.TURN
    ops[places, 0], _, ops[places, 2] = ir.phase_row(turns, 0)
    return Phase(radians=reduced(-math.fsum(radians[rows[:, 0] == _AS_RZ].tolist()) / 2))
