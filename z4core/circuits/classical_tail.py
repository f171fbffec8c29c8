"""The permutation and diagonal gates at the end of a circuit, which act on bit strings.

An outcome is pulled back through them, and shots are pushed forward. So arithmetic costs as little
on superposed inputs as on one input. The IR spells a Toffoli gate with H gates and phases. So a
*window*, a few rows that together keep basis states as basis states, counts as one gate.
"""

from collections.abc import Container, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.circuits.dense_matrices import apply_to_matrix
from z4core.circuits.one_qubit_cliffords import TRANSPOSED, H, S, X
from z4core.circuits.op_arrays import join
from z4core.circuits.ops import (
    CONTROL,
    CX,
    CZ,
    EIGHTH,
    SWAP,
    TURN,
    Ops,
    angle_of,
    has_h,
    is_clifford_gate,
    is_costly,
    is_one_qubit_clifford,
    is_pair,
    is_phase_row,
    is_t,
)
from z4core.circuits.phase_gates import by_products, wires_in

Row = tuple[int, int, int]

NO_TARGET = -1
_WINDOW_WIRES, _WINDOW_ROWS = 4, 48  # room for a Toffoli or Fredkin gate, however it is spelt


class ClassicalGate(NamedTuple):
    """Where all its controls are one, it flips its target or else adds its angle to the phase."""

    controls: tuple[int, ...]
    target: int
    angle: int = 0


def _phase(angle: int, *wires: int) -> list[ClassicalGate]:
    return [ClassicalGate(wires, NO_TARGET, angle)] if angle % TURN else []


class Tail(NamedTuple):
    gates: list[ClassicalGate]  # last first

    def pull_back(self, outcome: Bits) -> tuple[Bits, int]:
        """The bits that become an outcome, and the angle that they gain on the way."""
        bits, total = outcome.tolist(), 0
        for controls, target, angle in self.gates:
            if all(map(bits.__getitem__, controls)):
                total += angle
                if target != NO_TARGET:
                    bits[target] ^= 1
        return np.array(bits, np.uint8), total % TURN

    def towards(self, outputs: Sequence[int]) -> tuple["Tail", list[int]]:
        """The gates that the values of some wires depend on, and the wires that those read."""
        needed, gates = set(outputs), []
        for gate in self.gates:
            if gate.target in needed:
                needed.update(gate.controls)
                gates.append(gate)
        return Tail(gates), sorted(needed)

    def push_forward(self, wires: Sequence[int], rows: Bits) -> Bits:
        """What becomes of shots, given as a row for each of the wires that `towards` named."""
        packed = np.packbits(rows, axis=1)
        values = {wire: int.from_bytes(row) for wire, row in zip(wires, packed, strict=True)}
        every_shot = (1 << 8 * packed.shape[1]) - 1
        for controls, target, _ in reversed(self.gates):
            hits = every_shot
            for control in controls:
                hits &= values[control]
            values[target] ^= hits
        joined = b"".join(values[wire].to_bytes(packed.shape[1]) for wire in wires)
        packed = np.frombuffer(joined, np.uint8).reshape(packed.shape)
        return np.unpackbits(packed, axis=1, count=rows.shape[1])


