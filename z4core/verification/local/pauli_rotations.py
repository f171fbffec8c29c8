"""Compares two circuits as lists of Pauli rotations, with all Clifford gates moved to the end.

Rotations about one Pauli merge if all between them commute with it. Each gives up its multiple of
π/2 to the Clifford gates. Then equal circuits have equal lists, but for the order of rotations that
commute, however their Clifford gates were resynthesised. An angle may be a multiple of an atom.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import partial, reduce
from operator import or_
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.numbers import has_unit_size
from z4core.planner import path_sum
from z4core.translation import Terms
from z4core.verification.compared_circuit import Reading
from z4core.verification.distance import (
    BETWEEN_CLIFFORDS,
    Bounds,
    Distance,
    Gate,
    Pair,
    Probe,
    from_eigenphases,
)
from z4core.verification.local.blocks import undoing

OFFSETS = 0.35, -0.35  # a wrong angle cannot cross a multiple of π/2 from both

_NEGLIGIBLE = 1e-12
_HOPELESS = 2.0  # radians that do not cancel
_FEW = 8  # rotations, which are quicker to try one by one than to index


def _bits(mask: int) -> list[int]:
    bits = []
    while mask:
        bits.append(mask.bit_length() - 1)
        mask ^= 1 << bits[-1]
    return bits


@dataclass
class _Rotation:
    key: tuple[int, int, Any]  # the Pauli's x and z, and the atom or None
    angle: float
    row: int  # of the latest gate that went into it
    sign: int  # that of the Pauli, where that gate's Z is positive


class _Rotations:
    """A circuit as e^(i·radians)·cliffords·rotations. Sets of rotations are bits of an integer."""

    def __init__(self, ops: ir.Ops, width: int, terms: Terms, offset: float) -> None:
        """What is left of a bound angle is within π/4 of `offset`."""
        self.ops, self.width, self._offset = ops, width, offset
        self.cliffords, self.radians = ops.copy(), 0.0  # a rotation leaves a power of S in its row
        self.rotations, self.alive, self.by_key = list[_Rotation](), 0, defaultdict[Any, int](int)
        self._by_wire, self._indexed = ([0] * width, [0] * width), 0  # those with an X, or a Z
        tableau = ir.tableau_of(ops[:0], width)
        rows, done = np.flatnonzero(~ir.is_clifford_gate(ops)), 0
        self.cliffords[rows, 0], self.cliffords[rows, 2] = ir.ID, 0
        for row, (code, a, b) in zip(rows.tolist(), ops[rows].tolist(), strict=True):
            ir.apply_gates(tableau, self.cliffords[done:row])
            done, axis = row, ir.as_integers(tableau[width + a])
            if code == ir.ROTATION_1:
                atom, factor = terms[abs(b) - 1]
                self._rotate(row, axis, atom, factor if b > 0 else -factor)
            elif ir.has_angle(code):
                angle = ir.angle_of(code, b)
                self.radians = math.remainder(self.radians + ir.as_radians(angle) / 2, math.tau)
                self._rotate(row, axis, None, ir.as_radians(angle))
            else:
                ir.unknown_operation()

    def clashes(self, key: tuple[int, int, Any], among: int) -> int:
        """Those of some rotations that anticommute with a Pauli."""
        (x, z, _), among, found = key, among & self.alive, 0
        if among.bit_count() <= _FEW + (x | z).bit_count():
            others = ((k, self.rotations[k].key) for k in _bits(among))
            return sum(1 << k for k, (u, v, _) in others if (x & v ^ z & u).bit_count() & 1)
        for k in _bits(self.alive & ~self._indexed):
            for mask, columns in zip(self.rotations[k].key, self._by_wire, strict=False):
                for q in _bits(mask):
                    columns[q] |= 1 << k
        self._indexed = self.alive
        for mask, columns in zip((z, x), self._by_wire, strict=True):
            for q in _bits(mask):
                found ^= columns[q]
        return found & among

    def _rotate(self, row: int, axis: tuple[int, int, int], atom: Any, angle: float) -> None:
        x, z, p = axis
        key, sign = (x, z, atom), 1 - (p - (x & z).bit_count() & 2)
        angle, twins = sign * angle, self.by_key[key] & self.alive
        least = _NEGLIGIBLE * (1 if atom is None else abs(angle))  # a parameter can be of any size
        if twins and not self.clashes(key, -1 << twins.bit_length()):
            angle += self.rotations[twins.bit_length() - 1].angle
            self.alive ^= 1 << twins.bit_length() - 1
        if atom is None and (quarters := round((angle - self._offset) * 2 / math.pi)):
            angle -= quarters * math.pi / 2
            self.cliffords[row, 0] = ir.S * (sign * quarters % 4)
            self.radians -= sign * quarters * math.pi / 4
        if abs(angle) > least:
            bit = 1 << len(self.rotations)
            self.rotations.append(_Rotation(key, angle, row, sign))
            self.alive, self.by_key[key] = self.alive | bit, self.by_key[key] | bit

    def take(self, rotations: int) -> list[_Rotation]:
        self.alive &= ~rotations
        return [self.rotations[k] for k in _bits(rotations)]

    def measured(self, read: list[Reading]) -> list[tuple[int, int, int]]:
        """The Pauli that each bit measures, just after the rotations."""
        tableau = ir.tableau_of(self.cliffords, self.width)
        paulis = (ir.as_integers(tableau[self.width + wire]) for wire, _ in read)
        return [(x, z, p ^ 2 * flip) for (x, z, p), (_, flip) in zip(paulis, read, strict=True)]

    def preparation(self, row: int, bit: int) -> list[Gate]:
        """Gates for an input that leaves the wire of a row in a basis state there."""
        flip = ir.layer(ir.X, [self.ops[row, 1]] * bit)
        return undoing(ir.join([self.ops[:row], flip]), self.width)


_Leftover = tuple[float, _Rotation, _Rotations]  # what b has more than a, and where that is


def _size(rotation: _Rotation, angle: float) -> float:
    is_bounded = rotation.key[2] is None or abs(angle) <= _NEGLIGIBLE * abs(rotation.angle)
    return abs(angle) if is_bounded else math.inf


def _leftovers(a: _Rotations, b: _Rotations) -> list[_Leftover] | None:
    """Match each rotation of a with b's first like it, or else drop it, whichever loses less."""
    left, total = list[_Leftover](), 0.0
    for own in reversed(a.take(a.alive)):
        lost, twins = [(-own.angle, own, a)], b.by_key[own.key] & b.alive
        if first := twins & -twins:
            twin, blocking = b.rotations[first.bit_length() - 1], b.clashes(own.key, first - 1)
            matched = [(twin.angle - own.angle, twin, b)]
            if not blocking and twin.angle == own.angle:
                b.alive ^= first
                continue
            matched += [(b.rotations[k].angle, b.rotations[k], b) for k in _bits(blocking)]
            cost = sum(_size(rotation, angle) for angle, rotation, _ in matched)
            if cost < _size(own, own.angle) + _size(twin, twin.angle) + _NEGLIGIBLE:
                lost, _ = matched, b.take(first | blocking)
        left += lost
        if (
            total := total + sum(_size(rotation, angle) for angle, rotation, _ in lost)
        ) > _HOPELESS:
            return None
    left += [(each.angle, each, b) for each in b.take(b.alive)]
    return None if any(_size(each, angle) == math.inf for angle, each, _ in left) else left


