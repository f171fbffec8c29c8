"""The gates that `Circuit.append` knows by name, each written in the IR's operations."""

import math
from fractions import Fraction

from z4core.circuits.one_qubit_cliffords import ID, SDG, SX, SXDG, H, S, X, Y, Z
from z4core.circuits.op_arrays import as_ops
from z4core.circuits.ops import CX, CZ, EIGHTH, SWAP, TDG, TURN, Ops, T
from z4core.circuits.phase_gates import Rows, as_angle, controlled_x, on_parity, phase_gate
from z4core.numbers import NO_PHASE, Phase


def _controlled_s(power: int, opposite: int) -> Rows:
    """2ab = a + b − (a ⊕ b)."""
    return [(power, 0, 0), (power, 1, 0), (CX, 0, 1), (opposite, 1, 0), (CX, 0, 1)]


# 4abc = 2ab + c − (b ⊕ c) + (a ⊕ b ⊕ c) − (a ⊕ c)
_CCZ = [
    *_controlled_s(T, TDG),
    *[(CX, 1, 2), (TDG, 2, 0), (CX, 0, 2), (T, 2, 0)] * 2,
]
_CCX = [(H, 2, 0), *_CCZ, (H, 2, 0)]
_ONE_QUBIT = {"id": ID, "x": X, "y": Y, "z": Z, "h": H, "s": S, "sdg": SDG, "sx": SX, "sxdg": SXDG}
_BY_WIDTH: list[dict[str, Rows]] = [
    {name: [(code, 0, 0)] for name, code in (_ONE_QUBIT | {"t": T, "tdg": TDG}).items()},
    {
        "cx": [(CX, 0, 1)],
        "cy": [(SDG, 1, 0), (CX, 0, 1), (S, 1, 0)],
        "cz": [(CZ, 0, 1)],
        "swap": [(SWAP, 0, 1)],
        "iswap": [(S, 0, 0), (S, 1, 0), (CZ, 0, 1), (SWAP, 0, 1)],
        "dcx": [(CX, 0, 1), (CX, 1, 0)],
        "ecr": [(S + 7, 0, 0), (SX, 1, 0), (CX, 0, 1), (X, 0, 0)],
        "cs": _controlled_s(T, TDG),
        "csdg": _controlled_s(TDG, T),
        "csx": [(H, 1, 0), *_controlled_s(T, TDG), (H, 1, 0)],
        "ch": [(S, 1, 0), (H, 1, 0), (T, 1, 0), (CX, 0, 1), (TDG, 1, 0), (H, 1, 0), (SDG, 1, 0)],
    },
    {"ccz": _CCZ, "ccx": _CCX, "cswap": [(CX, 2, 1), *_CCX, (CX, 2, 1)]},
]
_FIXED = {name: as_ops(rows) for gates in _BY_WIDTH for name, rows in gates.items()}
WITH_ANGLE = {"rx": 1, "ry": 1, "rz": 1, "p": 1, "cp": 2, "rzz": 2, "mcp": None}
GATE_WIDTHS: dict[str, int | None] = {  # None stands for any
    **{name: width for width, gates in enumerate(_BY_WIDTH, 1) for name in gates},
    **WITH_ANGLE,
    "mcx": None,
    "mcz": None,
}
_TO_Z = {"rx": [(H, 0, 0)], "ry": [(SDG, 0, 0), (H, 0, 0)]}
_FROM_Z = {"rx": [(H, 0, 0)], "ry": [(H, 0, 0), (S, 0, 0)]}


def gate_named(name: str, width: int, radians: float) -> tuple[Ops, Phase]:
    """A gate on the qubits 0, 1, …, and its global phase."""
    wires = range(width)
    if name in _FIXED:
        return _FIXED[name], NO_PHASE
    if name == "mcx":
        return as_ops(controlled_x(wires[:-1], wires[-1])), NO_PHASE
    if name == "mcz":
        return as_ops(phase_gate(TURN // 2, wires)), NO_PHASE
    if name in ("p", "cp", "mcp"):
        return as_ops(phase_gate(as_angle(radians), wires)), NO_PHASE
    angle, half = as_angle(radians), math.atan2(-math.sin(radians / 2), math.cos(radians / 2))
    rows = _TO_Z.get(name, []) + on_parity(angle, wires) + _FROM_Z.get(name, [])
    exact = Phase(Fraction(round(half * 8 / math.pi) % 16, 8))
    return as_ops(rows), Phase(radians=half) if angle % EIGHTH else exact
