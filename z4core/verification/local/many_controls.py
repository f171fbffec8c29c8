"""Bounds for circuits that are the same but for a few gates with many controls.

Such a gate acts on one input in 2^k, so no average over the inputs and no random input shows it.
Once the gates that both circuits share are taken off, inputs can be aimed at its controls.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.errors import ResourceLimitError
from z4core.numbers import Phase
from z4core.planner import path_sum
from z4core.verification.compared_circuit import ComparedCircuit
from z4core.verification.distance import Bounds, Distance, Gate, Probe, chord
from z4core.verification.local.blocks import undoing

_MOST_AIMED = 4
_FLOAT_ERROR = 1e-13


class _Gate(NamedTuple):
    """A row of the IR, or a phase gate with all of its rows."""

    code: int
    wires: tuple[int, ...]
    angle: int = 0


def _gates_of(ops: ir.Ops) -> list[_Gate]:
    gates, phase_gates = [], iter(ir.phase_gates_of(ops))
    for code, a, b in ops.tolist():
        if ir.is_phase_row(code):
            _, wires, angle = next(phase_gates)
            gates.append(_Gate(ir.PHASE, tuple(sorted(wires)), angle))
        elif code != ir.CONTROL:
            gates.append(_Gate(code, (a, b) if ir.is_pair(code) else (a,)))
    return gates


def _ops_of(gates: list[_Gate]) -> ir.Ops:
    rows = ir.Rows()
    for code, wires, angle in gates:
        rows += ir.phase_gate(angle, wires) if code == ir.PHASE else [(code, wires[0], wires[-1])]
    return ir.as_ops(rows)


def _common_start(a: list[_Gate], b: list[_Gate]) -> tuple[list[_Gate], list[_Gate], list[_Gate]]:
    """The gates that both can begin with, and what is left of each."""
    queues = [defaultdict[int, deque[int]](deque) for _ in (a, b)]
    for gates, by_wire in zip((a, b), queues, strict=True):
        for index, gate in enumerate(gates):
            for wire in gate.wires:
                by_wire[wire].append(index)
    waiting, taken = list(queues[0]), list[tuple[int, int]]()
    while waiting:
        wire = waiting.pop()
        if not (queues[0][wire] and queues[1][wire]):
            continue
        i, j = queues[0][wire][0], queues[1][wire][0]
        if a[i] == b[j] and all((queues[0][q][0], queues[1][q][0]) == (i, j) for q in a[i].wires):
            for q in a[i].wires:
                queues[0][q].popleft()
                queues[1][q].popleft()
            taken.append((i, j))
            waiting += a[i].wires
    of_a, of_b = ({pair[side] for pair in taken} for side in (0, 1))
    return (
        [a[i] for i, _ in taken],
        [gate for i, gate in enumerate(a) if i not in of_a],
        [gate for j, gate in enumerate(b) if j not in of_b],
    )


def _aims(*sides: list[_Gate]) -> Iterator[tuple[list[_Gate], tuple[int, ...]]]:
    """For each gate with controls: the gates before it, and the wires that set it off."""
    for gates in sides:
        for index, gate in enumerate(gates):
            if gate.code == ir.PHASE and len(gate.wires) > 1:
                yield gates[:index], gate.wires


def _preparation(before: list[_Gate], ones: tuple[int, ...], width: int) -> list[Gate]:
    ops = ir.without_controls(ir.join([_ops_of(before), ir.layer(ir.X, ones)]), width)
    return undoing(ops, max(width, ir.width_of(ops)))


def _upper_bound(a: list[_Gate], b: list[_Gate]) -> float:
    """In radians, if only phase gates are left. Those on the same wires merge."""
    if any(gate.code != ir.PHASE for gate in a + b):
        return math.pi
    angles = Counter[tuple[int, ...]]()
    for sign, gates in (-1, a), (1, b):
        for gate in gates:
            angles[gate.wires] += sign * gate.angle
    return sum(abs(ir.as_radians(angle)) for angle in angles.values())


def distance_by_controls(a: ComparedCircuit, b: ComparedCircuit) -> Distance:
    """Between two unitaries whose gates with controls were read whole."""
    width, first, second = a.wires, _gates_of(a.ops), _gates_of(b.ops)
    if not (len(a.inputs) == width == b.wires):
        return Distance()
    shared, first, second = _common_start(first, second)
    first, second = (each[::-1] for each in _common_start(first[::-1], second[::-1])[1:])
    radians = math.remainder((b.phase + -a.phase).angle, math.tau)
    rest, probes = ir.join([_ops_of(second), ir.inverse(_ops_of(first))]), []
    aims = [*islice(_aims(first, second), _MOST_AIMED)]
    for before, ones in [*aims, *((before, ()) for before, _ in aims[:1])]:
        there = ir.join([_ops_of(before), ir.layer(ir.X, ones)])
        with suppress(ResourceLimitError):
            ops, zeros = ir.join([ir.inverse(there), rest, there]), np.zeros(width, np.uint8)
            value = path_sum(ops, width, zeros, Phase(radians=radians))
            overlap = complex(value) if value.log2_abs > -99 else 0j
            probes.append(Probe(partial(_preparation, shared + before, ones, width), overlap))
    reach = _upper_bound(first, second)
    plain = Bounds(0, chord(abs(radians) + reach))
    best = Distance(plain, Bounds(0, chord(reach / 2)), radians)
    for pair in combinations(probes, 2):
        best = best.with_best_of(_shown_by(pair), True)
    return best.widened(_FLOAT_ERROR * (1 + len(rest)))


def _shown_by(probes: tuple[Probe, ...]) -> Distance:
    """An overlap is within the distance of the global phase, so two are within twice that."""
    x, y = (probe.overlap for probe in probes)
    up_to_phase = max(abs(x - y) / 2, 1 - abs(x), 1 - abs(y))
    return Distance(Bounds(max(abs(x - 1), abs(y - 1))), Bounds(up_to_phase), 0.0, probes)
