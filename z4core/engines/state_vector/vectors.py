"""The state vector of a narrow circuit, which costs less than its form if it has many phase gates.

In floats, the gates on one pair of wires are first fused into a 4×4 matrix. Exactly, they are taken
one at a time, and each H leaves out its 1/√2. Qubit 0 is an index's lowest bit.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import DoubleType, VectorType
from numba import types

from z4core import circuits as ir
from z4core.circuits import Matrix, Ops
from z4core.f2 import I64, Emitter, instruction
from z4core.magic import Integers, accumulate, count_moduli, from_residues, moduli_for, rescale
from z4core.numbers import ExactComplex, FloatValues, RingValues, cyclotomic, polar
from z4core.runtime import (
    Task,
    checkpoint,
    inline,
    python_form_of,
    require_memory,
    signed,
    tiered,
    unsigned,
)

_FLOATS_PER_STEP, _RESIDUES_PER_STEP = 256, 128
_ENTRIES_PER_CALL = 2**25  # Python sees Ctrl-C only between calls
_COMPLEX, _FOUR_COMPLEX = (VectorType(DoubleType(), count) for count in (2, 8))
_PAIR, _ALL_ONES, _PROJECTION = range(3)


@tiered(lambda ops, *_: 30 * len(ops))
def _fuse(ops: Ops, passes: Integers, matrices: Matrix, latest: Integers) -> int:
    """Fill in a row (kind, mask, mask) and a matrix for each pass over the vector, and count them.

    `latest` has, for each wire, the pass that can still take its gates, or −1.
    """
    count, controls = 0, 0
    for index in range(len(ops)):
        code, a, b = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
        has_two = ir.is_pair(code)
        if code == ir.CONTROL:
            controls, latest[a] = controls ^ 1 << a, -1
        elif code == ir.PROJECT or (ir.is_phase_row(code) and controls):
            kind, mask = (
                (_PROJECTION, 1 << a) if code == ir.PROJECT else (_ALL_ONES, controls | 1 << a)
            )
            passes[count, 0], passes[count, 1] = kind, mask
            passes[count, 2] = mask * (1 - b) if code == ir.PROJECT else mask
            matrices[count, 0, 0], latest[a] = (
                0 if code == ir.PROJECT else ir.phase_factor(code, b),
                -1,
            )
            count += 1
        else:
            if latest[a] < 0 or (has_two and latest[a] != latest[b]):
                other = b if has_two else abs(a - 1)  # a lone wire's partner is left as it is
                passes[count, 0] = _PAIR
                passes[count, 1], passes[count, 2] = 1 << min(a, other), 1 << max(a, other)
                ir.set_to_identity(matrices[count])
                latest[a] = latest[b if has_two else a] = count
                count += 1
            ir.fuse_gate(matrices[latest[a]], code, b, signed(passes[latest[a], 1] != 1 << a))
    return count


@instruction(types.void)
def _mix_four(emit: Emitter, vector: Any, columns: Any, *places: Any) -> None:
    """Replace four entries by a sum of columns, each times a real or imaginary part of one."""
    builder, terms = emit.builder, []
    for k, place in enumerate(places):
        entry = emit.load(vector, place, of=_COMPLEX)
        for part in range(2):
            column = emit.load(columns, I64(k), I64(4 * part), of=_FOUR_COMPLEX)
            terms.append(builder.fmul(column, emit.shuffle(entry, entry, [part] * 8)))
    total = builder.fadd(reduce(builder.fadd, terms[:4]), reduce(builder.fadd, terms[4:]))
    for k, place in enumerate(places):
        emit.store(emit.shuffle(total, total, [2 * k, 2 * k + 1]), vector, place)


@python_form_of(_mix_four)
def _mix_four_in_python(vector: Matrix, columns: Matrix, *places: int) -> None:
    """The sums go in the same order, so that they round alike."""
    terms = columns.view(float).reshape(8, 8) * vector[[*places]].view(float)[:, None]
    vector[[*places]] = (reduce(np.add, terms[:4]) + reduce(np.add, terms[4:])).view(complex)


@inline
def _apply_matrix(vector: Matrix, size: int, low: int, high: int, columns: Matrix) -> None:
    for k in range(size >> 2):
        index = k + (k & -low)  # with a zero put in at each of the two bits
        index += index & -high
        _mix_four(vector, columns, index, index | low, index | high, index | low | high)


@tiered(lambda passes, matrices, sizes, vector: 10 * len(passes) * len(vector))
def _apply_passes(passes: Integers, matrices: Matrix, sizes: Integers, vector: Matrix) -> int:
    """Return the power of two that was taken out. The entries past a pass's size are zero."""
    twos = 0
    for k in range(len(passes)):
        kind, mask, value = passes[k]
        if kind == _PAIR:
            _apply_matrix(vector, sizes[k], mask, value, matrices[k])
            continue
        for index in range(sizes[k]):
            if index & mask == value:
                vector[index] *= matrices[k, 0, 0]
        if kind == _PROJECTION:
            twos += rescale(vector, sizes[k])
    return twos


