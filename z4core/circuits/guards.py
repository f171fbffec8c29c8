"""Writes operations that only some shots run so that all shots share the Clifford gates.

A *guard* is a classical bit. The rotations, Paulis and noise that it guards act only where it is
one. Any other Clifford gate is written with rotations by a quarter turn.
"""

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.observable_cone import observable_cone
from z4core.circuits.one_qubit_cliffords import H, X, Z, spelling
from z4core.circuits.op_arrays import inverse, layer, relabel
from z4core.circuits.ops import (
    CX,
    CZ,
    MEASURE,
    RESET,
    SWAP,
    TURN,
    Ops,
    is_clifford_gate,
    is_event,
    is_pair,
    phase_row,
)

NO_GUARD = -1

_Rows = list[tuple[int, int, int, bool]]  # the last entry says whether the row is guarded


def _quarters(count: int, wire: int) -> _Rows:
    return [(*phase_row(count * TURN // 4, wire), True)]


def _around(gate: tuple[int, int, int], middle: _Rows) -> _Rows:
    return [(*gate, False), *middle, (*gate, False)]


def _one_qubit(name: str, wire: int) -> _Rows:
    if name in ("x", "z"):
        return [(X if name == "x" else Z, wire, 0, True)]
    turn = _quarters(3 if name == "sdg" else 1, wire)
    return [*turn, *_around((H, wire, 0), turn), *turn] if name == "h" else turn  # H ∝ S·√X·S


def _clifford(code: int, a: int, b: int) -> _Rows:
    if code == CZ:  # 2ab = a + b − (a ⊕ b)
        return [*_quarters(1, a), *_quarters(1, b), *_around((CX, a, b), _quarters(3, b))]
    if code == CX:
        return _around((H, b, 0), _clifford(CZ, a, b))
    if code == SWAP:
        return _around((CX, b, a), _clifford(CX, a, b))
    return [row for name in spelling(code) for row in _one_qubit(name, a)]


def _cancelled(gates: Ops) -> Ops:
    """Clifford gates, up to a phase, without the neighbours that undo each other."""
    wires = np.unique(np.append(gates[:, 1], gates[is_pair(gates), 2]))
    width = int(wires.max(initial=0)) + 1
    return relabel(observable_cone(gates, width, layer(Z, wires))[0], wires)


def _gates(ops: Ops) -> _Rows:
    """All shots run the Clifford gates and undo them. Then the chosen shots run them again."""
    is_shared = is_clifford_gate(ops)
    left = _cancelled(ops[is_shared])
    rows: _Rows = []
    if not is_shared.all():
        rows += zip(*ops.T.tolist(), (~is_shared).tolist(), strict=True)
        rows += [(code, a, b, False) for code, a, b in inverse(left).tolist()]
    return rows + [row for gate in left.tolist() for row in _clifford(*gate)]


def _event(code: int, qubit: int, bit: int, spare: int) -> _Rows:
    """All shots measure or reset a spare wire, which the chosen ones have linked to the qubit."""
    if code == MEASURE:
        return [
            *_clifford(CX, qubit, spare),
            (MEASURE, spare, bit, False),
            (RESET, spare, 0, False),
        ]
    return [*_clifford(CX, qubit, spare), *_clifford(CX, spare, qubit), (RESET, spare, 0, False)]


def guarded(ops: Ops, spare: int) -> tuple[Ops, NDArray[np.bool_]]:
    """Operations without controls, rewritten, and which rows are guarded. `spare` is in |0⟩."""
    rows, start = _Rows(), 0
    for stop in np.flatnonzero(is_event(ops)).tolist():
        code, qubit, bit = ops[stop].tolist()
        rows += _gates(ops[start:stop]) + _event(code, qubit, bit, spare)
        start = stop + 1
    table = np.array(rows + _gates(ops[start:]), np.int32).reshape(-1, 4)
    return table[:, :3], table[:, 3] == 1
