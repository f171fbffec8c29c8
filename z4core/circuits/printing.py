"""Operations as text, with a line for each."""

import math

from z4core.circuits.noise_table import NoiseTable
from z4core.circuits.one_qubit_cliffords import ID, SX, SXDG, Y, spelling
from z4core.circuits.ops import (
    MEASURE,
    NAMES,
    NOISE,
    PROJECT,
    ROTATION_1,
    Ops,
    angle_of,
    is_one_qubit_clifford,
    is_pair,
    is_phase_row,
)
from z4core.circuits.phase_gates import as_radians

_SHORT_NAMES = {ID: "id", Y: "y", SX: "sx", SXDG: "sxdg"}


def _line(code: int, qubit: int, operand: int, noise: NoiseTable | None) -> str:
    if is_one_qubit_clifford(code):  # its gates in the order that they act, and its phase
        name = _SHORT_NAMES.get(code)
        factor = f" * exp({code % 8}i*pi/4)" if code % 8 and not name else ""
        return f"{name or ','.join(spelling(code)) or 'id'} q{qubit}{factor}"
    if is_phase_row(code):
        return f"phase({as_radians(angle_of(code, operand)) / math.pi:.12g}*pi) q{qubit}"
    if code not in NAMES:
        return f"code{code} {qubit} {operand}"
    line = f"{NAMES[code]} q{qubit}"
    if is_pair(code):
        return f"{line} q{operand}"
    if code == MEASURE:
        return f"{line} -> c{operand}"
    if code == NOISE and noise:
        return f"{line} ({noise.describe(operand)})"
    return f"{line} [{operand}]" if code in (ROTATION_1, NOISE, PROJECT) else line


def format_ops(ops: Ops, noise: NoiseTable | None = None) -> str:
    """With the `noise` of their program, the channels are described too."""
    return "\n".join(_line(code, qubit, operand, noise) for code, qubit, operand in ops.tolist())