def _error_of(left: list[_Leftover], pair: list[ir.Ops]) -> float:
    return (sum(abs(each[0]) for each in left) + _NEGLIGIBLE * sum(map(len, pair))) / 2


def rotation_variation(pair: Pair, read: list[list[Reading]], terms: Terms) -> float:
    """A bound on the total variation distance, if both circuits measure the same Paulis.

    Those may differ by Zs on wires that nothing takes out of |0⟩, such as a measurement's copy.
    """
    for offset in OFFSETS:
        a, b = (_Rotations(ops, pair.width, terms, offset) for ops in pair.ops)
        if (left := _leftovers(a, b)) is None:
            continue
        first, second = a.measured(read[0]), b.measured(read[1])
        flipped = reduce(or_, (x for x, _, _ in [*first, *(each.key for each in a.rotations)]), 0)
        both = zip(first, second, strict=True)
        if all((x, z & flipped, p) == (u, v & flipped, q) for (x, z, p), (u, v, q) in both):
            return min(1, _error_of(left, pair.ops))
    return 1


def rotation_distance(
    pair: list[ir.Ops], width: int, terms: Terms, radians: float, offset: float, *, has_zeros: bool
) -> Distance:
    """From a to e^(i·radians)·b. Where some inputs are only |0⟩, only upper bounds hold."""
    a, b = (_Rotations(ops, width, terms, offset) for ops in pair)
    if (left := _leftovers(a, b)) is None:
        return Distance()
    bell = ir.bell_pairs(np.arange(width), width)
    there = ir.join([bell, b.cliffords, ir.inverse(ir.join([bell, a.cliffords]))])
    trace = path_sum(there, 2 * width, np.zeros(2 * width, np.uint8))
    error = _error_of(left, pair)
    if not has_unit_size(trace):
        apart = Bounds(0 if has_zeros else BETWEEN_CLIFFORDS)
        return Distance(apart, apart).widened(error)
    middle = trace.phase + radians + b.radians - a.radians
    angle, rotation, owner = max(left, key=lambda each: abs(each[0]), default=(0.0, None, a))
    probes = [Probe(list, cmath.rect(1, middle))]
    if rotation and abs(angle) > _NEGLIGIBLE and not has_zeros and not terms:
        half = rotation.sign * angle / 2
        probes = [
            Probe(partial(owner.preparation, rotation.row, bit), cmath.rect(1, middle + turn))
            for bit, turn in enumerate((-half, half))
        ]
    else:
        angle = 0.0
    half = abs(angle) / 2
    return from_eigenphases(middle - half, middle + half, probes).widened(error - half)
