"""Phase gates: e^(iθ) on the paths where some wires are all one. With Cliffords they make any gate.

T, rz, cp, ccz and a Z with a hundred controls differ only in their wires and their angle.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.one_qubit_cliffords import H, S
from z4core.circuits.op_arrays import as_ops, inverse, join
from z4core.circuits.ops import (
    CONTROL,
    CX,
    CZ,
    EIGHTH,
    TDG,
    TURN,
    Ops,
    T,
    angles_of,
    has_phase_gates,
    is_phase_row,
    phase_row,
)
from z4core.circuits.size_limit import require_room
from z4core.f2 import Indices
from z4core.numbers import DUST, Phase, reduced
from z4core.runtime import inline

Rows = list[tuple[int, int, int]]

_ROUNDING_ERROR = 1e-13  # radians
_COMPILERS_ERROR = 3e-10  # radians, in a global phase that was added up in floats
_WIDEST_BY_PARITIES = 3


class PhaseGate(NamedTuple):
    position: int  # of its PHASE row
    wires: list[int]
    angle: int


def as_angle(radians: float) -> int:
    """In units of 1/TURN of a turn. A float's nearest try at a multiple of π/4 is that multiple."""
    eighths = round((radians := reduced(radians)) * 4 / math.pi)
    if abs(radians - eighths * math.pi / 4) <= _ROUNDING_ERROR:
        return eighths * EIGHTH % TURN
    return round(radians / math.tau * TURN) % TURN