class FloatVector(NamedTuple):
    passes: Integers
    matrices: Matrix  # by pass: each column, followed by i times it
    sizes: Integers
    width: int
    cost: int

    @staticmethod
    def of(ops: Ops, width: int) -> "FloatVector":
        require_memory(1000 * len(ops), f"Fusing {len(ops):,} gates")
        passes, matrices = np.empty((len(ops), 3), np.int64), np.zeros((len(ops), 4, 4), complex)
        count = _fuse(ops, passes, matrices, np.full(width, -1))
        widths = np.frexp(np.maximum.accumulate(passes[:count, 1] | passes[:count, 2]))[1]
        sizes = 1 << widths.astype(np.int64)
        cost = 1 + int(sizes.sum(dtype=float) + (1 << width)) // _FLOATS_PER_STEP
        columns = np.empty((count, 4, 8), complex)
        columns[..., :4] = matrices[:count].swapaxes(1, 2)
        columns[..., 4:] = 1j * columns[..., :4]
        return FloatVector(passes[:count].copy(), columns, sizes, width, cost)

    @property
    def memory(self) -> int:
        return 32 << self.width

    def values(self) -> FloatValues:
        vector, twos = np.zeros(1 << max(self.width, 2), np.complex128), 0
        vector[0], stride = 1, max(1, _ENTRIES_PER_CALL >> self.width)
        for start in range(0, len(self.passes), stride):
            checkpoint()
            part = slice(start, start + stride)
            twos += _apply_passes(self.passes[part], self.matrices[part], self.sizes[part], vector)
        return FloatValues(vector[: 1 << self.width], polar(2 * twos, 0))

    def tasks(self, grain: int, index: int | None = None) -> list[Task[FloatValues]]:
        return [self.values if index is None else partial(_one_float, self, index)]

    def combine(self, results: Sequence[FloatValues]) -> FloatValues:
        return results[0]


def _one_float(vector: FloatVector, index: int) -> FloatValues:
    return vector.values()._at(np.array([index]))


@inline
def _entry(table: Integers, index: int, eighths: int) -> cyclotomic.Cyclotomic:
    row = table[unsigned(index)]
    return cyclotomic.rotate((row[0], row[1], row[2], row[3]), eighths)


@inline
def _store(table: Integers, index: int, value: cyclotomic.Cyclotomic) -> None:
    for k in range(4):
        table[unsigned(index), k] = value[k]