def _without_h(rows: Sequence[Row]) -> list[ClassicalGate] | None:
    """The gates of some rows, in order, if all of them keep basis states as basis states."""
    gates, controls = list[ClassicalGate](), set[int]()
    for code, a, b in rows:
        if has_h(code):
            return None
        if is_one_qubit_clifford(code):
            gates += _phase(code % S * EIGHTH) + _phase(code % X // S * 2 * EIGHTH, a)
            if code & X:
                gates.append(ClassicalGate((), a))
        elif code == CX:
            gates.append(ClassicalGate((a,), b))
        elif code == SWAP:
            gates += ClassicalGate((a,), b), ClassicalGate((b,), a), ClassicalGate((a,), b)
        elif code == CZ:
            gates += _phase(TURN // 2, a, b)
        elif is_t(code):
            gates += _phase(angle_of(code, b), a)
        elif code == CONTROL:
            controls ^= {a}
        elif is_phase_row(code):
            gates += _phase(angle_of(code, b), *controls, a)
        else:
            return None
    return None if controls else gates


def _between_hadamards(gates: list[ClassicalGate], wire: int) -> list[ClassicalGate] | None:
    """H·Z·H = X, under any controls. This fails if the wire has other gates."""
    turned = []
    for gate in gates:
        if wire in gate.controls and gate.angle == TURN // 2:
            turned.append(ClassicalGate(tuple(q for q in gate.controls if q != wire), wire))
        elif wire in (*gate.controls, gate.target):
            return None
        else:
            turned.append(gate)
    return turned


def controlled_flips(images: NDArray[np.intp]) -> list[ClassicalGate]:
    """A permutation as gates, which put each input in its place (Miller, Maslov and Dueck)."""
    gates = []
    for wanted in range(len(images)):
        image = int(images[wanted])
        for bit in wires_in(wanted & ~image) + wires_in(image & ~wanted):
            mask = int(images[wanted]) if wanted >> bit & 1 else wanted  # it spares lower inputs
            images = images ^ (images & mask == mask) << bit
            gates.append(ClassicalGate(tuple(wires_in(mask)), bit))
    return gates[::-1]


@lru_cache(maxsize=1024)
def _longest_window(rows: tuple[Row, ...], width: int) -> tuple[int, list[ClassicalGate]] | None:
    """The length and the gates of the longest window among some rows, which come last first."""
    inputs, transposed = np.arange(2**width), np.eye(2**width, dtype=np.complex128)
    longest = None
    for length, (code, a, b) in enumerate(rows, 1):
        gate = int(TRANSPOSED[code]) if is_one_qubit_clifford(code) else code
        transposed = apply_to_matrix(transposed, gate, a, b)
        if np.count_nonzero(abs(transposed) > 1e-12) == len(inputs):  # few gates, so none is tiny
            longest = length, transposed
    if longest is None:
        return None
    images = abs(longest[1]).argmax(axis=1)
    eighths = np.rint(np.angle(longest[1][inputs, images]) * 4 / np.pi).astype(int)
    terms = enumerate(by_products(eighths).tolist())
    phases = [gate for mask, n in terms for gate in _phase(n * EIGHTH, *wires_in(mask))]
    return longest[0], phases + controlled_flips(images)


def _narrow_window(
    rows: list[Row], stop: int, skipped: Container[int]
) -> tuple[int, list[ClassicalGate]] | None:
    places, local, hadamards = dict[int, int](), list[Row](), list[int]()
    for code, a, b in reversed(rows[max(0, stop - _WINDOW_ROWS) : stop]):
        b = b if is_pair(code) else a
        first, second = places.setdefault(a, len(places)), places.setdefault(b, len(places))
        is_plain = is_clifford_gate(code) or is_t(code)
        if len(places) > _WINDOW_WIRES or a in skipped or b in skipped or not is_plain:
            break
        local.append((code, first, second))
        if has_h(code):
            hadamards.append(a)
    if len(set(hadamards)) == len(hadamards):
        return None
    if not (found := _longest_window(tuple(local), min(len(places), _WINDOW_WIRES))):
        return None
    wires = [*places, NO_TARGET]
    gates = [ClassicalGate(tuple(wires[q] for q in c), wires[t], angle) for c, t, angle in found[1]]
    return stop - found[0], gates


def _controlled_window(rows: list[Row], stop: int) -> tuple[int, list[ClassicalGate]] | None:
    """An X with any number of controls is a phase gate between H gates."""
    start, closing = stop - 2, rows[stop - 1]
    if closing[0] != H or start < 0 or rows[start][0] != CONTROL:
        return None
    while start >= 0 and not has_h(rows[start][0]):
        start -= 1
    if start < 0 or rows[start][:2] != closing[:2]:
        return None
    gates = _between_hadamards(_without_h(rows[start + 1 : stop - 1]) or [], closing[1])
    return (start, gates) if gates else None


def classical_spans(
    rows: list[Row], skipped: Container[int] = ()
) -> Iterator[tuple[int, int, list[ClassicalGate] | None]]:
    """From the end: the span of each window, controlled gate or row, and any classical gates.

    None are looked for on `skipped` wires.
    """
    stop = len(rows)
    while stop:
        start, (code, a, _), gates = stop - 1, rows[stop - 1], None
        controls = {a} if code == CONTROL else None
        while controls:
            start -= 1
            controls ^= {rows[start][1]} if rows[start][0] == CONTROL else set()
        if a not in skipped:
            if not has_h(code):
                gates = _without_h(rows[start:stop])
            elif window := _controlled_window(rows, stop) or _narrow_window(rows, stop, skipped):
                start, gates = window
        yield start, stop, gates
        stop = start


def _earliest_start(ops: Ops) -> int:
    """A place before which each non-Clifford gate is followed by an H too far from all of them."""
    costly, places = np.flatnonzero(is_costly(ops)), np.flatnonzero(has_h(ops))
    before, after = costly.searchsorted([places - _WINDOW_ROWS, places + _WINDOW_ROWS])
    barriers, last_barrier = places[before == after], np.full(ops[:, 1].max(initial=0) + 1, -1)
    np.maximum.at(last_barrier, ops[barriers, 1], barriers)
    free = costly[costly > last_barrier[ops[costly, 1]]]
    start = max(0, int(free[0]) - _WINDOW_ROWS) if len(free) else len(ops)
    earlier = ops[costly[costly < start]]
    return 0 if (np.bincount(earlier[earlier[:, 0] == CONTROL, 1]) % 2).any() else start


def split_tail(ops: Ops) -> tuple[Ops, Tail | None]:
    """The other operations and the tail, if that has a non-Clifford gate."""
    first = _earliest_start(ops)
    rows: list[Row] = ops[first:].tolist()
    blocked, gates, is_left = set[int](), list[ClassicalGate](), bytearray(len(rows))
    used = len(np.union1d(ops[first:, 1], ops[first:, 2][is_pair(ops[first:])]))
    for start, stop, span in classical_spans(rows, blocked):
        if len(blocked) == used:
            is_left[:stop] = b"\1" * stop
            break
        if span is not None and not blocked:
            gates += span[::-1]
            continue
        wires = {q for code, a, b in rows[start:stop] for q in (a, b if is_pair(code) else a)}
        if span is not None and blocked.isdisjoint(wires):
            gates += span[::-1]
        else:
            blocked |= wires
            is_left[start:stop] = b"\1" * (stop - start)
    left = np.frombuffer(is_left, np.bool_)
    if not is_costly(ops[first:, 0][~left]).any():
        return ops, None
    return join([ops[:first], ops[first:][left]]), Tail(gates)