def as_radians(angle: int) -> float:
    """In [−π, π)."""
    return math.tau * ((angle + TURN // 2) % TURN - TURN // 2) / TURN


def as_phase(angle: int) -> Phase:
    return Phase(radians=as_radians(angle)) if angle % EIGHTH else Phase(Fraction(2 * angle, TURN))


def wires_in(mask: int) -> list[int]:
    return [q for q in range(mask.bit_length()) if mask >> q & 1]


def by_products(values: NDArray[Any]) -> NDArray[Any]:
    """A function of some wires as a sum of terms, one on the product of each set (Möbius)."""
    terms = values.copy()
    for q in range(len(terms).bit_length() - 1):
        halves = terms.reshape(-1, 2, 1 << q)
        halves[:, 1] -= halves[:, 0]
    return terms


def on_parity(angle: int, wires: Sequence[int]) -> Rows:
    """A phase on the paths where an odd number of the wires are one."""
    *others, last = wires
    eighths, rest = divmod(angle % TURN, EIGHTH)
    if rest:
        middle = [phase_row(angle % TURN, last)]
    elif eighths == 7:
        middle = [(TDG, last, 0)]
    else:
        middle = [(S * (eighths // 2), last, 0)] * (eighths > 1) + [(T, last, 0)] * (eighths % 2)
    gather = [(CX, wire, last) for wire in others]
    return gather + middle + gather if middle else []


def _needs_controls(angle: int, width: int) -> bool:
    """Parities take the angle halved for each further wire, which must not spoil an exact gate."""
    if width > _WIDEST_BY_PARITIES:
        return True
    return not angle % EIGHTH and bool(angle % (EIGHTH << width - 1))


def phase_gate(angle: int, wires: Sequence[int]) -> Rows:
    """A phase on the paths where all of the wires are one."""
    angle, width = angle % TURN, len(wires)
    if not angle:
        return []
    if _needs_controls(angle, width):
        controls = [(CONTROL, wire, 0) for wire in wires[:-1]]
        return [*controls, phase_row(angle, wires[-1]), *controls]
    if (angle, width) == (TURN // 2, 2):
        return [(CZ, wires[0], wires[1])]
    return _by_parities(angle, wires)


def _by_parities(angle: int, wires: Sequence[int]) -> Rows:
    """2^(k−1)·x1⋯xk is the sum of the parities of odd size, less those of even size."""
    share = angle >> len(wires) - 1
    subsets = (each for size in range(1, len(wires) + 1) for each in combinations(wires, size))
    return [row for each in subsets for row in on_parity(share if len(each) % 2 else -share, each)]


def controlled_x(controls: Sequence[int], target: int) -> Rows:
    return [(H, target, 0), *phase_gate(TURN // 2, [*controls, target]), (H, target, 0)]


@inline
def toggle_wire(wires: Indices, count: int, wire: int) -> int:
    """Add a wire to the first `count`, or take it out. Return how many there are then."""
    wires[count], place = wire, 0
    while wires[place] != wire:
        place += 1
    if place == count:
        return count + 1
    wires[place] = wires[count - 1]
    return count - 1


def phase_gates_of(ops: Ops) -> list[PhaseGate]:
    """The gates that have a PHASE row, in order."""
    places = np.flatnonzero((ops[:, 0] == CONTROL) | is_phase_row(ops))
    gates, controls = [], dict[int, None]()
    rows = zip(places.tolist(), ops[places].tolist(), angles_of(ops[places]).tolist(), strict=True)
    for position, (code, wire, _), angle in rows:
        if code != CONTROL:
            gates.append(PhaseGate(position, [*controls, wire], angle))
        elif wire in controls:
            del controls[wire]
        else:
            controls[wire] = None
    return gates


def is_exact(ops: Ops) -> bool:
    """Whether every angle is a multiple of π/4."""
    return not has_phase_gates(ops) or not (angles_of(ops[is_phase_row(ops)]) % EIGHTH).any()


def settled(phase: Phase, *, is_exact: bool) -> Phase:
    """The global phase of exact gates, made exact too if only a sum of floats spoils it."""
    return phase.settled(_COMPILERS_ERROR if is_exact else DUST)


def has_controls(ops: Ops) -> bool:
    return has_phase_gates(ops) and CONTROL in ops[:, 0]


def replace_gates(ops: Ops, gates: Sequence[PhaseGate], replacements: Sequence[Ops]) -> Ops:
    """Put other operations in the place of some gates, which include all that have controls."""
    is_kept, parts, start = ops[:, 0] != CONTROL, [], 0
    for gate, replacement in zip(gates, replacements, strict=True):
        parts += [ops[start : gate.position][is_kept[start : gate.position]], replacement]
        start = gate.position + 1
    return join([*parts, ops[start:][is_kept[start:]]])


def with_adjacent_controls(ops: Ops) -> Ops:
    """The same operations, with no other row between a phase and its CONTROL rows."""
    gates = phase_gates_of(ops)
    return replace_gates(ops, gates, [as_ops(phase_gate(each.angle, each.wires)) for each in gates])


def _ladder(gate: PhaseGate, first_spare: int) -> Ops:
    """AND wires into ancillas. Each Toffoli gate is off by signs, which undoing it takes back."""
    wires, rows, spare = list(gate.wires), Rows(), first_spare
    while _needs_controls(gate.angle, len(wires)):
        a, b = wires.pop(), wires.pop()
        turn = [(T, spare, 0), (CX, b, spare), (TDG, spare, 0)]
        rows += [(H, spare, 0), *turn, (CX, a, spare), *turn, (H, spare, 0)]
        wires.append(spare)
        spare += 1
    return join([as_ops(rows + phase_gate(gate.angle, wires)), inverse(as_ops(rows))])


def spare_wires(ops: Ops) -> int:
    """How many ancillas `without_controls` may use."""
    return max(len(gate.wires) - 1 for gate in phase_gates_of(ops)) if has_controls(ops) else 0


def without_controls(ops: Ops, first_spare: int, *, stays_exact: bool = True) -> Ops:
    """Equal operations with no CONTROL rows. Their ancillas start and end in |0⟩.

    Unless it `stays_exact`, a narrow gate needs no ancilla, since its angle may be halved.
    """
    if not has_controls(ops):
        return ops
    gates = [gate for gate in phase_gates_of(ops) if len(gate.wires) > 1]
    require_room(len(ops) + 18 * sum(len(gate.wires) for gate in gates))

    def spelling(gate: PhaseGate) -> Ops:
        if stays_exact or len(gate.wires) > _WIDEST_BY_PARITIES:
            return _ladder(gate, first_spare)
        return as_ops(_by_parities(gate.angle, gate.wires))

    return replace_gates(ops, gates, [*map(spelling, gates)])