@tiered(lambda ops, _, table, modulus: 15 * len(ops) * len(table))
def _apply_gates(ops: Ops, controls: int, table: Integers, modulus: int) -> int:
    """Apply gates without their powers of ω and of √2. Return the controls that are then on."""
    for row in range(len(ops)):
        code, bit, b = signed(ops[row, 0]), 1 << signed(ops[row, 1]), signed(ops[row, 2])
        if code == ir.CONTROL:
            controls ^= bit
            continue
        for k in range(len(table) >> 1):
            zero = k + (k & -bit)
            one = zero | bit
            if ir.is_one_qubit_clifford(code) and not ir.has_h(code):
                u, v = _entry(table, zero, 0), _entry(table, one, 2 * (code // ir.S & 3))
                _store(table, one if code & ir.X else zero, u)
                _store(table, zero if code & ir.X else one, v)
            elif ir.has_h(code):
                before, after = 2 * (code // ir.S & 3), 2 * (code // ir.X - 2)
                minus = _entry(table, one, before + after + 4)
                plus = _entry(table, one, before)
                _store(table, one, _entry(table, zero, after))
                accumulate(table, one, minus, modulus)
                accumulate(table, zero, plus, modulus)
            elif code == ir.PROJECT:
                _store(table, zero if b else one, (0, 0, 0, 0))
            elif code in (ir.CX, ir.SWAP):
                if not one >> b & 1:
                    other = (one if code == ir.CX else zero) | 1 << b
                    u, v = _entry(table, one, 0), _entry(table, other, 0)
                    _store(table, one, v)
                    _store(table, other, u)
            elif code == ir.CZ:
                _store(table, one, _entry(table, one, 4 * (one >> b & 1)))
            elif not ir.has_angle(code):
                ir.unknown_operation()
            elif ir.is_t(code) or one & controls == controls:
                _store(table, one, _entry(table, one, ir.angle_of(code, b) // ir.EIGHTH & 7))
    return controls


def _residues(ops: Ops, width: int, modulus: int, index: int | None) -> Integers:
    table, controls = np.zeros((1 << width, 4), np.int64), 0
    table[0], stride = cyclotomic.ONE, max(1, _ENTRIES_PER_CALL >> width)
    for start in range(0, len(ops), stride):
        checkpoint()
        controls = _apply_gates(ops[start : start + stride], controls, table, modulus)
    return table if index is None else table[[index]]


class ExactVector(NamedTuple):
    """Every conjugate of a circuit is unitary too, so no coefficient passes √2^hadamards."""

    ops: Ops
    width: int
    hadamards: int
    cost: int

    @staticmethod
    def of(ops: Ops, width: int) -> "ExactVector":
        hadamards = int(np.count_nonzero(ir.has_h(ops)))
        moduli = count_moduli(hadamards // 2 + 1)
        entries = moduli * (1 + int(np.count_nonzero(ops[:, 0] != ir.CONTROL))) << width
        return ExactVector(ops, width, hadamards, 1 + entries // _RESIDUES_PER_STEP)

    @property
    def memory(self) -> int:
        moduli = count_moduli(self.hadamards // 2 + 1)
        return (64 if moduli == 1 else 400 + 96 * moduli) << self.width

    def tasks(self, grain: int, index: int | None = None) -> list[Task[Integers]]:
        moduli = moduli_for(self.hadamards // 2 + 1)
        return [partial(_residues, self.ops, self.width, modulus, index) for modulus in moduli]

    def combine(self, results: Sequence[Integers]) -> RingValues:
        codes = self.ops[:, 0]
        scalar = polar(-self.hadamards, int((codes[ir.is_one_qubit_clifford(codes)] & 7).sum()))
        return RingValues(from_residues(results, moduli_for(self.hadamards // 2 + 1)), 0, 0, scalar)


StateVector = FloatVector | ExactVector


class VectorEntry(NamedTuple):
    """The work for one amplitude, by way of them all."""

    vector: StateVector
    place: int

    @property
    def cost(self) -> int:
        return self.vector.cost

    def tasks(self, grain: int) -> Sequence[Task[object]]:
        return self.vector.tasks(grain, self.place)

    def combine(self, results: Sequence[object]) -> ExactComplex:
        return self.vector.combine(results)[0]  # type: ignore[arg-type]
