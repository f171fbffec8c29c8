"""Finds the rows that keep basis states as basis states, and writes them as gates on bits.

The IR spells a Toffoli gate with H gates and phases. So a *window*, a few rows that together are a
permutation with phases, counts as classical too. A *span* is a window, a phase gate with its
controls, or one row. Rows are read from the end, so gates and spans come last first.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.fusion import apply_one_qubit, phase_factor, set_to_identity
from z4core.circuits.one_qubit_cliffords import MATRICES, TRANSPOSED, H, Matrix, S, X
from z4core.circuits.op_arrays import used_wires, width_of
from z4core.circuits.ops import (
    CONTROL,
    CX,
    CZ,
    EIGHTH,
    SWAP,
    TURN,
    Ops,
    angle_of,
    has_angle,
    has_h,
    is_clifford_gate,
    is_one_qubit_clifford,
    is_pair,
    is_phase_row,
    is_t,
)
from z4core.circuits.phase_gates import toggle_wire
from z4core.f2 import Bytes, Indices
from z4core.runtime import helper, inline, signed, tiered

Integers = NDArray[np.int64]
ClassicalGate = tuple[list[int], int, int]
"""The controls, the target and the angle."""

NO_TARGET = NOT_CLASSICAL = -1
WINDOW_ROWS, _WINDOW_WIRES = 48, 4  # room for a Toffoli or Fredkin gate, however it is spelt

_INSIDE = -2  # a row that starts no span
_GATES, _CONTROLS, _BLOCKED = range(3)
_FIRST_ROWS = 2**8  # most searches end early, and a short call need not be compiled
_ROWS_PER_CALL = 2**15  # Python sees Ctrl-C only between calls


class ClassicalGates(NamedTuple):
    """Where all its controls are one, a gate flips its target or else adds its angle."""

    rows: Integers  # the target, the angle, and the start and the stop of its controls
    controls: Indices

    def listed(self) -> list[ClassicalGate]:
        wires = self.controls.tolist()
        return [(wires[i:j], target, angle) for target, angle, i, j in self.rows.tolist()]


class _Output(NamedTuple):
    """What does not fit is only counted."""

    rows: Integers
    controls: Indices
    tally: Integers
    wires: Indices  # scratch: the controls that are on, and then those of the next gate


@helper
def _emit(output: _Output, target: int, angle: int, first: int, last: int) -> None:
    """Its controls are wires[first:last]."""
    rows, controls, tally, wires = output
    if target == NO_TARGET and not angle % TURN:
        return
    gate, start = tally[_GATES], tally[_CONTROLS]
    stop = start + last - first
    if gate < len(rows) and stop <= len(controls):
        rows[gate, 0], rows[gate, 1], rows[gate, 2], rows[gate, 3] = target, angle, start, stop
        for k in range(last - first):
            controls[start + k] = wires[first + k]
    tally[_GATES], tally[_CONTROLS] = gate + 1, stop


@helper
def _emit_rows(ops: Ops, start: int, stop: int, turned: int, output: _Output) -> bool:
    """Return whether they are classical. H·Z·H = X, so a `turned` wire may meet only signs."""
    wires, on = output.wires, 0
    for index in range(stop - 1, start - 1, -1):
        code, a, b = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
        wires[on], first, last, angle = a, on, on + 1, TURN // 2
        if code == CONTROL:
            on = toggle_wire(wires, on, a)
            continue
        if code in (CX, SWAP):
            for _ in range(1 if code == CX else 3):
                _emit(output, b, 0, on, on + 1)
                wires[on], a, b = b, b, a
            if turned in (a, b):
                return False
            continue
        if code == CZ:
            wires[last], last = b, last + 1
        elif has_angle(code):
            first, angle = 0 if is_phase_row(code) else on, angle_of(code, b)
        elif is_one_qubit_clifford(code) and not has_h(code) and not (code & X and a == turned):
            if code & X:
                _emit(output, a, 0, 0, 0)
            _emit(output, NO_TARGET, code % S * EIGHTH, 0, 0)
            angle = code % X // S * 2 * EIGHTH
        else:
            return False
        target, others = NO_TARGET, last
        for k in range(first, last):
            if wires[k] == turned and angle:
                target = turned
            else:
                wires[others], others = wires[k], others + 1
        if target != NO_TARGET and angle != TURN // 2:
            return False
        _emit(output, target, angle * (target == NO_TARGET), last, others)
    return on == 0


@inline
def _emit_on(output: _Output, names: Indices, target: int, angle: int, mask: int) -> None:
    count = 0
    for k in range(len(names)):
        output.wires[count] = names[k]
        count += mask >> k & 1
    _emit(output, target, angle, 0, count)


@helper
def _emit_permutation(images: Integers, names: Indices, output: _Output) -> None:
    """Put each input in its place, sparing the lower ones (Miller, Maslov and Dueck)."""
    for wanted in range(len(images)):
        for turn in range(2 * len(names)):  # first set the missing bits, then clear the others
            is_clearing, bit = turn >= len(names), turn % len(names)
            if (images[wanted] ^ wanted) >> bit & 1 and wanted >> bit & 1 != is_clearing:
                mask = wanted if is_clearing else images[wanted]
                _emit_on(output, names, signed(names[bit]), 0, mask)
                for k in range(wanted, len(images)):
                    images[k] ^= (images[k] & mask == mask) << bit


class _Window(NamedTuple):
    transposed: Matrix  # of the rows so far
    names: Indices  # the wire on each bit
    images: Integers
    eighths: Integers


@inline
def _bit_of(window: _Window, width: int, wire: int) -> int:
    bit, window.names[width] = 0, wire
    while window.names[bit] != wire:
        bit += 1
    return bit


@helper
def _read_permutation(window: _Window, size: int) -> bool:
    """If each input has one image, note those and their phases. Few gates leave no tiny entry."""
    for is_noted in range(2):
        for row in range(size):
            for column in range(size):
                entry = window.transposed[row, column]
                square = entry.real**2 + entry.imag**2
                if 1e-24 < square < 1 - 1e-12:
                    return False
                if is_noted and square > 0.5:
                    window.images[row] = column
                    window.eighths[row] = math.floor(cmath.phase(entry) * (4 / math.pi) + 0.5)
    return True


@inline
def _multiply(matrix: Matrix, code: int, first: int, second: int) -> None:
    """By the transpose of a Clifford or T gate on some bits."""
    if is_one_qubit_clifford(code):
        apply_one_qubit(matrix, MATRICES[TRANSPOSED[code]], first)
        return
    factor = phase_factor(code, 0) if is_t(code) else -1 + 0j
    for row in range(len(matrix)):
        if not row >> first & 1:
            continue
        if code in (CX, SWAP):
            other = row ^ 1 << second ^ (code == SWAP) << first
            for k in range(0 if row >> second & 1 else len(matrix)):
                matrix[row, k], matrix[other, k] = matrix[other, k], matrix[row, k]
        elif row >> second & 1:
            for k in range(len(matrix)):
                matrix[row, k] *= factor


@helper
def _emit_window(ops: Ops, stop: int, blocked: Bytes, window: _Window, output: _Output) -> int:
    """The longest one that ends at a place. Return its start, or `stop` if there is none."""
    set_to_identity(window.transposed)
    start, width, used = stop, 0, 0
    for index in range(stop - 1, max(-1, stop - 1 - WINDOW_ROWS) - 1, -1):
        code, first, second, wider = H, 0, 0, _WINDOW_WIRES + 1
        if index >= max(0, stop - WINDOW_ROWS):
            code, a = signed(ops[index, 0]), signed(ops[index, 1])
            b = signed(ops[index, 2]) if is_pair(code) else a
            if (is_clifford_gate(code) or is_t(code)) and not (blocked[a] or blocked[b]):
                first = _bit_of(window, width, a)
                second = _bit_of(window, max(width, first + 1), b)
                wider = max(width, first + 1, second + 1)
        # Only an H can end a permutation, or make one.
        if (
            (has_h(code) or wider > _WINDOW_WIRES)
            and width
            and _read_permutation(window, 1 << width)
        ):
            start, used = index + 1, width
        if wider > _WINDOW_WIRES:
            break
        width = wider
        _multiply(window.transposed, code, first, second)
    names, eighths = window.names[:used], window.eighths
    if start < stop:
        _emit_permutation(window.images[: 1 << used], names, output)
        for bit in range(used):  # a term on the product of each set of wires (Möbius)
            for mask in range(1 << used):
                eighths[mask] -= eighths[mask ^ 1 << bit] * (mask >> bit & 1)
        for mask in range(1 << used):
            _emit_on(output, names, NO_TARGET, eighths[mask] * EIGHTH, mask)
    return start


@inline
def _opening_h(ops: Ops, stop: int) -> int:
    """An X with any number of controls is a phase gate between H gates. Find the first, or −1."""
    start = stop - 2
    if ops[stop - 1, 0] != H or start < 0 or ops[start, 0] != CONTROL:
        return -1
    while start >= 0 and not has_h(ops[start, 0]):
        start -= 1
    return start if start >= 0 and ops[start, 0] == H and ops[start, 1] == ops[stop - 1, 1] else -1


class _Search(NamedTuple):
    blocked: Bytes  # by wire: whether a later span that is not classical is on it
    most_blocked: int  # once so many are, nothing more can be found; with none, none ever is
    ends: Integers  # by the first row of a span: the gates up to its last, or NOT_CLASSICAL


@tiered(lambda ops, stop, first, *_: 300 * (stop - first))
def _find(
    ops: Ops, stop: int, first: int, search: _Search, window: _Window, output: _Output
) -> int:
    """Take spans from the end, until one starts at `first` or before. Return where it starts."""
    blocked, tally = search.blocked, output.tally
    while stop > first:
        start, code, wire = stop - 1, signed(ops[stop - 1, 0]), signed(ops[stop - 1, 1])
        gates, controls, is_classical = tally[_GATES], tally[_CONTROLS], False
        on = toggle_wire(output.wires, 0, wire) if code == CONTROL else 0
        while on:
            start -= 1
            if ops[start, 0] == CONTROL:
                on = toggle_wire(output.wires, on, signed(ops[start, 1]))
        if blocked[wire]:
            pass
        elif not has_h(code):
            is_classical = _emit_rows(ops, start, stop, NO_TARGET, output)
        else:
            start = _opening_h(ops, stop)
            is_classical = start >= 0 and _emit_rows(ops, start + 1, stop - 1, wire, output)
            if not is_classical:
                tally[_GATES], tally[_CONTROLS] = gates, controls
                start = _emit_window(ops, stop, blocked, window, output)
                start, is_classical = min(start, stop - 1), start < stop
        for is_marking in range(2):
            for index in range(start, stop):
                for column in range(1, 3 if is_pair(ops[index, 0]) else 2):
                    is_classical = is_classical and not blocked[ops[index, column]]
                    if is_marking and not is_classical and search.most_blocked:
                        tally[_BLOCKED] += not blocked[ops[index, column]]
                        blocked[ops[index, column]] = 1
        if not is_classical:
            tally[_GATES], tally[_CONTROLS] = gates, controls
        search.ends[start], stop = tally[_GATES] if is_classical else NOT_CLASSICAL, start
        if 0 < search.most_blocked == tally[_BLOCKED]:
            search.ends[0] = NOT_CLASSICAL if stop else search.ends[0]
            return 0
    return stop


def _with_room(fill: Callable[[_Output], None], guess: int, width: int) -> ClassicalGates:
    """What does not fit the first time does the second."""
    gates, controls = guess, 2 * guess
    while True:
        arrays = np.empty((gates, 4), np.int64), np.empty(controls, np.int32)
        fill(output := _Output(*arrays, np.zeros(3, np.int64), np.empty(2 * width + 8, np.int32)))
        gates, controls = output.tally[:2].tolist()
        if gates <= len(output.rows) and controls <= len(output.controls):
            return ClassicalGates(output.rows[:gates], output.controls[:controls])


def classical_gates(
    ops: Ops, *, only_final: bool
) -> tuple[ClassicalGates, NDArray[np.intp], Integers]:
    """The gates, and in order each span's first row, and the gates up to its end or NOT_CLASSICAL.

    With `only_final`, a span is classical only if all the later ones on its wires are.
    """
    width, ends, size = width_of(ops), np.full(len(ops), _INSIDE, np.int64), 1 << _WINDOW_WIRES
    names = np.empty(_WINDOW_WIRES + 2, np.int32)
    window = _Window(np.empty((size, size), complex), names, *np.empty((2, size), np.int64))

    def fill(output: _Output) -> None:
        stop, used = len(ops), len(used_wires(ops)) if only_final else 0
        search = _Search(np.zeros(width, np.uint8), used, ends)
        while stop:
            length = min(_ROWS_PER_CALL, _FIRST_ROWS + len(ops) - stop)
            stop = _find(ops, stop, max(0, stop - length), search, window, output)

    gates = _with_room(fill, 16 + len(ops), width)
    return gates, (starts := np.flatnonzero(ends != _INSIDE)), ends[starts]


def classical_spans(ops: Ops) -> Iterator[tuple[int, int, list[ClassicalGate] | None]]:
    """In order: the rows of each span, and its gates if it is classical."""
    found, starts, ends = classical_gates(ops, only_final=False)
    gates, later = found.listed(), [*(end for end in ends.tolist() if end >= 0), 0]
    counts = pairwise(later)
    for (start, stop), end in zip(pairwise([*starts.tolist(), len(ops)]), ends, strict=True):
        yield start, stop, None if end < 0 else gates[slice(*next(counts)[::-1])][::-1]


@tiered(lambda images, names, _: 2 * len(names) * len(images) ** 2)
def _list_flips(images: Integers, names: Indices, output: _Output) -> None:
    _emit_permutation(images, names, output)


def controlled_flips(images: NDArray[np.intp]) -> list[ClassicalGate]:
    """A permutation as gates, in order."""
    names = np.arange(len(images).bit_length() - 1, dtype=np.int32)

    def fill(output: _Output) -> None:
        _list_flips(images.astype(np.int64), names, output)

    return _with_room(fill, len(images), len(names)).listed()[::-1]
